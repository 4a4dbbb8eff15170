#include "common/cli/console.hpp"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <mutex>
#include <system_error>

#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

struct Console {
    std::mutex mutex;
    std::string program = "ghostnote";
    std::string live_line;

    // Blanks, and no escape sequence, so that any terminal will do.
    void erase() const {
        if (!live_line.empty()) {
            write(fmt::format("\r{:{}}\r", "", live_line.size()));
        }
    }

    void draw() const { write(live_line); }

    /// There is nowhere to report a failure of standard error.
    static void write(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }
};

Console& console() {
    static Console instance;
    return instance;
}

std::size_t terminal_columns() {
    constexpr std::size_t usual_columns = 80;
    winsize size{};
    return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : usual_columns;
}

}  // namespace

void set_program_name(std::string_view name) {
    const std::scoped_lock lock(console().mutex);
    console().program = name;
}

void print_message(std::string_view message) {
    const std::scoped_lock lock(console().mutex);
    console().erase();
    Console::write(fmt::format("{}: {}\n", console().program, printable(message)));
    console().draw();
}

void print_warning(std::string_view message) {
    print_message(fmt::format("warning: {}", message));
}

void print_result(std::string_view text) {
    const std::scoped_lock lock(console().mutex);
    console().erase();
    if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
        throw Error("standard output: cannot write it: {}", std::generic_category().message(errno));
    }
    console().draw();
}

void show_live_line(std::string_view text) {
    if (::isatty(STDERR_FILENO) == 0) {
        return;
    }
    const std::scoped_lock lock(console().mutex);
    console().erase();
    console().live_line = printable(text, terminal_columns() - 1);  // No character is wider than its bytes.
    console().draw();
}

std::string clock_time(double seconds) {
    const long long tenths = std::llround(std::max(seconds, 0.0) * 10);
    const long long minutes = tenths / 600;
    const std::string rest = fmt::format("{:02}.{}", tenths % 600 / 10, tenths % 10);
    return minutes < 60 ? fmt::format("{}:{}", minutes, rest)
                        : fmt::format("{}:{:02}:{}", minutes / 60, minutes % 60, rest);
}

ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)), next_draw_(std::chrono::steady_clock::now() + 200ms) {}

ProgressBar::~ProgressBar() {
    show_live_line("");
}

void ProgressBar::show(double fraction) {
    constexpr int width = 30;
    const auto now = std::chrono::steady_clock::now();
    if (now < next_draw_) {
        return;
    }
    next_draw_ = now + 100ms;
    const double done = fraction > 0 ? std::min(fraction, 1.0) : 0.0;
    const std::string filled(static_cast<std::size_t>(done * width), '#');
    show_live_line(fmt::format("[{:-<{}}] {:3.0f}%  {}", filled, width, done * 100, label_));
}

}  // namespace ghostnote
