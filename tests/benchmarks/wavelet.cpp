// Measures `ghostnote wavelet` against the stock Opus tools in the same run: damage at equal size, and processor time.
//
//     ghostnote-wavelet-benchmark [NOTE...] [-- ENCODE_FLAG...]

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tests/benchmarks/cost.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/model_file.hpp"

namespace ghostnote::testing {
namespace {

using Words = std::vector<std::string>;

constexpr std::array headings{"bytes",    "envelope", "detail", "Opus env.", "Opus det.",
                              "gaps, dB", "encode",   "decode", "/opusdec"};
using Figures = std::array<double, headings.size()>;

Audio read_note(const std::string& path) {
    const Audio audio = read_audio(
        path, [](std::string_view line) { fmt::print(stderr, "{}\n", line); }, ReadRate::original);
    Audio mono{.rate = audio.rate, .interleaved = std::vector<float>(audio.samples())};
    mix_to_mono(audio.interleaved, audio.channels, mono.interleaved);
    return mono;
}

Figures measure_note(const Audio& note, const Words& flags) {
    const ScratchFolder folder;
    const std::string input = folder / "note.wav";
    const std::string model = folder / "note.model";
    const std::string output = folder / "out.wav";
    const std::string ghostnote = program_file("ghostnote");
    write_audio(input, note);

    Words encoding{ghostnote, "wavelet", "encode", input, "-o", model};
    encoding.insert(encoding.end(), flags.begin(), flags.end());
    const double stock_encode = cost_of({"opusenc", "--quiet", input, folder / "note.opus"}).processor_seconds;
    const double stock_decode = cost_of({"opusdec", "--quiet", folder / "note.opus", output}).processor_seconds;
    const double encode = cost_of(encoding).processor_seconds;
    const double decode = cost_of({ghostnote, "wavelet", "decode", model, "-o", output}).processor_seconds;

    const std::string file = contents(model);
    const double pitch_hz = wavelet::read_note_model(Bytes(file.begin(), file.end()), model).pitch_hz();
    const Audio copy = read_note(output);
    const Damage ours = note_damage(note, copy);
    const Damage opus = note_damage(note, through_opus(note, file.size()));
    return {static_cast<double>(file.size()),
            ours.envelope,
            ours.detail,
            opus.envelope,
            opus.detail,
            gap_error_db(note, copy, pitch_hz),
            encode / stock_encode,
            decode / stock_encode,
            decode / stock_decode};
}

void print_row(std::string_view name, const Figures& figures) {
    fmt::print("{:<16}{:>10.0f}{:>10.3f}\n", name, figures[0], fmt::join(figures.begin() + 1, figures.end(), ""));
    std::fflush(stdout);
}

void measure_notes(const Words& words) {
    const auto divider = std::ranges::find(words, "--");
    const Words flags(divider == words.end() ? divider : divider + 1, words.end());
    std::vector<std::pair<std::string, Audio>> notes;
    for (const std::string& path : Words(words.begin(), divider)) {
        notes.emplace_back(std::filesystem::path(path).stem(), read_note(path));
    }
    if (notes.empty()) {
        for (const double hz : {55, 220, 880, 3520}) {
            notes.emplace_back(fmt::format("{} Hz", hz), synthetic_note({.hz = hz, .seconds = 3, .noise = 0.0005F}));
        }
    }

    fmt::print("{:<16}{:>10}\n", "", fmt::join(headings, ""));
    Figures means{};
    for (const auto& [name, note] : notes) {
        const Figures figures = measure_note(note, flags);
        print_row(name, figures);
        for (std::size_t i = 0; i < means.size(); ++i) {
            means[i] += figures[i] / static_cast<double>(notes.size());
        }
    }
    print_row("mean", means);
    fmt::print("encode and decode are over opusenc's processor time; unwarped, they should be at most 20 and 3\n");
}

}  // namespace
}  // namespace ghostnote::testing

int main(int argc, char** argv) try {
    ghostnote::testing::measure_notes({argv + 1, argv + argc});
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-wavelet-benchmark: %s\n", error.what());
    return 1;
}
