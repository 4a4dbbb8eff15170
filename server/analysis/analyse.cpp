#include "server/analysis/analyse.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/parallel.hpp"
#include "common/dsp/vector.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/analyser.hpp"
#include "server/analysis/beat/analyser.hpp"
#include "server/analysis/protect.hpp"

namespace ghostnote {
namespace {

/// The share of the progress bar that encoding takes, when there are sections to describe after it.
constexpr double encoding_share = 0.15;

/// What the first pass learns beside the packets.
struct FirstPass {
    BeatAnalyser beats;
    double sum_of_squares = 0;
    std::optional<TemporaryAudio> input;  ///< Only if redundancy may need it.
};

/// Does what needs the disk, or gives up redundancy if the settings allow that.
template <typename Work>
void try_on_disk(FirstPass& first_pass, const AnalysisSettings& settings, const Work& work) try {
    work();
} catch (const Error& error) {
    if (!settings.without_redundancy) {
        throw;
    }
    first_pass.input.reset();
    settings.without_redundancy(error.what());
}

/// Reads the source to its end, and fills in the track's packets and length.
FirstPass encode(AudioSource& source, const AnalysisSettings& settings, const Progress& progress, Track& track) {
    TrackFacts& facts = track.facts;
    Encoder encoder(encoder_settings(settings, facts.channels));
    facts.pre_skip = encoder.pre_skip();

    FirstPass first_pass;
    if (settings.expected_loss && !settings.plain) {
        try_on_disk(first_pass, settings,
                    [&] { first_pass.input.emplace(facts.channels, "--expect-loss cannot keep the sound"); });
    }
    std::vector<float> frame(static_cast<std::size_t>(frame_samples) * facts.channels);
    std::vector<float> mono(frame_samples);
    for (std::size_t samples = frame_samples; track.packets.size() < facts.frames() || samples == frame_samples;) {
        samples = read_frame(source, samples == frame_samples, frame, facts);
        const ByteView packet = encoder.encode(frame);
        if (packet.empty()) {
            throw Error("{}: libopus cannot encode it", facts.title);
        }
        track.packets.push_back(packet);
        if (!settings.plain) {
            mix_to_mono(frame, facts.channels, mono);
            first_pass.beats.push(std::span(mono).first(samples));
            first_pass.sum_of_squares += energy(frame);
        }
        if (first_pass.input) {
            try_on_disk(first_pass, settings, [&] { first_pass.input->append(frame); });
        }
        if (track.packets.size() % frames_per_second == 0) {
            const auto expected = static_cast<double>(source.expected_samples());
            const double done = expected > 0 ? static_cast<double>(facts.samples) / expected : 0;
            progress(std::min(done, 1.0) * (settings.plain ? 1 : encoding_share));
        }
    }
    return first_pass;
}

/// The next section's share of what is left of the header's bytes. Each section has a cost however short it is.
std::size_t section_budget(const Track& track) {
    constexpr double fixed_bytes = 80;
    const double left = track.facts.seconds() * header_bitrate / 8 - static_cast<double>(track.header_bytes());
    const auto sections = static_cast<double>(part_count(track.facts) - track.header.size());
    const auto frames = static_cast<double>(track.packets.size() - std::ssize(track.damage));
    const double share = std::min(section_frames / frames, 1.0);
    return static_cast<std::size_t>(fixed_bytes + std::max(left - sections * fixed_bytes, 0.0) * share);
}

void add_section(Analyser& analyser, Track& track) {
    const std::size_t most_bytes = section_budget(track);
    const auto fitted = [most_bytes](const DescribedFrames& batch) {
        return quantise_to_fit({static_cast<std::uint32_t>(batch.first / section_frames), batch.texture, batch.frames},
                               most_bytes);
    };
    const DescribedFrames batch =
        analyser.describe(AnalysisDepth::full, [&](const DescribedFrames& untried) { return fitted(untried).scale; });
    track.header.push_back(write_section(fitted(batch)));  // The recipes have taken some room.
    track.damage.insert(track.damage.end(), batch.damage.begin(), batch.damage.end());
}

void describe(FirstPass& first_pass, const AnalysisSettings& settings, const Progress& progress, Track& track) {
    const double values = static_cast<double>(track.facts.samples) * track.facts.channels;
    WholeTrack whole{first_pass.beats.finish(settings.codebook_entries),
                     static_cast<float>(first_pass.sum_of_squares / values)};
    for (Hit& hit : whole.beats.hits) {
        hit.start += track.facts.pre_skip;
    }
    track.exemplars = whole.beats.exemplars;
    track.header.push_back(write_codebook(whole.beats.codebook));

    Analyser analyser({.channels = track.facts.channels, .threads = thread_count(settings.threads)}, whole);
    for (FrameIndex frame = 0; frame <= track.packets.size(); ++frame) {
        frame < track.packets.size() ? analyser.push(track.packets[frame]) : analyser.finish();
        while (analyser.is_ready()) {
            add_section(analyser, track);
            const double done = static_cast<double>(track.damage.size()) / static_cast<double>(track.packets.size());
            progress(encoding_share + (1 - encoding_share) * done);
        }
    }
}

}  // namespace

EncoderSettings encoder_settings(const AnalysisSettings& settings, int channels, int description_bitrate) {
    // libopus sends a byte a packet more than it is asked for. We allow what stock Opus takes, up to half a percent.
    constexpr int overshoot = 8 * frames_per_second;
    const int kept = description_bitrate + std::max(overshoot - settings.bitrate / 200, 0);
    return {channels, settings.bitrate - (settings.plain ? 0 : kept), !settings.plain};
}

std::size_t read_frame(AudioSource& source, bool has_more, std::span<float> frame, TrackFacts& facts) {
    const std::size_t samples = has_more ? source.read(frame) : 0;
    std::ranges::fill(frame.subspan(samples * facts.channels), 0.0F);
    facts.samples += static_cast<SampleIndex>(samples);
    if (facts.samples > max_track_samples) {
        throw Error("{}: it is longer than {} hours", facts.title, max_track_samples / sample_rate / 3600);
    }
    return samples;
}

Track analyse(AudioSource& source, const std::string& title, const AnalysisSettings& settings,
              const Progress& on_progress, const Peek& peek) {
    Track track;
    const Progress progress = [&](double done) {
        if (peek) {
            peek(track);
        }
        if (on_progress) {
            on_progress(done);
        }
    };
    track.facts = {.channels = source.channels(), .bitrate = settings.bitrate, .plain = settings.plain, .title = title};
    FirstPass first_pass = encode(source, settings, progress, track);
    if (track.facts.samples == 0) {
        throw Error("{}: there is no sound in it", title);
    }
    track.header.push_back(write_facts(track.facts));
    if (!settings.plain) {
        progress(encoding_share);
        describe(first_pass, settings, progress, track);
    }
    if (first_pass.input && settings.expected_loss) {
        const int audio_bitrate = encoder_settings(settings, track.facts.channels).bitrate;
        try_on_disk(first_pass, settings,
                    [&] { protect(track, *first_pass.input, audio_bitrate, *settings.expected_loss); });
    }
    return track;
}

}  // namespace ghostnote
