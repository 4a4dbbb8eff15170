#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include <sys/types.h>

namespace ghostnote::testing {

/// Long enough for a loaded machine. Only a failing test waits for it.
inline constexpr std::chrono::seconds process_time_limit{120};

struct Outcome {
    int status = 0;  ///< The exit status, or 128 plus the signal that ended the process.
    std::string out;
    std::string err;
};

/// A running program, with no input and with its output captured. It is killed if it outlives this object.
/// Each wait throws `Error` after `process_time_limit`.
class Process {
public:
    /// `command[0]` is looked up in PATH, and no shell sees the words. `environment` holds NAME=VALUE entries that go
    /// before the test's own.
    explicit Process(std::vector<std::string> command, std::vector<std::string> environment = {});
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process();

    /// Takes the next line of standard output, without its end. Throws `Error` if the output ends first.
    std::string read_line();

    /// Waits until standard output holds this many bytes, and leaves them there.
    void await_output(std::size_t bytes);

    /// Waits until standard error holds this text, and returns all that it holds.
    const std::string& await_message(const std::string& text);

    void signal(int number) const;
    [[nodiscard]] pid_t id() const { return id_.value_or(-1); }

    /// Waits for the end of the program.
    Outcome finish();

private:
    /// Waits for more output. False once both streams have ended.
    bool pump(std::chrono::steady_clock::time_point deadline);

    template <typename Condition>
    void pump_until(Condition condition);

    std::string name_;
    std::optional<pid_t> id_;
    int out_ = -1;
    int err_ = -1;
    Outcome outcome_;
};

/// Runs a program to its end.
Outcome run(std::vector<std::string> command, std::vector<std::string> environment = {});

/// Whether PATH has a program of this name.
bool is_installed(const std::string& program);

}  // namespace ghostnote::testing
