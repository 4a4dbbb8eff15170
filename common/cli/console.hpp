#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "common/base/progress.hpp"

// What a program says. Results go to standard output, and everything else to standard error. Any thread may call.
namespace ghostnote {

/// Sets the name that begins each message.
void set_program_name(std::string_view name);

/// Writes "PROGRAM: MESSAGE" on one line of standard error, with control characters made harmless.
void print_message(std::string_view message);

/// The same with "warning: " before the message. It is a `Warn`.
void print_warning(std::string_view message);

/// Writes to standard output as it is, and flushes. Throws `Error` if that fails.
void print_result(std::string_view text);

/// Replaces the live line at the foot of the terminal, cut to its width; empty text removes it. Messages appear above
/// it. Does nothing unless standard error is a terminal.
void show_live_line(std::string_view text);

/// A length of time as 3:07.2, or 1:03:07.2.
std::string clock_time(double seconds);

/// A live line for long work, removed when the work is done. Work that ends quickly shows nothing.
class ProgressBar {
public:
    explicit ProgressBar(std::string label);
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;
    ~ProgressBar();

    void show(double fraction);

    /// Calls `show`, so it must not outlive the bar.
    [[nodiscard]] Progress progress() {
        return [this](double fraction) { show(fraction); };
    }

private:
    std::string label_;
    std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace ghostnote
