#include "server/app/flags/sending_flags.hpp"

#include <cmath>

#include "server/live/settings.hpp"

namespace ghostnote {

void add_sending_flags(Command command, SendingFlags& flags) {
    Command sending = command.group("Sending");
    sending.add_number(
        "--bitrate", "KBPS", {.least = min_bitrate / 1000.0, .most = max_bitrate / 1000.0},
        fmt::format("Audio, header and redundancy together, in kbit/s (default {})", AnalysisSettings().bitrate / 1000),
        [&flags](double kbps) { flags.bitrate = static_cast<int>(std::lround(kbps * 1000)); });
    add_expected_loss_flag(sending, flags);
    const Flag plain = sending.add_switch(
        "--plain", "Stock Opus at the whole bit rate, tuned for loss, with no repair data", flags.plain);
    add_codebook_flag(sending, flags).excludes(plain);
    add_threads_flag(sending, flags);
}

void add_expected_loss_flag(Command command, SendingFlags& flags) {
    command.add_text(
        "--expect-loss", "MODEL",
        "Spend part of the bit rate on redundancy against this loss, such as burst:10:4 (none with --plain)",
        [&flags](std::string_view text) {
            read_loss_flag(text);
            flags.expected_loss = text;
        });
}

Flag add_codebook_flag(Command command, SendingFlags& flags) {
    return command.add_number(
        "--codebook", "N", {.least = 1, .most = max_codebook_entries, .whole = true},
        fmt::format("The most entries in the beat codebook (default {})", AnalysisSettings().codebook_entries),
        flags.codebook_entries);
}

Flag add_look_ahead_flag(Command command, std::chrono::milliseconds& look_ahead) {
    return command.add_number(
        "--lookahead", "MS", {.least = 0, .most = max_look_ahead.count(), .whole = true},
        fmt::format("How long live sound is held back, so that it can be described (default {})", look_ahead.count()),
        [&look_ahead](double ms) { look_ahead = std::chrono::milliseconds(static_cast<int>(ms)); });
}

Flag add_threads_flag(Command command, SendingFlags& flags) {
    constexpr int max_threads = 256;
    return command.add_number("--threads", "N", {.least = 0, .most = max_threads, .whole = true},
                              "Threads for the analysis; the result is the same (default 0: one on each core)",
                              flags.threads);
}

}  // namespace ghostnote
