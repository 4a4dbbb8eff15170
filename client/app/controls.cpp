#include "client/app/controls.hpp"

#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <utility>

#include <termios.h>
#include <unistd.h>

namespace ghostnote {
namespace {

/// The signals that end or suspend a program, apart from those that nobody has cause to send.
constexpr std::array terminating_signals{SIGINT, SIGTERM, SIGHUP,  SIGQUIT, SIGABRT, SIGSEGV, SIGBUS,
                                         SIGFPE, SIGILL,  SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGTSTP};

std::array<struct sigaction, NSIG> earlier_actions{};
termios earlier_mode{};
std::atomic<bool> mode_changed = false;

void restore_mode() {
    if (mode_changed.exchange(false)) {
        tcsetattr(STDIN_FILENO, TCSANOW, &earlier_mode);
    }
}

/// No echo, no wait for a whole line, and no wait at all in `read`. Ctrl-C still makes its signal.
bool change_mode() {
    if (!mode_changed && tcgetattr(STDIN_FILENO, &earlier_mode) == 0) {
        termios mode = earlier_mode;
        mode.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
        mode.c_cc[VMIN] = 0;
        mode.c_cc[VTIME] = 0;
        mode_changed = true;
        if (tcsetattr(STDIN_FILENO, TCSANOW, &mode) != 0) {
            restore_mode();
        }
    }
    return mode_changed;
}

/// Lets the signal do what it did before, on a terminal that is as it was before. Only a suspended program comes back.
void restore_mode_and_raise(int number) {
    const int earlier_error = errno;
    restore_mode();
    struct sigaction ours {};
    sigaction(number, &earlier_actions[number], &ours);
    raise(number);
    sigaction(number, &ours, nullptr);
    errno = earlier_error;
}

/// An arrow is an escape sequence, and is known by its last letter. "=" is the key of "+", without Shift.
std::optional<Key> key_for(std::string_view typed) {
    struct Binding {
        char letter;
        bool is_escaped;
        Key key;
    };
    constexpr auto bindings = std::to_array<Binding>({{' ', false, Key::pause},
                                                      {'n', false, Key::next},
                                                      {'q', false, Key::quit},
                                                      {'s', false, Key::stock},
                                                      {'l', false, Key::more_loss},
                                                      {'k', false, Key::less_loss},
                                                      {'+', false, Key::louder},
                                                      {'=', false, Key::louder},
                                                      {'-', false, Key::quieter},
                                                      {'A', true, Key::louder},
                                                      {'B', true, Key::quieter},
                                                      {'C', true, Key::forward},
                                                      {'D', true, Key::back}});
    for (const auto& [letter, is_escaped, key] : bindings) {
        if (letter == typed.back() && is_escaped == (typed.size() > 1)) {
            return key;
        }
    }
    return std::nullopt;
}

using Clock = std::chrono::steady_clock;

/// A quick second signal is not impatience: `timeout`, for one, sends each signal twice.
constexpr std::chrono::seconds time_to_stop{2};

std::atomic<Clock::time_point> first_request = Clock::time_point::max();
std::array<struct sigaction, NSIG> actions_before_stop{};

static_assert(decltype(first_request)::is_always_lock_free, "a signal handler uses it");

void on_stop_signal(int number) {
    if (!stop_requested()) {
        first_request = Clock::now();
    } else if (Clock::now() - first_request.load() >= time_to_stop) {
        sigaction(number, &actions_before_stop[number], nullptr);
        raise(number);
    }
}

}  // namespace

Keyboard::Keyboard() {
    struct sigaction action {};
    action.sa_handler = restore_mode_and_raise;
    action.sa_flags = SA_RESTART | SA_NODEFER;
    for (const int number : terminating_signals) {
        sigaction(number, nullptr, &earlier_actions[number]);
        if (earlier_actions[number].sa_handler != SIG_IGN) {
            sigaction(number, &action, nullptr);
        }
    }
}

Keyboard::~Keyboard() {
    restore_mode();
    for (const int number : terminating_signals) {
        struct sigaction current {};
        if (sigaction(number, nullptr, &current) == 0 && current.sa_handler == restore_mode_and_raise) {
            sigaction(number, &earlier_actions[number], nullptr);
        }
    }
}

bool Keyboard::is_present() {
    return tcgetpgrp(STDIN_FILENO) == getpgrp();
}

bool Keyboard::is_possible() {
    return tcgetpgrp(STDIN_FILENO) != -1;
}

std::optional<Key> Keyboard::take() {
    char letter = 0;
    while (is_present() && change_mode() && read(STDIN_FILENO, &letter, 1) == 1) {
        if (sequence_ == "\x1b" && letter != '[' && letter != 'O') {
            sequence_.clear();  // The escape key by itself.
        }
        sequence_ += letter;
        const bool whole = sequence_.front() != '\x1b' || sequence_.size() == 3;
        if (const auto key = whole ? key_for(std::exchange(sequence_, {})) : std::nullopt) {
            return key;
        }
    }
    return std::nullopt;
}

void catch_stop_signals() {
    struct sigaction action {};
    action.sa_handler = on_stop_signal;
    action.sa_flags = SA_RESTART;
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        sigaction(number, nullptr, &actions_before_stop[number]);
        const bool under_nohup = number == SIGHUP && actions_before_stop[number].sa_handler == SIG_IGN;
        if (!under_nohup) {
            sigaction(number, &action, nullptr);
        }
    }
}

bool stop_requested() {
    return first_request.load() != Clock::time_point::max();
}

}  // namespace ghostnote
