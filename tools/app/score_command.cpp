#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "common/base/text.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/dsp/correlation.hpp"
#include "common/files/audio_reader.hpp"
#include "common/measure/delay.hpp"
#include "common/measure/score.hpp"
#include "proto/header/facts.hpp"
#include "tools/app/commands.hpp"
#include "tools/app/json_output.hpp"

namespace ghostnote {
namespace {

struct ScoreFlags {
    std::string original;
    std::string decoded;
    std::optional<SampleIndex> delay;
    bool json = false;
};

/// Says whatever makes the figures mean something else than the user may think.
void warn_of_mismatch(const ScoreFlags& flags, const Audio& original, const Audio& decoded, const Audio& aligned,
                      SampleIndex delay) {
    constexpr float least_correlation = 0.3F;
    const auto warn = [&](const std::string& what) { print_warning(fmt::format("{}: {}", flags.decoded, what)); };
    if (decoded.channels != original.channels) {
        warn(decoded.channels == 1 ? "it is mono, and is compared with both of the original's channels"
                                   : "it is mixed down, since the original is mono");
    }
    const auto length = static_cast<SampleIndex>(original.samples());
    const SampleIndex covered =
        std::min(length, static_cast<SampleIndex>(decoded.samples()) - delay) - std::max<SampleIndex>(-delay, 0);
    if (const SampleIndex missing = length - std::max<SampleIndex>(covered, 0); missing > frame_samples) {
        warn(fmt::format("it lacks {:.2f} s of the original, which count as silence",
                         static_cast<double>(missing) / sample_rate));
    }
    if (const SampleIndex surplus = static_cast<SampleIndex>(decoded.samples()) - length;
        !flags.delay && surplus > max_found_delay) {
        warn(fmt::format(
            "it is {:.1f} s longer than the original, and only a delay of up to {} s is found; --delay sets it",
            static_cast<double>(surplus) / sample_rate, max_found_delay / sample_rate));
    }
    if (!flags.delay && std::abs(correlation(original.interleaved, aligned.interleaved)) < least_correlation) {
        warn("its waveform is little like the original's, so the delay may be wrong; --delay sets it");
    }
}

void score_files(const ScoreFlags& flags) {
    if (flags.original == "-" && flags.decoded == "-") {
        throw UsageError("ORIGINAL and DECODED cannot both be standard input");
    }
    const Reference reference(read_audio(flags.original, print_warning));
    const Audio& original = reference.audio();
    if (original.samples() < min_scored_samples) {
        throw Error("{}: it is too short to score: the least is {} samples", flags.original, min_scored_samples);
    }
    const Audio decoded = read_audio(flags.decoded, print_warning);
    const SampleIndex delay = flags.delay ? *flags.delay : find_delay(original, decoded);
    const Audio aligned = align_copy(original, decoded, delay);
    warn_of_mismatch(flags, original, decoded, aligned, delay);

    const auto [damage, snr_db] = score(reference, aligned);
    if (flags.json) {
        print_result(score_json({damage, snr_db}, delay));
    } else {
        print_result(fmt::format(
            "envelope  {:.4f}\ndetail    {:.4f}\nSNR       {:.2f} dB\ndelay     {} samples ({:.2f} ms)\n",
            damage.envelope, damage.detail, snr_db, delay, 1000 * static_cast<double>(delay) / sample_rate));
    }
}

}  // namespace

void add_score_command(Command program) {
    Command command = program.add_command({.name = "score",
                                           .summary = "Measure how far any system's output is from the original",
                                           .example = "ghostnote score song.flac heard.wav"});
    ScoreFlags& flags = command.set_work(score_files);
    command.add_argument("ORIGINAL", "An audio file", flags.original);
    command.add_argument("DECODED", "What came out, at any rate and with any constant delay", flags.decoded);
    command.add_number("--delay", "SAMPLES", {.least = -max_track_samples, .most = max_track_samples, .whole = true},
                       "How far DECODED lags, at 48 kHz (by default it is found)", flags.delay);
    command.add_switch("--json", "Print JSON", flags.json);
}

}  // namespace ghostnote
