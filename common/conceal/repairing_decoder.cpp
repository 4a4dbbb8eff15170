#include "common/conceal/repairing_decoder.hpp"

#include <algorithm>
#include <vector>

#include "common/codec/opus.hpp"
#include "common/conceal/concealer.hpp"
#include "common/conceal/overlap.hpp"

namespace ghostnote {
namespace {

static_assert(RepairingDecoder::max_look_ahead_frames == Gap::max_closed_frames + Gap::max_frames_after - 1);

/// A long gap fades out: by then the listener should know that the stream has stopped. In frames from its start.
struct Fade {
    int begins;
    int ends;
};
constexpr Fade described_fade{.begins = 75, .ends = 150};

/// It comes much sooner when there is no header to say what the music does.
constexpr Fade undescribed_fade{.begins = 3, .ends = 25};

/// The gain that a frame of the gap ends with, if it starts with `gain`.
float next_gain(float gain, const Gap& gap, Fade fade) {
    if (gap.closed()) {
        return gain + (1 - gain) / static_cast<float>(gap.frames_left);
    }
    const float step = 1 / static_cast<float>(fade.ends - fade.begins);
    return gap.frames_so_far < fade.begins ? gain : gain < 1.5F * step ? 0 : gain - step;
}

void apply_fade(float from, float to, GapAudio& fill) {
    for (int channel = 0; channel < fill.channels(); ++channel) {
        const std::span<float> samples = fill.at(channel, 0, spoiled_samples);
        for (int i = 0; i < spoiled_samples; ++i) {
            samples[i] *= from + (to - from) * static_cast<float>(std::min(i, frame_samples)) / frame_samples;
        }
    }
}

}  // namespace

/// Keeps the history, and fills lost frames from it and from the descriptions.
class RepairingDecoder::GapFiller {
public:
    explicit GapFiller(const DecoderSettings& settings)
        : settings_(settings),
          history_(settings.channels, settings.effort.history_samples),
          concealer_(settings.channels, settings.effort),
          joiner_(settings.channels, settings.independent_packets),
          look_ahead_decoder_(settings.channels),
          fill_(settings.channels),
          frame_(static_cast<std::size_t>(frame_samples) * settings.channels) {}

    void restart() {
        history_.forget_all();
        joiner_.reset();
        lost_so_far_ = 0;
        gain_ = 1;
    }

    void received(FrameIndex frame, std::span<float> out) {
        joiner_.join_received(out);
        history_.store(frame, out, false);
        lost_so_far_ = 0;
        gain_ = 1;
    }

    Source lost(FrameIndex frame, std::span<const ByteView> packets, const DescriptionStore& descriptions,
                Decoder& decoder, std::span<float> out) {
        pass_over(decoder, out);
        const Gap gap = look_ahead(frame, packets, decoder);
        const float last_gain = gain_;
        gain_ = next_gain(gain_, gap, last_described(gap, descriptions) != nullptr ? described_fade : undescribed_fade);
        lost_so_far_ = std::min(lost_so_far_ + 1, longest_counted_gap);

        if (last_gain == 0 && gain_ == 0) {
            fill_.clear();
            joiner_.join_lost(fill_, out);
            history_.forget(frame);
            return Source::silence;
        }
        concealer_.open(gap, history_, descriptions);
        const Source source = concealer_.fill(settings_.method, fill_);
        if (last_gain == 1 && gain_ == 1) {
            joiner_.join_lost(fill_, out);
            history_.store(frame, out, true);
        } else {
            // The history keeps the fill at its full strength, to agree with the header's levels.
            store_fill(frame);
            apply_fade(last_gain, gain_, fill_);
            joiner_.join_lost(fill_, out);
        }
        return source;
    }

private:
    static constexpr int longest_counted_gap = max_lag / frame_samples / 2;

    /// Takes a decoder past a lost frame.
    void pass_over(Decoder& decoder, std::span<float> out) const {
        if (settings_.independent_packets) {
            decoder.skip(out);
        } else {
            decoder.conceal(out);
        }
    }

    /// If the gap's end is near, decodes the frames after it into the history. A copy of the decoder does that, since
    /// a late packet may yet arrive for the frames between.
    Gap look_ahead(FrameIndex frame, std::span<const ByteView> packets, const Decoder& decoder) {
        Gap gap{.frame = frame, .frames_so_far = lost_so_far_};
        const auto next_good = std::find_if(packets.begin() + 1, packets.end(), is_one_frame);
        gap.frames_left = static_cast<int>(next_good - packets.begin());
        if (next_good == packets.end() || gap.frames_left > settings_.effort.closed_frames) {
            return gap;
        }
        look_ahead_decoder_ = decoder;
        for (int lost = 1; lost < gap.frames_left; ++lost) {
            pass_over(look_ahead_decoder_, frame_);
        }
        for (const ByteView packet : packets.subspan(gap.frames_left)) {
            if (gap.frames_after == Gap::max_frames_after || !look_ahead_decoder_.decode(packet, frame_)) {
                break;
            }
            history_.store(frame + gap.frames_left + gap.frames_after++, frame_, false);
        }
        return gap;
    }

    void store_fill(FrameIndex frame) {
        for (int channel = 0; channel < settings_.channels; ++channel) {
            const std::span<const float> samples = fill_.at(channel, 0, frame_samples);
            for (int i = 0; i < frame_samples; ++i) {
                frame_[i * settings_.channels + channel] = samples[i];
            }
        }
        history_.store(frame, frame_, true);
    }

    DecoderSettings settings_;
    History history_;
    Concealer concealer_;
    OverlapJoiner joiner_;
    Decoder look_ahead_decoder_;
    GapAudio fill_;
    std::vector<float> frame_;
    int lost_so_far_ = 0;
    float gain_ = 1;
};

RepairingDecoder::RepairingDecoder(const DecoderSettings& settings)
    : method_(settings.method), decoder_(settings.channels) {
    if (method_ == Method::repeat_plain) {
        last_frame_.resize(static_cast<std::size_t>(frame_samples) * settings.channels);
    } else if (method_ != Method::opus && method_ != Method::silence) {
        filler_ = std::make_unique<GapFiller>(settings);
    }
}

RepairingDecoder::RepairingDecoder(RepairingDecoder&&) noexcept = default;
RepairingDecoder& RepairingDecoder::operator=(RepairingDecoder&&) noexcept = default;
RepairingDecoder::~RepairingDecoder() = default;

Source RepairingDecoder::decode(FrameIndex frame, std::span<const ByteView> packets,
                                const DescriptionStore& descriptions, std::span<float> out) {
    if (frame != next_frame_) {
        restart();
    }
    next_frame_ = frame + 1;
    if (!decoder_.decode(packets.front(), out)) {
        return filler_ ? filler_->lost(frame, packets, descriptions, decoder_, out) : conceal_plainly(out);
    }
    if (filler_) {
        filler_->received(frame, out);
    }
    std::copy_n(out.begin(), last_frame_.size(), last_frame_.begin());
    return Source::packet;
}

void RepairingDecoder::restart() {
    decoder_.reset();
    std::ranges::fill(last_frame_, 0.0F);
    if (filler_) {
        filler_->restart();
    }
}

Source RepairingDecoder::conceal_plainly(std::span<float> out) {
    decoder_.conceal(out);
    if (method_ == Method::repeat_plain) {
        std::ranges::copy(last_frame_, out.begin());
        return Source::repeat_plain;
    }
    if (method_ == Method::silence) {
        std::ranges::fill(out, 0.0F);
        return Source::silence;
    }
    return Source::opus;
}

}  // namespace ghostnote
