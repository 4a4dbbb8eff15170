#include <algorithm>
#include <cmath>
#include <utility>

#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"
#include "tools/app/commands.hpp"
#include "tools/sound/texture/fit.hpp"
#include "tools/sound/texture/model_file.hpp"
#include "tools/sound/texture/renderer.hpp"
#include "tools/sound/texture/sampler.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t block_samples = 16'384;
constexpr NumberRange seconds_range{.least = 0.001, .most = 1e7};
constexpr NumberRange seed_range{.least = 0, .most = 0x1p53 - 1, .whole = true};

struct TextureFlags {
    std::string input;
    std::string output;
    double seconds = 0;
    RenderSettings settings;
};

Audio read_excerpt(InputFile file) {
    ProgressBar bar("reading " + file.name());
    AudioReader reader(std::move(file), print_warning, ReadRate::original);
    const auto channels = static_cast<std::size_t>(reader.channels());
    TextureSampler sampler(reader.rate(), reader.channels());
    std::vector<float> block(block_samples * channels);
    double done = 0;
    while (const std::size_t samples = reader.read(block)) {
        sampler.add(std::span(block).first(samples * channels));
        done += static_cast<double>(samples);
        if (reader.expected_samples() > 0) {
            bar.show(std::min(1.0, done / static_cast<double>(reader.expected_samples())));
        }
    }
    return std::move(sampler).finish();
}

void fit(const TextureFlags& flags) {
    refuse_overwriting(flags.input, flags.output);
    InputFile input(flags.input);
    const std::string name = input.name();
    OutputFile output(flags.output);  // Before the long work, so that a bad name fails at once.
    output.write(write_texture_model(fit_texture(read_excerpt(std::move(input)), name)));
    output.commit();
}

void render(const TextureFlags& flags) {
    refuse_overwriting(flags.input, flags.output);
    InputFile input(flags.input);
    const TextureModel model = read_texture_model(input.read(0, max_model_bytes + 1), input.name());
    const std::size_t channels = model.channels.size();
    AudioWriter writer(flags.output, static_cast<int>(channels), model.rate);
    TextureRenderer renderer(model, flags.settings);
    ProgressBar bar("rendering " + flags.output);
    std::vector<float> block;
    const SampleIndex total = std::llround(flags.seconds * model.rate);
    for (SampleIndex done = 0; done < total; done += block_samples) {
        block.resize(std::min<SampleIndex>(block_samples, total - done) * channels);
        renderer.render(block);
        writer.write(block);
        bar.show(static_cast<double>(done) / static_cast<double>(total));
    }
    writer.commit();
}

void add_fit(Command texture) {
    Command command = texture.add_command({.name = "fit",
                                           .summary = "Fit a model of at most 4 kB to a recording",
                                           .example = "ghostnote texture fit rain.flac -o rain.model"});
    TextureFlags& flags = command.set_work(fit);
    command.add_argument("INPUT", "An audio file, or - for standard input", flags.input);
    command.add_text("-o,--output", "MODEL", "The model, or - for standard output", flags.output).required();
}

void add_render(Command texture) {
    Command command = texture.add_command(
        {.name = "render",
         .summary = "Make new sound of any length from a model",
         .example = "ghostnote texture render rain.model --seconds 600 -o storm.flac --density 3 --din 0.5"});
    TextureFlags& flags = command.set_work(render);
    command.add_argument("MODEL", "A model file, or - for standard input", flags.input);
    command.add_text("-o,--output", "FILE", "The audio file, or - for WAV on standard output", flags.output).required();
    command.add_number("--seconds", "S", seconds_range, "The length of the sound", flags.seconds).required();
    command.add_number("--seed", "N", seed_range, "Picks one of the model's sounds (default 1)", flags.settings.seed);
    command.add_number("--density", "FACTOR", {.most = max_event_density},
                       "Scales how often events come; 0 leaves only the din (default 1)", flags.settings.density);
    command.add_number("--din", "FACTOR", {.most = max_din_scale},
                       "Scales the amplitude of the background; 0 leaves only the events (default 1)",
                       flags.settings.din);
}

}  // namespace

void add_texture_command(Command program) {
    const Command texture =
        program.add_command({.name = "texture",
                             .summary = "Model a sound such as rain or fire, and make more of it",
                             .example = "ghostnote texture fit rain.flac -o rain.model\n"
                                        "ghostnote texture render rain.model --seconds 60 -o more.wav"});
    add_fit(texture);
    add_render(texture);
}

}  // namespace ghostnote
