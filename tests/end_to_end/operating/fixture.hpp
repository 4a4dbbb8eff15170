#pragma once

#include <csignal>
#include <thread>

#include <nlohmann/json.hpp>

#include "tests/end_to_end/streaming/programs.hpp"
#include "tests/support/caller.hpp"

// Runs ghostnote-server as an operator would.
namespace ghostnote::testing {

struct WebPage {
    int status = 0;
    std::string head;
    std::string body;
};

/// A `ghostnote-server` with its status page, which has printed its first URL.
class RunningServer {
public:
    /// `before` goes in front of the program, to set its limits or its environment.
    explicit RunningServer(std::vector<std::string> flags, const std::string& host = "127.0.0.1",
                           std::vector<std::string> before = {})
        : process([&] {
              before.insert(before.end(), {server_program, "--listen", host + ":0", "--http", "127.0.0.1:0"});
              before.insert(before.end(), flags.begin(), flags.end());
              before.insert(before.begin(), {"env", "XDG_CACHE_HOME=" + cache.path().string()});
              return Process(before);
          }()),
          url(process.read_line()) {
        constexpr std::string_view mark = "://127.0.0.1:";
        const std::string& messages = process.await_message(std::string(mark));
        http_port = std::stoi(messages.substr(messages.find(mark) + mark.size()));
    }

    [[nodiscard]] WebPage send(const std::string& request) const {
        Socket socket(SOCK_STREAM);
        socket.connect({"127.0.0.1", http_port});
        if (trust) {
            socket.start_tls(trust);
        }
        socket.send(request);
        const std::string reply = socket.receive_all();
        const std::size_t end = reply.find("\r\n\r\n");
        return {std::stoi(reply.substr(9)), reply.substr(0, end), reply.substr(end + 4)};
    }

    [[nodiscard]] WebPage get(const std::string& target) const { return send("GET " + target + " HTTP/1.0\r\n\r\n"); }

    /// The value of one series of /metrics, or 0 if there is none.
    [[nodiscard]] double metric(const std::string& series) const {
        const std::string text = get("/metrics").body;
        const std::size_t at = text.find("\nghostnote_" + series + " ");
        return at == std::string::npos ? 0 : std::stod(text.substr(text.find(' ', at)));
    }

    Outcome stop() {
        process.signal(SIGTERM);
        return process.finish();
    }

    ScratchFolder cache;
    Process process;
    std::string url;
    std::uint16_t http_port = 0;
    tls::Context trust;  ///< If it is set, pages are asked for by HTTPS.
};

/// Asks again until it is so. False after `process_time_limit`.
template <typename Condition>
bool eventually(const Condition& condition) {
    const auto end = std::chrono::steady_clock::now() + process_time_limit;
    for (; std::chrono::steady_clock::now() < end; std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
        if (condition()) {
            return true;
        }
    }
    return false;
}

class ServerProgram : public Programs {
protected:
    /// Writes a file of two tones, and returns its path.
    std::string song(const std::string& name, int seconds) const {
        std::filesystem::create_directories(std::filesystem::path(path(name)).parent_path());
        write_audio(path(name), two_tones(seconds));
        return path(name);
    }

    /// Ghostnote's client, with a buffer that rides out the stalls of a loaded machine.
    std::vector<std::string> listening_to(const std::string& stream, const std::vector<std::string>& flags = {}) const {
        std::vector<std::string> command{client, stream, "-o", out, "--buffer", "1000"};
        command.insert(command.end(), flags.begin(), flags.end());
        return command;
    }
};

}  // namespace ghostnote::testing
