#include <array>
#include <string>
#include <utility>

#include <fmt/format.h>
#include <fmt/ranges.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "common/base/scan.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"
#include "tools/app/commands.hpp"
#include "tools/sound/wavelet/cross.hpp"
#include "tools/sound/wavelet/cutoff_search.hpp"
#include "tools/sound/wavelet/encode.hpp"
#include "tools/sound/wavelet/layout.hpp"
#include "tools/sound/wavelet/model_file.hpp"
#include "tools/sound/wavelet/render.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr std::array<std::pair<std::string_view, NoiseModel>, 3> noise_model_names{
    {{"1/f", NoiseModel::law}, {"energies", NoiseModel::energies}, {"ar", NoiseModel::filtered}}};

constexpr Parts noise_alone{.transients = false, .harmonics = false};
constexpr std::array<std::pair<std::string_view, Parts>, 4> part_names{
    {{"all", {}},
     {"harmonics", {.transients = false, .noise = false}},
     {"noise", noise_alone},
     {"transients", {.harmonics = false, .noise = false}}}};

struct WaveletFlags {
    std::string input;
    std::string noise_input;
    std::string output;
    EncodeSettings encoding;
    std::optional<Parts> parts;
    std::optional<int> scale;
    std::optional<int> sideband;
    std::uint64_t seed = 1;
};

/// The transforms free and allocate large grids in turn. Fetching each from the system anew would take as long as the
/// arithmetic.
void keep_freed_memory() {
#ifdef __GLIBC__
    constexpr int bytes = 16 << 20;
    mallopt(M_MMAP_THRESHOLD, bytes);
    mallopt(M_TRIM_THRESHOLD, 2 * bytes);
#endif
}

/// A note, mixed down. Reading stops once it is too long to be one.
class NoteInput {
public:
    explicit NoteInput(const std::string& path) {
        InputFile file(path);
        name_ = file.name();
        AudioReader reader(std::move(file), print_warning, ReadRate::original);
        channels_ = reader.channels();
        audio_.rate = reader.rate();
        std::vector<float>& mono = audio_.interleaved;
        std::vector<float> block(std::size_t{16'384} * channels_);
        for (std::size_t samples = 1; samples > 0 && std::ssize(mono) <= max_note_samples;) {
            samples = reader.read(block);
            mono.resize(mono.size() + samples);
            mix_to_mono(std::span(block).first(samples * channels_), channels_, std::span(mono).last(samples));
        }
    }

    [[nodiscard]] NamedNote note() const { return {audio_, name_}; }

    /// Call it when the work is done, so that an error is the only line that a failure prints.
    void report_mixing() const {
        if (channels_ > 1) {
            print_message(name_ + ": stereo was mixed down to mono");
        }
    }

private:
    std::string name_;
    int channels_ = 1;
    Audio audio_;
};

struct ModelInput {
    explicit ModelInput(const std::string& path) {
        InputFile file(path);
        const Bytes content = file.read(0, std::min<std::int64_t>(file.size(), max_note_file_bytes + 1));
        name = file.name();
        bytes = content.size();
        model = read_note_model(content, name);
    }

    std::string name;
    std::size_t bytes = 0;
    NoteModel model;
};

void encode(const WaveletFlags& flags) {
    keep_freed_memory();
    refuse_overwriting(flags.input, flags.output);
    const NoteInput input(flags.input);
    OutputFile output(flags.output);
    output.write(encode_note(input.note(), flags.encoding));
    output.commit();
    input.report_mixing();
}

Parts chosen_parts(const WaveletFlags& flags) {
    const bool is_narrowed = flags.scale || flags.sideband;
    Parts parts = flags.parts.value_or(is_narrowed ? noise_alone : Parts{});
    if (is_narrowed && !parts.noise) {
        throw UsageError("--scale and --sideband pick from the noise, which this --part leaves out");
    }
    parts.scale = flags.scale;
    parts.sideband = flags.sideband;
    return parts;
}

void decode(const WaveletFlags& flags) {
    keep_freed_memory();
    const Parts parts = chosen_parts(flags);
    refuse_overwriting(flags.input, flags.output);
    const ModelInput input(flags.input);
    if (parts.scale > input.model.levels()) {
        throw Error("{}: it has no scale {}, only 1 to {}", input.name, *parts.scale, input.model.levels());
    }
    if (parts.sideband >= input.model.warp.period) {
        throw Error("{}: it has no sideband {}, only 0 to {}", input.name, *parts.sideband,
                    input.model.warp.period - 1);
    }
    write_audio(flags.output, render_note(input.model, parts, flags.seed));
}

void cross(const WaveletFlags& flags) {
    keep_freed_memory();
    if (flags.input == "-" && flags.noise_input == "-") {
        throw UsageError("only one of the two notes can come from standard input");
    }
    refuse_overwriting(flags.input, flags.output);
    refuse_overwriting(flags.noise_input, flags.output);
    const NoteInput harmonics(flags.input);
    const NoteInput noise(flags.noise_input);
    write_audio(flags.output, render_note(cross_notes(harmonics.note(), noise.note()), {}, flags.seed));
    harmonics.report_mixing();
    noise.report_mixing();
}

void describe_model(const WaveletFlags& flags) {
    const ModelInput input(flags.input);
    const NoteModel& model = input.model;
    const SteadySpan steady(model);
    const double rate = model.rate;
    print_result(fmt::format(
        "length     {:.3f} s at {} Hz\n"
        "size       {} bytes, 1/{:.1f} of 16-bit PCM\n"
        "pitch      {:.1f} Hz\n"
        "steady     {:.3f} to {:.3f} s\n"
        "sidebands  0 to {}\n"
        "scales     1 to {}\n"
        "cut-offs   {:.3g}\n"
        "noise      {}, {}\n",
        model.samples / rate, model.rate, input.bytes, 2.0 * model.samples / static_cast<double>(input.bytes),
        model.pitch_hz(), steady.begin / rate, steady.end / rate, model.warp.period - 1, model.levels(),
        fmt::join(model.cutoffs, ","), name_of(noise_model_names, model.noise_model),
        model.noise_is_fixed ? "fixed" : "updated over time"));
}

std::vector<double> parse_cutoffs(std::string_view text) {
    std::vector<double> cutoffs;
    do {
        cutoffs.push_back(nearest_cutoff(parse_real(trim(take_until(text, ','))).value_or(0)));
    } while (!text.empty());
    if (std::ssize(cutoffs) > max_levels || !are_within_reach(cutoffs, max_warp)) {
        throw Error(
            "give up to {} falling shares of a sideband, each about 0.2 to 0.8 of the one before, such as 0.4,0.2,0.07",
            max_levels);
    }
    return cutoffs;
}

void add_input(Command command, const std::string& name, std::string& path, const std::string& description) {
    command.add_argument(name, description + ", or - for standard input", path);
}

void add_sound_output(Command command, WaveletFlags& flags) {
    command.add_text("-o,--output", "FILE", "The audio file, or - for WAV on standard output", flags.output).required();
    command.add_number("--seed", "N", {0, 0x1p53 - 1, true}, "Picks the noise (default 1)", flags.seed);
}

void add_transform_flags(Command command, TransformSettings& settings) {
    const Flag levels = command.add_number("--levels", "N", {1, max_levels, true},
                                           "Wavelet levels (default: by the pitch)", settings.levels);
    const Flag warp = command.add_switch("--warp", "Warp the wavelets in frequency, to cut-offs fitted to the note",
                                         settings.fit_cutoffs);
    command
        .add_text("--cutoffs", "LIST", "Warp them to these cut-offs; octaves are 0.5,0.25,0.125",
                  [&settings](std::string_view text) { settings.cutoffs = parse_cutoffs(text); })
        .excludes(warp)
        .excludes(levels);
}

void add_model_flags(Command command, ModelSettings& settings) {
    command.add_choice("--noise", "MODEL", noise_model_names,
                       "How the noise is described: " + list_names(noise_model_names) + " (default ar)",
                       settings.noise_model);
    command.add_switch("--fixed-noise", "Do not update the noise's energies over time", settings.noise_is_fixed);
    command.add_switch("--no-outliers", "Keep no coefficient of the noise sidebands, however strong",
                       [&settings] { settings.keep_outliers = false; });
}

void add_encode(Command parent) {
    Command command = parent.add_command({.name = "encode",
                                          .summary = "Compress one pitched note into a model",
                                          .example = "ghostnote wavelet encode oboe.flac -o oboe.model --ratio 40"});
    WaveletFlags& flags = command.set_work(encode);
    add_input(command, "INPUT", flags.input, "An audio file of one note");
    command.add_text("-o,--output", "MODEL", "The model, or - for standard output", flags.output).required();
    command.add_number("--ratio", "R", {1, 10'000}, "Make it this many times smaller than 16-bit mono PCM (default 40)",
                       flags.encoding.ratio);
    add_model_flags(command, flags.encoding.model);
    add_transform_flags(command, flags.encoding.transform);
}

void add_decode(Command parent) {
    Command command = parent.add_command({.name = "decode",
                                          .summary = "Resynthesise a note from its model, or one part of it",
                                          .example = "ghostnote wavelet decode oboe.model -o oboe.wav\n"
                                                     "ghostnote wavelet decode oboe.model -o breath.wav --part noise"});
    WaveletFlags& flags = command.set_work(decode);
    add_input(command, "MODEL", flags.input, "A model file");
    add_sound_output(command, flags);
    command.add_choice("--part", "PART", part_names, "What to hear: " + list_names(part_names) + " (default all)",
                       flags.parts);
    command.add_number("--scale", "N", {1, max_levels, true},
                       "Only the noise of this scale; 1 is midway between the harmonics", flags.scale);
    command.add_number("--sideband", "P", {0, max_period - 1, true},
                       "Only the noise of this sideband; 2k-1 is under harmonic k, and 2k above it", flags.sideband);
}

void add_cross(Command parent) {
    Command command =
        parent.add_command({.name = "cross",
                            .summary = "Put one note's harmonics with another's noise, at any two pitches",
                            .example = "ghostnote wavelet cross horn.flac flute.flac -o hybrid.wav"});
    WaveletFlags& flags = command.set_work(cross);
    add_input(command, "HARMONICS_INPUT", flags.input, "The note that gives the pitch, attack and harmonics");
    add_input(command, "NOISE_INPUT", flags.noise_input, "The note that gives the noise");
    add_sound_output(command, flags);
}

void add_info(Command parent) {
    Command command = parent.add_command({.name = "info",
                                          .summary = "Show a model's pitch, steady part, scales and sidebands",
                                          .example = "ghostnote wavelet info oboe.model"});
    WaveletFlags& flags = command.set_work(describe_model);
    add_input(command, "MODEL", flags.input, "A model file");
}

}  // namespace
}  // namespace ghostnote::wavelet

void ghostnote::add_wavelet_command(Command program) {
    const Command command = program.add_command({.name = "wavelet",
                                                 .summary = "Compress, take apart and cross-synthesise pitched notes",
                                                 .example = "ghostnote wavelet encode oboe.flac -o oboe.model\n"
                                                            "ghostnote wavelet decode oboe.model -o oboe.wav"});
    wavelet::add_encode(command);
    wavelet::add_decode(command);
    wavelet::add_cross(command);
    wavelet::add_info(command);
}
