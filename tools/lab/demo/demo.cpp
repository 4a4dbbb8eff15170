#include "tools/lab/demo/demo.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>
#include <span>
#include <vector>

#include <fmt/format.h>

#include "common/base/parallel.hpp"
#include "common/base/text.hpp"
#include "common/base/version.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/output_file.hpp"
#include "common/loss/trace.hpp"
#include "tools/lab/compose/compose.hpp"
#include "tools/lab/demo/comparison.hpp"
#include "tools/lab/demo/loopback.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/report.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

constexpr double composed_seconds = 19;
constexpr std::uint64_t composed_seed = 1;
constexpr std::size_t gaps_to_name = 3;
constexpr std::array<std::string_view, 3> file_names{"clean.wav", "stock.wav", "repaired.wav"};

/// One of the listeners, when the music has ended.
struct DemoResult {
    std::string method;
    const TrackFacts& facts;
    const ListenerResult& heard;
    Score score;
};

std::string time_of(SampleIndex samples) {
    return clock_time(static_cast<double>(samples) / sample_rate);
}

/// Reads or composes the music, and says what it is.
Audio choose_music(const DemoSettings& settings) {
    if (!settings.input) {
        print_result("No file was given, so this is a short piece that Ghostnote composed.\n");
        return compose(settings.seconds.value_or(composed_seconds), composed_seed);
    }
    AudioReader reader(*settings.input, print_warning);
    DemoExcerpt excerpt = take_excerpt(reader, std::llround(settings.start_seconds * sample_rate),
                                       std::llround(settings.seconds.value_or(default_excerpt_seconds) * sample_rate));
    const std::string name = printable(*settings.input);
    print_result(excerpt.whole
                     ? fmt::format("This is all of {}.\n", name)
                     : fmt::format("This is an excerpt of {}, from {} to {}; --start and --duration choose another.\n",
                                   name, time_of(excerpt.start),
                                   time_of(excerpt.start + static_cast<SampleIndex>(excerpt.audio.samples()))));
    return std::move(excerpt.audio);
}

std::vector<AudioWriter> open_files(const DemoSettings& settings, int channels) {
    make_folder(settings.folder);
    std::vector<AudioWriter> files;
    for (const std::string_view name : file_names) {
        const fs::path path = fs::path(settings.folder) / name;
        refuse_overwriting(settings.input.value_or(""), path);
        refuse_overwriting(settings.loss.trace.value_or(""), path);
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

/// What the three listeners hear, in the order of `file_names`.
std::vector<ListenerResult> stream(const Track& stock, const Track& ours, const ReceiverSettings& receiver,
                                   const LossPattern& loss) {
    ReceiverSettings stock_receiver = receiver;
    stock_receiver.method = Method::opus;
    const std::array<DemoListener, 3> listeners{{{stock, {.receiver = stock_receiver}},
                                                 {stock, {.receiver = stock_receiver}, loss},
                                                 {ours, {.receiver = receiver}, loss}}};
    print_result(
        fmt::format("Streaming it over loopback UDP, which takes {:.0f} s. Stock Opus and Ghostnote lose the "
                    "same packets.\n\n",
                    std::ceil(ours.facts.seconds())));
    ProgressBar bar("streaming");
    return stream_over_loopback(listeners, print_warning, bar.progress());
}

Clip clip_heard(const DemoResult& result, SampleIndex start) {
    ClipRecorder recorder(start, result.facts.channels, result.facts.pre_skip);
    recorder.push(result.heard.audio.interleaved);
    for (const PlayedFrame& played : result.heard.frames) {
        recorder.note(played);
    }
    return recorder.clip();
}

/// Returns the page's path.
fs::path write_demo_report(const DemoSettings& settings, const Audio& music, const LossPattern& loss,
                           std::span<const DemoResult> results) {
    const fs::path folder = settings.folder;
    const std::string title = settings.input ? fs::path(*settings.input).stem().string() : "A composed piece";
    const std::string loss_name =
        settings.loss.trace ? settings.loss.trace->filename().string() : settings.loss.model_name;
    const SampleIndex start = choose_clip_start(music, loss);
    const TrackFacts& facts = results.front().facts;
    const LossSummary losses = summarise_losses(trace_of(loss, facts.frames()));
    const auto kbps = [&](std::uint64_t bytes) { return static_cast<double>(bytes) * 8 / 1000 / facts.seconds(); };

    Report report{.settings = {{"ghostnote", std::string(version())}, {"track", title}, {"loss", loss_name}}};
    ReportExcerpt& excerpt = report.excerpts.emplace_back(ReportExcerpt{title, title, loss_name});
    const auto add_clip = [&](const std::string& method, const Clip& clip) {
        excerpt.versions.push_back({method, folder / fmt::format("excerpts/demo-{}.flac", excerpt.versions.size())});
        save_clip(clip, excerpt.versions.back().clip);
    };
    add_clip("original", clip_of(music, start));
    for (const DemoResult& result : results) {
        const rtsp::SentBytes& bytes = result.heard.stats.bytes;
        report.observations.push_back({.track = title,
                                       .loss = loss_name,
                                       .method = result.method,
                                       .score = result.score,
                                       .loss_percent = losses.percent(),
                                       .mean_burst = losses.mean_burst(),
                                       .kbps = kbps(bytes.audio + bytes.header + bytes.redundancy),
                                       .header_kbps = kbps(bytes.header)});
        add_clip(result.method, clip_heard(result, start));
    }
    return write_report(report, folder, thread_count(0));
}

}  // namespace

DemoExcerpt take_excerpt(AudioSource& source, SampleIndex start, SampleIndex length) {
    // A source's length is known only at its end, so the latest samples go round in a ring.
    const int channels = source.channels();
    std::vector<float> ring(length * channels);
    SampleIndex read = 0;
    for (bool more = true; more && read < start + length;) {
        const SampleIndex wanted = std::min(length - read % length, start + length - read);
        const auto got =
            static_cast<SampleIndex>(source.read(std::span(ring).subspan(read % length * channels, wanted * channels)));
        read += got;
        more = got == wanted;
    }
    if (read < length) {
        ring.resize(read * channels);
    } else {
        std::rotate(ring.begin(), ring.begin() + read % length * channels, ring.end());
    }
    std::vector<float> next(channels);
    const bool whole = read <= length && source.read(next) == 0;
    return {.audio = {.channels = channels, .interleaved = std::move(ring)},
            .start = std::max<SampleIndex>(0, read - length),
            .whole = whole};
}

void run_demo(const DemoSettings& settings) {
    const LossPattern loss = downlink_pattern(settings.loss);
    const Reference reference(choose_music(settings));
    const Audio& music = reference.audio();
    std::vector<AudioWriter> files = open_files(settings, music.channels);
    const Track stock = encode(music, settings.sending, true);
    const Track ours =
        encode(music, settings.sending, settings.sending.plain || settings.receiver.method == Method::opus);
    const std::vector<ListenerResult> heard = stream(stock, ours, settings.receiver, loss);

    std::array<DemoFile, file_names.size()> compared;
    std::array<Score, file_names.size()> scores;
    for (std::size_t i = 0; i < compared.size(); ++i) {
        scores[i] = score(reference, heard[i].audio);
        files[i].write(heard[i].audio.interleaved);
        compared[i] = {fs::path(settings.folder) / file_names[i], heard[i].stats, scores[i].damage};
    }
    for (AudioWriter& file : files) {
        file.commit();
    }
    print_result(describe({compared[0], compared[1], compared[2], longest_gaps(loss, ours.facts, gaps_to_name)}));

    const std::string method = name_of(method_names, settings.receiver.method);
    const std::array<DemoResult, 3> shown{{{method == "opus" ? "opus again" : method, ours.facts, heard[2], scores[2]},
                                           {"opus", stock.facts, heard[1], scores[1]},
                                           {"no loss", stock.facts, heard[0], scores[0]}}};
    const fs::path page = write_demo_report(settings, music, loss, shown);
    print_result(fmt::format("\nTo see the repairs, and switch between the three as they play, open\n  {}\n",
                             printable(page.string())));
}

}  // namespace ghostnote
