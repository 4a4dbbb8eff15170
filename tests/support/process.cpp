#include "tests/support/process.hpp"

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <utility>

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote::testing {
namespace {

using Clock = std::chrono::steady_clock;

/// The words as C strings, then the entries of `more`, then a null.
std::vector<char*> c_strings(std::vector<std::string>& words, char** more = nullptr) {
    std::vector<char*> pointers;
    pointers.reserve(words.size());
    for (std::string& word : words) {
        pointers.push_back(word.data());
    }
    for (; more != nullptr && *more != nullptr; ++more) {
        pointers.push_back(*more);
    }
    pointers.push_back(nullptr);
    return pointers;
}

std::array<int, 2> make_pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) {
        throw Error("cannot make a pipe: {}", std::strerror(errno));
    }
    return ends;
}

/// Returns an error number, or 0.
int spawn(pid_t& id, const std::vector<char*>& command, const std::vector<char*>& environment, int out, int err) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, out, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, err, STDERR_FILENO);

    // A test that runs in the background may have inherited an ignored SIGINT.
    sigset_t all;
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

    const int error = posix_spawnp(&id, command[0], &files, &attributes, command.data(), environment.data());
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

void read_or_close(int& descriptor, std::string& text) {
    std::array<char, 65536> block{};
    const ssize_t count = read(descriptor, block.data(), block.size());
    if (count > 0) {
        text.append(block.data(), static_cast<std::size_t>(count));
    } else {
        close(std::exchange(descriptor, -1));
    }
}

}  // namespace

Process::Process(std::vector<std::string> command, std::vector<std::string> environment) : name_(command.at(0)) {
    const auto out = make_pipe();
    const auto err = make_pipe();
    pid_t id = 0;
    const int error = spawn(id, c_strings(command), c_strings(environment, environ), out[1], err[1]);
    close(out[1]);
    close(err[1]);
    if (error != 0) {
        close(out[0]);
        close(err[0]);
        throw Error("cannot run {}: {}", name_, std::strerror(error));
    }
    id_ = id;
    out_ = out[0];
    err_ = err[0];
}

Process::~Process() {
    if (id_) {
        kill(*id_, SIGKILL);
        waitpid(*id_, nullptr, 0);
    }
    for (const int descriptor : {out_, err_}) {
        if (descriptor >= 0) {
            close(descriptor);
        }
    }
}

bool Process::pump(Clock::time_point deadline) {
    if (out_ < 0 && err_ < 0) {
        return false;
    }
    std::array<pollfd, 2> streams{{{out_, POLLIN, 0}, {err_, POLLIN, 0}}};
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
    if (left <= 0 || poll(streams.data(), streams.size(), static_cast<int>(left)) == 0) {
        throw Error("{} took too long. It said: {}", name_, outcome_.err);
    }
    if (streams[0].revents != 0) {
        read_or_close(out_, outcome_.out);
    }
    if (streams[1].revents != 0) {
        read_or_close(err_, outcome_.err);
    }
    return true;
}

template <typename Condition>
void Process::pump_until(Condition condition) {
    const auto deadline = Clock::now() + process_time_limit;
    while (!condition()) {
        if (!pump(deadline)) {
            throw Error("{} ended early. It said: {}", name_, outcome_.err);
        }
    }
}

std::string Process::read_line() {
    pump_until([this] { return outcome_.out.find('\n') != std::string::npos; });
    std::string line = outcome_.out.substr(0, outcome_.out.find('\n'));
    outcome_.out.erase(0, line.size() + 1);
    return line;
}

void Process::await_output(std::size_t bytes) {
    pump_until([&] { return outcome_.out.size() >= bytes; });
}

const std::string& Process::await_message(const std::string& text) {
    pump_until([&] { return outcome_.err.find(text) != std::string::npos; });
    return outcome_.err;
}

void Process::signal(int number) const {
    kill(id_.value(), number);
}

Outcome Process::finish() {
    pump_until([this] { return out_ < 0 && err_ < 0; });
    int status = 0;
    waitpid(std::exchange(id_, std::nullopt).value(), &status, 0);
    outcome_.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    return outcome_;
}

Outcome run(std::vector<std::string> command, std::vector<std::string> environment) {
    return Process(std::move(command), std::move(environment)).finish();
}

bool is_installed(const std::string& program) {
    return run({"sh", "-c", R"(command -v "$0")", program}).status == 0;
}

}  // namespace ghostnote::testing
