#include "server/app/sending_flags.hpp"

#include <cmath>

#include <CLI/CLI.hpp>

#include "common/cli/choice.hpp"
#include "common/cli/program.hpp"

namespace ghostnote {

void add_sending_options(CLI::App& command, SendingFlags& flags) {
    constexpr int max_threads = 256;
    const AnalysisSettings defaults;
    const std::string group = "Sending";

    add_number(command, "--bitrate", "KBPS", {.least = min_bitrate / 1000.0, .most = max_bitrate / 1000.0},
               fmt::format("Audio, header and redundancy together, in kbit/s (default {})", defaults.bitrate / 1000),
               [&flags](double kbps) { flags.bitrate = static_cast<int>(std::lround(kbps * 1000)); })
        .group(group);
    const auto expect_loss = [&flags](std::string_view text) {
        read_loss_flag(text);
        flags.expected_loss = text;
    };
    add_text_option(
        command, "--expect-loss", "MODEL",
        "Spend part of the bit rate on redundancy against this loss, such as burst:10:4 (none with --plain)",
        expect_loss)
        .group(group);
    CLI::Option* plain =
        command
            .add_flag("--plain", flags.plain, "Stock Opus at the whole bit rate, tuned for loss, with no repair data")
            ->group(group);
    add_number(command, "--codebook", "N", {.least = 1, .most = max_codebook_entries, .whole = true},
               fmt::format("The most entries in the beat codebook (default {})", defaults.codebook_entries),
               [&flags](double entries) { flags.codebook_entries = static_cast<int>(entries); })
        .excludes(plain)
        ->group(group);
    add_number(command, "--threads", "N", {.least = 0, .most = max_threads, .whole = true},
               "Threads for the analysis; the result is the same (default 0: one on each core)",
               [&flags](double threads) { flags.threads = static_cast<unsigned>(threads); })
        .group(group);
}

}  // namespace ghostnote
