#include "tests/support/browser.hpp"

#include <array>
#include <set>

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/error.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using DevToolsMessage = nlohmann::json;

/// A named pipe that is open both ways, so that opening it waits for no one.
class Fifo {
public:
    explicit Fifo(const std::string& path)
        : number_(::mkfifo(path.c_str(), 0600) == 0 ? ::open(path.c_str(), O_RDWR | O_CLOEXEC) : -1) {
        if (number_ < 0) {
            throw Error("{}: cannot make the pipe", path);
        }
    }
    Fifo(const Fifo&) = delete;
    Fifo& operator=(const Fifo&) = delete;
    ~Fifo() { ::close(number_); }

    [[nodiscard]] int number() const { return number_; }

private:
    int number_;
};

std::vector<std::string> chromium_command(const ScratchFolder& folder, const std::vector<std::string>& before,
                                          const std::vector<std::string>& flags) {
    // Chromium takes commands on descriptor 3, and answers on 4.
    std::vector<std::string> command{"sh", "-c", R"(cd "$0" && exec chromium "$@" 3<commands 4>answers >log 2>&1)",
                                     folder.path()};
    command.insert(command.end(), {"--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                                   "--disable-background-networking", "--disable-component-update", "--disable-sync",
                                   "--user-data-dir=" + folder / "profile", "--remote-debugging-pipe", "--mute-audio"});
    if (::geteuid() == 0 || !before.empty()) {
        command.emplace_back("--no-sandbox");  // It will not start as root otherwise, even as a namespace's.
    }
    command.insert(command.begin(), before.begin(), before.end());
    command.insert(command.end(), flags.begin(), flags.end());
    command.emplace_back("about:blank");
    return command;
}

}  // namespace

class Browser::Connection {
public:
    Connection(const std::vector<std::string>& before, const std::vector<std::string>& flags)
        : chromium_(chromium_command(folder_, before, flags)) {
        const DevToolsMessage tab = call("Target.createTarget", {{"url", "about:blank"}});
        session_ = call("Target.attachToTarget", {{"targetId", tab["targetId"]}, {"flatten", true}})["sessionId"];
        for (const char* method : {"Page.enable", "Runtime.enable", "Log.enable"}) {
            call(method, DevToolsMessage::object());
        }
        call("Page.setLifecycleEventsEnabled", {{"enabled", true}});
    }

    DevToolsMessage call(const std::string& method, const DevToolsMessage& parameters) {
        send(method, parameters);
        DevToolsMessage answer;
        do {
            answer = receive();
        } while (answer.value("id", 0) != last_id_);
        if (answer.contains("error")) {
            throw Error("Chromium refused {}: {}", method, answer["error"].dump());
        }
        return answer["result"];
    }

    void await_load(const std::string& loader) {
        while (!loaded_.contains(loader)) {
            receive();
        }
    }

    /// Lets Chromium end its own helpers.
    void close() {
        session_.clear();
        send("Browser.close", DevToolsMessage::object());
        chromium_.finish();
    }

    [[nodiscard]] const std::vector<std::string>& errors() const { return errors_; }

private:
    void send(const std::string& method, const DevToolsMessage& parameters) {
        DevToolsMessage command{{"id", ++last_id_}, {"method", method}, {"params", parameters}};
        if (!session_.empty()) {
            command["sessionId"] = session_;
        }
        const std::string text = command.dump() + '\0';
        if (::write(commands_.number(), text.data(), text.size()) != std::ssize(text)) {
            throw Error("cannot write to Chromium");
        }
    }

    DevToolsMessage receive() {
        for (std::size_t searched = 0; unread_.find('\0', searched) == std::string::npos;) {
            searched = unread_.size();
            pollfd wanted{.fd = answers_.number(), .events = POLLIN};
            if (::poll(&wanted, 1, std::chrono::milliseconds(process_time_limit).count()) != 1) {
                throw Error("Chromium does not answer: {}", contents(folder_ / "log"));
            }
            std::array<char, 65536> block{};
            unread_.append(block.data(), std::max<ssize_t>(::read(wanted.fd, block.data(), block.size()), 0));
        }
        const std::size_t end = unread_.find('\0');
        DevToolsMessage message = DevToolsMessage::parse(unread_.substr(0, end));
        unread_.erase(0, end + 1);
        note_event(message.value("method", ""), message["params"]);
        return message;
    }

    void note_event(const std::string& name, DevToolsMessage& event) {
        if (name == "Page.lifecycleEvent" && event["name"] == "load") {
            loaded_.insert(event["loaderId"].get<std::string>());
        } else if (name == "Runtime.exceptionThrown" ||
                   (name == "Log.entryAdded" && event["entry"]["level"] == "error")) {
            errors_.push_back(event.dump());
        }
    }

    ScratchFolder folder_;
    Fifo commands_{folder_ / "commands"};
    Fifo answers_{folder_ / "answers"};
    Process chromium_;
    std::string unread_;
    std::string session_;
    int last_id_ = 0;
    std::set<std::string> loaded_;
    std::vector<std::string> errors_;
};

bool Browser::is_available() {
    return is_installed("chromium");
}

Browser::Browser(const std::vector<std::string>& before, const std::vector<std::string>& flags)
    : connection_(std::make_unique<Connection>(before, flags)) {}

Browser::~Browser() {
    try {
        connection_->close();
    } catch (const std::exception&) {
        // It is killed instead.
    }
}

void Browser::open(const std::string& url) {
    const DevToolsMessage result = connection_->call("Page.navigate", {{"url", url}});
    if (result.contains("errorText")) {
        throw Error("{}: {}", url, result["errorText"].dump());
    }
    connection_->await_load(result["loaderId"]);
}

void Browser::run_before_each_page(const std::string& script) {
    connection_->call("Page.addScriptToEvaluateOnNewDocument", {{"source", script}});
}

void Browser::hide() {
    connection_->call("Target.createTarget", {{"url", "about:blank"}});
}

std::string Browser::evaluate(const std::string& script) {
    DevToolsMessage outcome = connection_->call(
        "Runtime.evaluate",
        {{"expression", script}, {"awaitPromise", true}, {"returnByValue", true}, {"userGesture", true}});
    if (outcome.contains("exceptionDetails")) {
        throw Error("{}: {}", script, outcome["exceptionDetails"].dump());
    }
    const DevToolsMessage& value = outcome["result"]["value"];
    return value.is_string() ? value.get<std::string>() : value.dump();
}

void Browser::await(const std::string& condition) {
    evaluate(fmt::format("(async () => {{ while (!({})) await new Promise((wake) => setTimeout(wake, 10)); }})()",
                         condition));
}

std::vector<std::string> Browser::errors() {
    evaluate("0");  // Its answer comes after every event so far.
    return connection_->errors();
}

}  // namespace ghostnote::testing
