#include "server/analysis/protection/live_protector.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/random.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {
namespace {

constexpr int live_reach = redundancy::reach_frames;

// Medians over real music: the damage that a trial leaves, in dB^2, which is about log-normal, and that of coding.
constexpr double typical_damage = 16;
constexpr double typical_damage_spread = 0.55;

RateCurve typical_curve(int channels, int bitrate) {
    constexpr RateCurve at_48_kbps_a_channel{2.4, 1.3};
    return {at_48_kbps_a_channel.damage(bitrate / (48'000.0 * channels)), at_48_kbps_a_channel.exponent};
}

/// libopus sends a byte a packet more than it is asked for.
double packet_bytes_at(int bitrate) {
    return bitrate / (8.0 * frames_per_second) + 1;
}

}  // namespace

LiveProtector::LiveProtector(const MarkovLoss& loss, int channels, int bitrate)
    : split_(loss, bitrate, packet_bytes_at(bitrate), typical_curve(channels, bitrate)),
      bytes_per_frame_(packet_bytes_at(bitrate)),
      copy_encoder_({channels, copy_bitrate_for(loss, bitrate)}),
      frames_(live_reach, Frame{.damage = 0}),
      recent_damage_(split_.concealed_damage(typical_damage)) {
    Random random(1);
    std::vector<FrameCosts> typical(10 * frames_per_second);
    for (FrameCosts& frame : typical) {
        frame = {split_.concealed_damage(typical_damage * std::exp(typical_damage_spread * random.noise())),
                 static_cast<float>(bytes_per_frame_)};
    }
    share_ = split_.best_share(typical);
    overlap_ = split_.planner().best_overlap(split_.estimated_costs(typical, share_), split_.price(share_));
    audio_bitrate_ = static_cast<int>((1 - share_) * bitrate);
}

void LiveProtector::push(std::span<const float> sound, std::size_t packet_bytes) {
    const ByteView copy = share_ > 0 ? copy_encoder_.encode(sound) : ByteView();
    frames_.push_back({.packet_bytes = static_cast<float>(packet_bytes), .copy = {copy.begin(), copy.end()}});
}

void LiveProtector::set_damage(FrameIndex frame, std::uint8_t code) {
    constexpr float memory_frames = 25;
    const float damage = split_.concealed_damage(damage_of_code(code));
    recent_damage_ += (damage - recent_damage_) / memory_frames;
    if (const FrameIndex index = frame - carrier_ + live_reach;
        index >= 0 && index < std::ssize(frames_) && frames_[index].damage < 0) {
        frames_[index].damage = damage;
    }
}

/// Frames that are still to come are taken to be like the last, or every carrier would seem to be the last chance.
std::vector<FrameCosts> LiveProtector::costs_around_carrier() const {
    std::vector<FrameCosts> costs(2 * live_reach + 1);
    for (int index = 0; index < std::ssize(costs); ++index) {
        const bool exists = index < std::ssize(frames_);
        const Frame& frame = exists ? frames_[index] : frames_.back();
        costs[index] = {exists && frame.damage >= 0 ? frame.damage : recent_damage_, frame.packet_bytes,
                        index + copy_distance() >= live_reach ? static_cast<float>(frame.copy.size()) : 0};
    }
    return costs;
}

LiveProtector::Repairs LiveProtector::next() {
    constexpr double saved_frames = 2 * frames_per_second;
    constexpr double price_range = 30;  // From when nothing is saved to when no more can be.
    const double most_saved = std::max(saved_frames * share_, 4.0) * bytes_per_frame_;
    saved_bytes_ = std::min(saved_bytes_ + bytes_per_frame_ - frames_[live_reach].packet_bytes, most_saved);
    const double price = split_.price(share_) * std::pow(price_range, 0.3 - saved_bytes_ / most_saved);
    const std::vector<FrameCosts> costs = costs_around_carrier();
    const Plan plan = split_.planner().plan(costs, price, Overlap::none, live_reach);
    const auto spend = [this](double bytes) {
        const bool can = bytes <= saved_bytes_;
        saved_bytes_ -= can ? bytes : 0;
        return can;
    };

    Repairs repairs;
    const redundancy::Members own = plan.parities[live_reach];
    const auto existing = (1U << std::min<FrameIndex>(carrier_, live_reach)) - 1;
    const auto members = static_cast<redundancy::Members>(
        overlapped(overlap_, own, static_cast<redundancy::Members>(earlier_members_)) & existing);
    if (members != 0 && spend(parity_bytes(members, std::span(costs).first(live_reach)))) {
        repairs.parity = members;
        earlier_members_ |= own;
        redundancy::for_each_member(own, live_reach, [this](FrameIndex index) { frames_[index].damage = 0; });
    }
    const int copied = live_reach - copy_distance();
    if (Frame& frame = frames_[copied];
        plan.copied[copied] && spend(static_cast<double>(frame.copy.size() + redundancy::Repair::head_bytes))) {
        frame.damage = 0;
        repairs.copy = std::exchange(frame.copy, {});
    }
    frames_.pop_front();
    earlier_members_ <<= 1U;
    ++carrier_;
    return repairs;
}

}  // namespace ghostnote
