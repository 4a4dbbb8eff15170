#include "tools/lab/report/clip.hpp"

#include <algorithm>

#include "common/dsp/vector.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/json.hpp"

namespace ghostnote {
namespace {

constexpr int marks_version = 1;

}  // namespace

SampleIndex choose_clip_start(const Audio& original, LossPattern pattern) {
    constexpr FrameIndex clip_frames = clip_samples / frame_samples;
    constexpr FrameIndex stride = frames_per_second / 2;
    constexpr double silent_share = 1e-3;  // of the mean energy

    const std::size_t frame_values = static_cast<std::size_t>(frame_samples) * original.channels;
    const auto frames = static_cast<FrameIndex>(original.samples() / frame_samples);
    const auto energy_of = [&](FrameIndex frame) {
        return energy(std::span(original.interleaved).subspan(frame * frame_values, frame_values));
    };
    double silent = 0;
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        silent += silent_share * energy_of(frame) / static_cast<double>(frames);
    }
    std::vector<int> lost_before{0};
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        lost_before.push_back(lost_before.back() + (pattern.lost(frame) && energy_of(frame) > silent ? 1 : 0));
    }
    const auto lost_from = [&](FrameIndex first) { return lost_before[first + clip_frames] - lost_before[first]; };
    FrameIndex best = 0;
    for (FrameIndex first = stride; first + clip_frames <= frames; first += stride) {
        best = lost_from(first) > lost_from(best) ? first : best;
    }
    return best * frame_samples;
}

ClipRecorder::ClipRecorder(SampleIndex start, int channels, int pre_skip)
    : clip_{.start = start, .audio = {.channels = channels}}, pre_skip_(pre_skip) {}

void ClipRecorder::push(std::span<const float> interleaved) {
    const int channels = clip_.audio.channels;
    const SampleIndex count = std::ssize(interleaved) / channels;
    const auto at = [&](SampleIndex time) {
        return interleaved.begin() + std::clamp<SampleIndex>(time - position_, 0, count) * channels;
    };
    clip_.audio.interleaved.insert(clip_.audio.interleaved.end(), at(clip_.start), at(clip_.start + clip_samples));
    position_ += count;
}

void ClipRecorder::note(const PlayedFrame& played) {
    const auto place = [this](FrameIndex frame) {
        return std::clamp<SampleIndex>(frame * frame_samples - pre_skip_ - clip_.start, 0, clip_samples);
    };
    const SampleIndex start = place(played.frame);
    const SampleIndex length = place(played.frame + 1) - start;
    if (played.received || length == 0) {
        return;
    }
    const std::string fill(played.source == Source::packet ? "recovered"
                                                           : source_names[static_cast<std::size_t>(played.source)]);
    std::vector<LossMark>& marks = clip_.marks;
    if (marks.empty() || marks.back().fill != fill || marks.back().start + marks.back().length != start) {
        marks.push_back({start, 0, fill});
    }
    marks.back().length += length;
}

Clip clip_of(const Audio& original, SampleIndex start) {
    ClipRecorder recorder(start, original.channels, 0);
    recorder.push(original.interleaved);
    return recorder.clip();
}

std::filesystem::path marks_path(std::filesystem::path clip) {
    return clip.replace_extension(".json");
}

void save_clip(const Clip& clip, const std::filesystem::path& path) {
    make_folder(path.parent_path());
    AudioWriter sound(path, clip.audio.channels, sample_rate, SampleFormat::int16);
    sound.write(clip.audio.interleaved);
    sound.commit();
    Json marks = Json::array();
    for (const LossMark& mark : clip.marks) {
        marks.push_back({{"start", mark.start}, {"length", mark.length}, {"fill", mark.fill}});
    }
    write_document(marks_path(path),
                   Json{{"version", marks_version}, {"start", clip.start}, {"marks", marks}}.dump() + '\n');
}

Clip parse_marks(std::string_view text) {
    return interpret_json(text, [](const Json& json) {
        check_format_version(json, marks_version);
        Clip clip{.start = json.at("start")};
        for (const Json& mark : json.at("marks")) {
            clip.marks.push_back({mark.at("start"), mark.at("length"), mark.at("fill")});
        }
        return clip;
    });
}

Clip load_clip(const std::filesystem::path& path) {
    Clip clip = parse_file(marks_path(path), parse_marks);
    clip.audio = read_audio(path, {});
    return clip;
}

}  // namespace ghostnote
