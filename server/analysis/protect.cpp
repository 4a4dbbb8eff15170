#include "server/analysis/protect.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/base/error.hpp"
#include "common/codec/opus.hpp"
#include "common/measure/damage.hpp"
#include "server/analysis/protection/planner.hpp"

namespace ghostnote {
namespace {

/// The shares of the audio's bytes that redundancy may take. Less than the least is not worth a second encoding.
constexpr double least_share = 0.005;
constexpr double most_share = 0.5;

constexpr int least_copy_bitrate = 8000;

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

/// How the damage of coding rises as the bit rate falls: a power law through two measured points.
class RateCurve {
public:
    RateCurve(const Audio& sample, int bitrate, int lower_bitrate) : at_full_rate_(coding_damage(sample, bitrate)) {
        constexpr double flattest = 0.5;
        const double rise = coding_damage(sample, lower_bitrate) / at_full_rate_;
        exponent_ = std::max(std::log(rise) / std::log(static_cast<double>(bitrate) / lower_bitrate), flattest);
    }

    /// `kept` is a share of the full bit rate.
    [[nodiscard]] double damage(double kept) const { return at_full_rate_ * std::pow(kept, -exponent_); }

    /// The damage that is added for each further share taken away.
    [[nodiscard]] double slope(double kept) const { return exponent_ * damage(kept) / kept; }

private:
    double at_full_rate_;
    double exponent_;
};

/// A copy is heard only when its frame is lost. It has the right size when a byte more would take as much expected
/// damage off the copy as off the audio. With damage falling as rate^-1.7, that is at loss^(1 / 2.7) of the rate.
int copy_bitrate_for(const MarkovLoss& loss, int audio_bitrate) {
    constexpr double exponent = 1 / 2.7;
    const double share = std::min(std::pow(loss_rate(loss), exponent), 1 - most_share);
    return std::max(static_cast<int>(share * audio_bitrate), least_copy_bitrate);
}

/// The factor on the damage that the trials found. They lost one frame at a time, and a frame in a burst has less sound
/// around it to be predicted from. The loss rate is not 0.
double burst_factor(const MarkovLoss& loss) {
    constexpr double alone = 0.8;
    constexpr double in_burst = 1.7;
    const double chance_that_burst_ends =
        chance_of(loss, std::array{PacketFate::lost, PacketFate::arrives}) / loss_rate(loss);
    return std::lerp(alone, in_burst, 1 - chance_that_burst_ends);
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

/// Weighs audio against redundancy for one track.
class BitrateSplit {
public:
    BitrateSplit(const Track& track, const Audio& sample, int audio_bitrate, const MarkovLoss& loss)
        : track_(track),
          burst_factor_(burst_factor(loss)),
          copy_bitrate_(copy_bitrate_for(loss, audio_bitrate)),
          copy_share_(static_cast<double>(copy_bitrate_) / audio_bitrate),
          curve_(sample, audio_bitrate, copy_bitrate_),
          planner_(loss, curve_.damage(copy_share_) - curve_.damage(1)) {}

    [[nodiscard]] int copy_bitrate() const { return copy_bitrate_; }
    [[nodiscard]] int copy_distance() const { return planner_.copy_distance(); }

    /// The share at which the repairs that are worth their price just use it up. 0 if too few are.
    [[nodiscard]] double best_share() const {
        constexpr int refinements = 7;
        const auto is_used_up = [this](double share) { return estimated_plan(share).bytes >= share * all_bytes(); };
        if (!is_used_up(least_share)) {
            return 0;
        }
        double used_up = least_share;
        double too_much = most_share;
        for (int round = 0; round < refinements; ++round) {
            const double middle = (used_up + too_much) / 2;
            (is_used_up(middle) ? used_up : too_much) = middle;
        }
        return used_up;
    }

    /// The plan for a share, with the sizes of packets guessed from those at the full rate.
    [[nodiscard]] Plan estimated_plan(double share) const {
        return planner_.plan(costs(track_.packets, 1 - share, track_.packets, copy_share_), price(share));
    }

    /// The plan that fills what these packets leave. `copies` may be empty.
    [[nodiscard]] Plan final_plan(double share, const PacketList& packets, const PacketList& copies) const {
        const double left = all_bytes() - static_cast<double>(packets.bytes());
        return planner_.plan_within(costs(packets, 1, copies, 1), left, price(share));
    }

private:
    [[nodiscard]] double all_bytes() const { return static_cast<double>(track_.packets.bytes()); }

    /// The damage that is added to the whole track for each byte that is taken from its audio.
    [[nodiscard]] double price(double share) const {
        return curve_.slope(1 - share) * static_cast<double>(track_.packets.size()) / all_bytes();
    }

    [[nodiscard]] std::vector<FrameCosts> costs(const PacketList& packets, double packet_scale,
                                                const PacketList& copies, double copy_scale) const {
        const auto size = [](const PacketList& list, FrameIndex frame, double scale) {
            return frame < list.size() ? static_cast<float>(scale * static_cast<double>(list[frame].size())) : 0;
        };
        std::vector<FrameCosts> all(track_.damage.size());
        for (FrameIndex frame = 0; frame < std::ssize(all); ++frame) {
            all[frame] = {static_cast<float>(burst_factor_ * damage_of_code(track_.damage[frame])),
                          size(packets, frame, packet_scale), size(copies, frame, copy_scale)};
        }
        return all;
    }

    const Track& track_;
    double burst_factor_;
    int copy_bitrate_;
    double copy_share_;
    RateCurve curve_;
    Planner planner_;
};

}  // namespace

void protect(Track& track, TemporaryAudio& input, int audio_bitrate, const LossModel& loss) {
    const MarkovLoss chain = markov_chain_of(loss);
    if (track.packets.size() <= redundancy::reach_frames || loss_rate(chain) <= 0) {
        return;
    }
    const BitrateSplit split(track, sample_of(track, input), audio_bitrate, chain);
    const double share = split.best_share();
    if (share == 0) {
        return;
    }
    const std::vector<bool> copied = split.estimated_plan(share).copied;
    const bool has_copies = std::find(copied.begin(), copied.end(), true) != copied.end();
    const PacketList copies = has_copies ? encode_again(track, input, split.copy_bitrate()) : PacketList();
    PacketList packets = encode_again(track, input, static_cast<int>((1 - share) * audio_bitrate));

    Plan plan = split.final_plan(share, packets, copies);
    if (plan.bytes == 0) {
        return;
    }
    track.packets = std::move(packets);
    track.protection.parities = std::move(plan.parities);
    track.protection.copy_distance = split.copy_distance();
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        track.protection.copies.push_back(plan.copied[frame] ? copies[frame] : ByteView());
    }
}

}  // namespace ghostnote
