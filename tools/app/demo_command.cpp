#include <array>
#include <cmath>
#include <filesystem>
#include <optional>

#include "client/app/flags/receiving_flags.hpp"
#include "common/base/text.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/output_file.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/compose/compose.hpp"
#include "tools/lab/demo/comparison.hpp"
#include "tools/lab/demo/excerpt.hpp"
#include "tools/lab/demo/loopback.hpp"
#include "tools/lab/demo/page.hpp"
#include "tools/lab/report/documents.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view default_loss = "burst:10:4";
constexpr double composed_seconds = 19;
constexpr std::uint64_t composed_seed = 1;
constexpr double excerpt_seconds = 30;
constexpr double max_excerpt_seconds = 600;
constexpr std::size_t gaps_to_name = 3;
constexpr std::array<std::string_view, 3> file_names{"clean.wav", "stock.wav", "repaired.wav"};

struct DemoFlags {
    std::optional<std::string> input;
    std::string folder = "ghostnote-demo";
    double start_seconds = 30;
    std::optional<double> seconds;
    SendingFlags sending;
    ReceiverSettings receiver{.recovery = Recovery::none};
    LossFlags loss{.model = parse_loss_model(default_loss), .model_name = std::string(default_loss)};
};

std::string time_of(SampleIndex samples) {
    return clock_time(static_cast<double>(samples) / sample_rate);
}

/// Reads or composes the music, and says what it is.
Audio choose_music(const DemoFlags& flags) {
    if (!flags.input) {
        print_result("No file was given, so this is a short piece that Ghostnote composed.\n");
        return compose(flags.seconds.value_or(composed_seconds), composed_seed);
    }
    AudioReader reader(*flags.input, print_warning);
    DemoExcerpt excerpt = take_excerpt(reader, std::llround(flags.start_seconds * sample_rate),
                                       std::llround(flags.seconds.value_or(excerpt_seconds) * sample_rate));
    const std::string name = printable(*flags.input);
    print_result(excerpt.whole
                     ? fmt::format("This is all of {}.\n", name)
                     : fmt::format("This is an excerpt of {}, from {} to {}; --start and --duration choose another.\n",
                                   name, time_of(excerpt.start),
                                   time_of(excerpt.start + static_cast<SampleIndex>(excerpt.audio.samples()))));
    return std::move(excerpt.audio);
}

std::vector<AudioWriter> open_files(const DemoFlags& flags, int channels) {
    make_folder(flags.folder);
    std::vector<AudioWriter> files;
    for (const std::string_view name : file_names) {
        const fs::path path = fs::path(flags.folder) / name;
        refuse_overwriting(flags.input.value_or(""), path);
        refuse_overwriting(flags.loss.trace.value_or(""), path);
        files.emplace_back(path, channels);
    }
    return files;
}

Track encode(const Audio& music, const SendingFlags& flags, bool plain) {
    AnalysisSettings settings = analysis_settings(flags);
    settings.plain = plain;
    MemorySource source(music);
    ProgressBar bar("analysing");
    return analyse(source, "demo", settings, bar.progress());
}

/// What three listeners hear, in the order of `file_names`.
std::vector<Heard> stream(const Track& stock, const Track& ours, const ReceiverSettings& receiver,
                          const LossPattern& loss) {
    ReceiverSettings stock_receiver = receiver;
    stock_receiver.method = Method::opus;
    const std::array<Listener, 3> listeners{{{stock, {.receiver = stock_receiver}},
                                             {stock, {.receiver = stock_receiver}, loss},
                                             {ours, {.receiver = receiver}, loss}}};
    print_result(
        fmt::format("Streaming it over loopback UDP, which takes {:.0f} s. Stock Opus and Ghostnote lose the "
                    "same packets.\n\n",
                    std::ceil(ours.facts.seconds())));
    ProgressBar bar("streaming");
    return stream_over_loopback(listeners, print_warning, bar.progress());
}

void demo(const DemoFlags& flags) {
    const LossPattern loss = downlink_pattern(flags.loss);
    const Reference reference(choose_music(flags));
    const Audio& music = reference.audio();
    std::vector<AudioWriter> files = open_files(flags, music.channels);
    const Track stock = encode(music, flags.sending, true);
    const Track ours = encode(music, flags.sending, flags.sending.plain || flags.receiver.method == Method::opus);
    const std::vector<Heard> heard = stream(stock, ours, flags.receiver, loss);

    std::array<Version, file_names.size()> versions;
    std::array<Score, file_names.size()> scores;
    for (std::size_t i = 0; i < versions.size(); ++i) {
        scores[i] = score(reference, heard[i].audio);
        files[i].write(heard[i].audio.interleaved);
        versions[i] = {fs::path(flags.folder) / file_names[i], heard[i].stats, scores[i].damage};
    }
    for (AudioWriter& file : files) {
        file.commit();
    }
    print_result(describe({versions[0], versions[1], versions[2], longest_gaps(loss, ours.facts, gaps_to_name)}));

    const std::string method = name_of(method_names, flags.receiver.method);
    const std::array<DemoVersion, 3> shown{{{method == "opus" ? "opus again" : method, ours.facts, heard[2], scores[2]},
                                            {"opus", stock.facts, heard[1], scores[1]},
                                            {"no loss", stock.facts, heard[0], scores[0]}}};
    const fs::path page = write_demo_report(
        flags.input ? fs::path(*flags.input).stem().string() : "A composed piece", music,
        flags.loss.trace ? flags.loss.trace->filename().string() : flags.loss.model_name, loss, shown, flags.folder);
    print_result(fmt::format("\nTo see the repairs, and switch between the three as they play, open\n  {}\n",
                             printable(page.string())));
}

}  // namespace

void add_demo_command(Command program) {
    Command command =
        program.add_command({.name = "demo",
                             .summary = "Stream music with packet loss, and compare stock Opus with Ghostnote",
                             .example = "ghostnote demo\nghostnote demo song.flac --start 60 --loss burst:20:4"});
    DemoFlags& flags = command.set_work(demo);
    command.add_argument("FILE", "An audio file; without one, a piece is composed", flags.input);
    command.add_text("-o,--output", "DIR", fmt::format("The folder for the files (default {})", flags.folder),
                     flags.folder);
    command.add_number(
        "--start", "SECONDS", {.least = 0, .most = TrackFacts{.samples = max_track_samples}.seconds()},
        fmt::format("Where the excerpt starts; earlier in a short file (default {})", flags.start_seconds),
        flags.start_seconds);
    command.add_number("--duration", "SECONDS", {.least = 0.1, .most = max_excerpt_seconds},
                       fmt::format("The most that is streamed (default {})", excerpt_seconds), flags.seconds);
    add_sending_flags(command, flags.sending);
    add_receiving_flags(command, flags.receiver).describe("As for ghostnote-client (default none)");
    add_loss_flags(command, flags.loss);
}

}  // namespace ghostnote
