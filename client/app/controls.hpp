#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// How the user controls a program that is playing: with keys, and with signals.
namespace ghostnote {

enum class Key : std::uint8_t { pause, back, forward, next, quit, stock, more_loss, less_loss, louder, quieter };

inline constexpr std::string_view key_help = "space pauses, the left and right arrows seek, q quits";
inline constexpr std::string_view sound_key_help =
    "s switches between Ghostnote and stock Opus, l and k raise and lower the loss, + and - the volume";
inline constexpr std::string_view queue_key_help = "n goes on to the next stream";

/// Reads single keys from standard input, if that is a terminal and while the program is in its foreground.
/// The terminal is put back as it was by the destructor, by Ctrl-Z, and by every fatal signal that can be caught.
/// There may be one at a time.
class Keyboard {
public:
    Keyboard();
    Keyboard(const Keyboard&) = delete;
    Keyboard& operator=(const Keyboard&) = delete;
    ~Keyboard();

    [[nodiscard]] static bool is_present();

    /// Whether it is present, or would be if the program were brought to the foreground.
    [[nodiscard]] static bool is_possible();

    /// Never waits.
    std::optional<Key> take();

private:
    std::string sequence_;  ///< The start of an escape sequence.
};

/// From now on Ctrl-C, SIGTERM and SIGHUP only ask the program to stop, so that it can complete its files.
/// If it is stuck, the same signal two seconds later does what it did before.
void catch_stop_signals();

bool stop_requested();

}  // namespace ghostnote
