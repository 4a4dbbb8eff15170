#include "server/source/early_encoder.hpp"

#include <algorithm>
#include <exception>
#include <functional>
#include <utility>

namespace ghostnote {
namespace {

/// What is encoded before a run and thrown away, so that the decoder, the resampler and the encoder have settled.
constexpr FrameIndex pre_roll_frames = frames_per_second;

static_assert(GrowingTrack::run_frames % frames_per_second == 0, "A reader seeks only to whole seconds.");

void encode_wanted_runs(const std::stop_token& stop, InputFile file, AnalysisSettings settings,
                        GrowingTrack& track) try {
    const std::stop_callback wake(stop, [&track] { track.close_wanted_runs(); });
    RunEncoder encoder(std::move(file), std::move(settings));
    while (const auto begin = track.wait_for_wanted_run()) {
        if (auto run = encoder.encode(*begin, stop)) {
            track.add_early_run(std::move(*run), encoder.sound_end());
        }
    }
} catch (const std::exception&) {
    // Listeners now wait for the analysis, which reads the same file and reports what is wrong with it.
    track.close_wanted_runs();
}

}  // namespace

std::optional<PacketRange> RunEncoder::encode(FrameIndex begin, const std::stop_token& stop) {
    if (!encoder_ || begin != next_frame_) {
        encoder_.reset();
        const FrameIndex first = std::max<FrameIndex>(begin - pre_roll_frames, 0);
        if (!move_to(std::chrono::seconds(first / frames_per_second), stop)) {
            return std::nullopt;
        }
        encoder_ = std::make_unique<Encoder>(encoder_settings(settings_, reader_->channels()));
    }
    const auto has_more = [this] {
        return !sound_end_ || next_frame_ * frame_samples < *sound_end_ + encoder_->pre_skip();
    };
    auto run = std::make_shared<Track>();
    while (next_frame_ < begin + GrowingTrack::run_frames && has_more()) {
        read_frame();
        const ByteView packet = encoder_->encode(frame_);
        if (packet.empty()) {
            throw Error("{}: libopus cannot encode it", file_.name());
        }
        if (next_frame_ > begin) {
            run->packets.push_back(packet);
        }
    }
    const FrameIndex end = begin + run->packets.size();
    return PacketRange{std::move(run), begin, end, begin};
}

/// Goes to that time, or to the end of the sound if that comes first. False if it is told to stop.
bool RunEncoder::move_to(std::chrono::seconds time, const std::stop_token& stop) {
    const FrameIndex frame = time / frame_duration;
    if (!reader_ || (!reader_->can_seek() && frame < next_frame_)) {
        open();
    }
    if (reader_->can_seek() && !seek(time)) {
        seek_short_of(time);
    }
    // Decoding alone is still many times quicker than the analysis.
    while (next_frame_ < frame && !sound_end_ && !stop.stop_requested()) {
        read_frame();
    }
    return !stop.stop_requested();
}

/// A failure leaves it at the start.
bool RunEncoder::seek(std::chrono::seconds time) {
    if (!reader_->seek(time)) {
        open();
        return false;
    }
    next_frame_ = time / frame_duration;
    sound_end_.reset();
    return true;
}

/// A seek fails beyond the end of a file that is cut off. Bisection finds a place near that end, to read on from.
void RunEncoder::seek_short_of(std::chrono::seconds unreachable) {
    constexpr std::chrono::seconds near_enough{20};
    std::chrono::seconds reachable{0};
    while (unreachable - reachable > near_enough) {
        const std::chrono::seconds middle = (reachable + unreachable) / 2;
        (seek(middle) ? reachable : unreachable) = middle;
    }
    seek(reachable);
}

void RunEncoder::open() {
    reader_ = std::make_unique<AudioReader>(file_.share(), Warn());
    frame_.resize(static_cast<std::size_t>(frame_samples) * reader_->channels());
    next_frame_ = 0;
    sound_end_.reset();
}

/// Silence follows the end of the sound, as it does in the analysis.
void RunEncoder::read_frame() {
    const std::size_t samples = reader_->read(frame_);
    std::ranges::fill(std::span(frame_).subspan(samples * reader_->channels()), 0.0F);
    if (samples < frame_samples && !sound_end_) {
        sound_end_ = next_frame_ * frame_samples + static_cast<SampleIndex>(samples);
    }
    ++next_frame_;
}

EarlyEncoder::EarlyEncoder(InputFile file, AnalysisSettings settings, GrowingTrack& track)
    : thread_(encode_wanted_runs, std::move(file), std::move(settings), std::ref(track)) {}

}  // namespace ghostnote
