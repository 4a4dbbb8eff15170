#include "server/analysis/protect.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/error.hpp"
#include "common/codec/opus.hpp"
#include "common/measure/damage.hpp"
#include "server/analysis/protection/bitrate_split.hpp"

namespace ghostnote {
namespace {

/// Short stretches from all over the track, end to end.
Audio sample_of(const Track& track, TemporaryAudio& input) {
    constexpr FrameIndex stretches = 12;
    constexpr FrameIndex stretch_frames = 20;
    const FrameIndex frames = track.packets.size();
    const FrameIndex stride = std::max(frames / stretches, stretch_frames);
    Audio sample{.channels = track.facts.channels};
    std::vector<float> frame(static_cast<std::size_t>(frame_samples) * sample.channels);
    for (FrameIndex start = (stride - stretch_frames) / 2; start < frames; start += stride) {
        for (FrameIndex index = start; index < std::min(start + stretch_frames, frames); ++index) {
            input.read(index * frame_samples, frame);
            sample.interleaved.insert(sample.interleaved.end(), frame.begin(), frame.end());
        }
    }
    return sample;
}

/// The damage that coding alone does to each frame, on the scale of `Track::damage`.
double coding_damage(Audio sample, int bitrate) {
    constexpr double inaudible = 1e-4;
    Encoder encoder({sample.channels, bitrate});
    Decoder decoder(sample.channels);
    Audio coded = sample;
    const std::size_t step = static_cast<std::size_t>(frame_samples) * sample.channels;
    for (std::size_t start = 0; start < coded.interleaved.size(); start += step) {
        const auto frame = std::span(coded.interleaved).subspan(start, step);
        if (!decoder.decode(encoder.encode(frame), frame)) {
            decoder.conceal(frame);
        }
    }
    const int lag = encoder.pre_skip() * sample.channels;
    coded.interleaved.erase(coded.interleaved.begin(), coded.interleaved.begin() + lag);
    sample.interleaved.resize(coded.interleaved.size());
    const Damage damage = measure_damage(sample, coded);
    return damage.envelope + detail_weight * damage.detail + inaudible;
}

RateCurve measure_curve(const Audio& sample, int bitrate, int lower_bitrate) {
    constexpr double flattest = 0.5;
    const double at_full_rate = coding_damage(sample, bitrate);
    const double rise = coding_damage(sample, lower_bitrate) / at_full_rate;
    return {at_full_rate, std::max(std::log(rise) / std::log(static_cast<double>(bitrate) / lower_bitrate), flattest)};
}

PacketList encode_again(const Track& track, TemporaryAudio& input, int bitrate) {
    Encoder encoder({track.facts.channels, bitrate});
    std::vector<float> frame(static_cast<std::size_t>(frame_samples) * track.facts.channels);
    PacketList packets;
    for (FrameIndex index = 0; index < track.packets.size(); ++index) {
        input.read(index * frame_samples, frame);
        const ByteView packet = encoder.encode(frame);
        if (packet.empty()) {
            throw Error("{}: libopus cannot encode it", track.facts.title);
        }
        packets.push_back(packet);
    }
    return packets;
}

std::vector<FrameCosts> costs_of(const Track& track, const BitrateSplit& split, const PacketList& packets,
                                 const PacketList& copies) {
    const auto size = [](const PacketList& list, FrameIndex frame) {
        return frame < list.size() ? static_cast<float>(list[frame].size()) : 0;
    };
    std::vector<FrameCosts> costs(track.damage.size());
    for (FrameIndex frame = 0; frame < std::ssize(costs); ++frame) {
        costs[frame] = {split.concealed_damage(damage_of_code(track.damage[frame])), size(packets, frame),
                        size(copies, frame)};
    }
    return costs;
}

}  // namespace

void protect(Track& track, TemporaryAudio& input, int audio_bitrate, const LossModel& loss) {
    const MarkovLoss chain = markov_chain_of(loss);
    if (track.packets.size() <= redundancy::reach_frames || loss_rate(chain) <= 0) {
        return;
    }
    const int copy_bitrate = copy_bitrate_for(chain, audio_bitrate);
    const auto all_bytes = static_cast<double>(track.packets.bytes());
    const BitrateSplit split(chain, audio_bitrate, all_bytes / static_cast<double>(track.packets.size()),
                             measure_curve(sample_of(track, input), audio_bitrate, copy_bitrate));
    const std::vector<FrameCosts> at_full_rate = costs_of(track, split, track.packets, {});
    const double share = split.best_share(at_full_rate);
    if (share == 0) {
        return;
    }
    const std::vector<bool> copied = split.estimated_plan(at_full_rate, share).copied;
    const bool has_copies = std::find(copied.begin(), copied.end(), true) != copied.end();
    const PacketList copies = has_copies ? encode_again(track, input, copy_bitrate) : PacketList();
    PacketList packets = encode_again(track, input, static_cast<int>((1 - share) * audio_bitrate));

    const Planner& planner = split.planner();
    const std::vector<FrameCosts> costs = costs_of(track, split, packets, copies);
    Plan plan = planner.plan_within(costs, all_bytes - static_cast<double>(packets.bytes()), split.price(share),
                                    planner.best_overlap(costs, split.price(share)));
    if (plan.bytes == 0) {
        return;
    }
    track.packets = std::move(packets);
    track.protection.parities = std::move(plan.parities);
    track.protection.copy_distance = planner.copy_distance();
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        track.protection.copies.push_back(plan.copied[frame] ? copies[frame] : ByteView());
    }
}

}  // namespace ghostnote
