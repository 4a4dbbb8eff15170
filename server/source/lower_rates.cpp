#include "server/source/lower_rates.hpp"

#include <algorithm>
#include <tuple>
#include <vector>

#include "common/codec/opus.hpp"

namespace ghostnote {

std::shared_ptr<const Track> transcode(const StreamSource& source, int bitrate, FrameIndex begin, FrameIndex end) {
    constexpr FrameIndex settling_frames = 4;
    const int channels = source.info().facts.channels;
    const std::size_t frame_values = static_cast<std::size_t>(frame_samples) * channels;
    const FrameIndex first = std::max<FrameIndex>(begin - settling_frames, 0);

    // One frame more is decoded, since the encoder reads ahead by its own delay.
    std::vector<float> sound((end + 1 - first) * frame_values);
    Decoder decoder(channels);
    PacketRange range;
    for (FrameIndex frame = first; frame <= end; ++frame) {
        const auto found = range.holds(frame) ? range : source.packets_at(frame);
        if (!found) {
            return nullptr;
        }
        range = *found;
        const auto samples = std::span(sound).subspan((frame - first) * frame_values, frame_values);
        if (!range.holds(frame) || !decoder.decode(range.packet(frame), samples)) {
            decoder.skip(samples);
        }
    }

    Encoder encoder({channels, bitrate});
    const auto input = std::span(sound).subspan(static_cast<std::size_t>(encoder.pre_skip()) * channels);
    auto track = std::make_shared<Track>();
    for (FrameIndex frame = first; frame < end; ++frame) {
        const ByteView packet = encoder.encode(input.subspan((frame - first) * frame_values, frame_values));
        if (packet.empty()) {
            return nullptr;
        }
        if (frame >= begin) {
            track->packets.push_back(packet);
        }
    }
    return track;
}

bool LowerRates::Key::operator<(const Key& other) const {
    if (source.owner_before(other.source) || other.source.owner_before(source)) {
        return source.owner_before(other.source);
    }
    return std::tie(bitrate, run) < std::tie(other.bitrate, other.run);
}

std::optional<PacketRange> LowerRates::packets_at(const std::shared_ptr<const StreamSource>& source, int bitrate,
                                                  FrameIndex frame) {
    constexpr FrameIndex runs_ahead = 2;
    const FrameIndex run = frame / run_frames;
    const std::scoped_lock lock(mutex_);
    for (Key key{source, bitrate, run}; key.run <= run + runs_ahead && wanted_.size() < max_wanted; ++key.run) {
        if (runs_.try_emplace(key).second) {
            wanted_.push_back(key);
            changed_.notify_one();
        }
    }
    const auto found = runs_.find({source, bitrate, run});
    if (found == runs_.end() || !found->second.track) {
        return std::nullopt;
    }
    by_use_.splice(by_use_.begin(), by_use_, found->second.place);
    return PacketRange{found->second.track, run * run_frames, (run + 1) * run_frames, run * run_frames};
}

bool LowerRates::make_next() {
    std::unique_lock lock(mutex_);
    if (wanted_.empty()) {
        return false;
    }
    const Key key = wanted_.front();
    wanted_.pop_front();
    lock.unlock();
    const auto source = key.source.lock();
    const auto track =
        source ? transcode(*source, key.bitrate, key.run * run_frames, (key.run + 1) * run_frames) : nullptr;
    lock.lock();
    if (!track) {
        runs_.erase(key);
        return true;
    }
    ++made_;
    runs_[key] = {track, by_use_.insert(by_use_.begin(), key)};
    while (by_use_.size() > max_runs || (!by_use_.empty() && by_use_.back().source.expired())) {
        runs_.erase(by_use_.back());
        by_use_.pop_back();
    }
    return true;
}

void LowerRates::work() {
    while (true) {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return stopped_ || !wanted_.empty(); });
        if (stopped_) {
            return;
        }
        lock.unlock();
        make_next();
    }
}

void LowerRates::stop() {
    const std::scoped_lock lock(mutex_);
    stopped_ = true;
    changed_.notify_all();
}

std::size_t LowerRates::made() const {
    const std::scoped_lock lock(mutex_);
    return made_;
}

}  // namespace ghostnote
