#include "common/model/texture/compact.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "common/base/random.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/model/texture/all_pole.hpp"
#include "common/model/texture/filter.hpp"
#include "common/model/texture/framing.hpp"

namespace ghostnote {
namespace {

constexpr double rate_codes_per_octave = 20;

constexpr std::size_t class_count = std::tuple_size_v<decltype(CompactTexture::classes)>;

/// The randomness of one voice in one frame, which needs no other frame's.
Random random_for(std::uint64_t seed, std::size_t voice, std::int64_t frame) {
    const std::uint64_t of_voice = Random(Random(seed).bits() + voice).bits();
    return Random(Random(of_voice + static_cast<std::uint64_t>(frame)).bits());
}

/// A class of event, decoded.
struct Voice {
    FrameFilter filter;
    std::vector<float> envelope;  ///< Powers over the first frame.
    double chance = 0;
    float spread_db = 0;
    float decay = 0;
    float first_power = 0;  ///< Of the first frame of an event of middling strength.

    /// The power of the event that begins in the frame that `random` belongs to, or 0.
    float draw_event(Random& random) const {
        if (!random.chance(chance)) {
            return 0;
        }
        return first_power * db_to_power(spread_db * static_cast<float>(2 * random.uniform() - 1));
    }
};

void decode_timing(const CompactTexture::EventClass& kind, Voice& voice) {
    voice.chance = compact_rate(kind.rate);
    voice.spread_db = compact_spread_step_db * static_cast<float>(kind.spread);
    voice.decay = compact_decay_step * static_cast<float>(kind.decay);
    const double nepers = voice.spread_db * std::numbers::ln10 / 10;
    const double mean_strength = nepers > 0 ? std::sinh(nepers) / nepers : 1;
    const double frames = (1 - std::pow(voice.decay, compact_event_frames)) / (1 - voice.decay);
    voice.first_power = static_cast<float>(level_power(kind.level) / (voice.chance * mean_strength * frames));
}

}  // namespace

double compact_rate(std::uint8_t code) {
    return std::exp2(-code / rate_codes_per_octave);
}

std::uint8_t compact_rate_code(double chance) {
    return nearest_code(-std::log2(chance) * rate_codes_per_octave);
}

class CompactTextureSynthesiser::State {
public:
    State() { voices_.fill({.filter = FrameFilter(framing_.bins()), .envelope = std::vector<float>(framing_.frame)}); }

    void render(const CompactTexture& texture, SampleIndex position, std::uint64_t seed, std::span<float> out) {
        if (texture != loaded_) {
            load(texture);
        }
        const auto hop = static_cast<SampleIndex>(framing_.hop());
        auto skip = static_cast<std::size_t>((position % hop + hop) % hop);
        std::int64_t frame = (position - static_cast<SampleIndex>(skip)) / hop;
        mixer_.clear();
        for (std::int64_t before = frame - framing_.frames_of_history(); before < frame; ++before) {
            next_hop(seed, before);
        }
        for (; !out.empty(); ++frame, skip = 0) {
            const std::span<const float> ready = next_hop(seed, frame).subspan(skip);
            const std::size_t count = std::min(ready.size(), out.size());
            std::ranges::transform(ready.first(count), out.begin(), [](float sample) {
                return std::clamp(sample, -max_compact_amplitude, max_compact_amplitude);
            });
            out = out.subspan(count);
        }
    }

private:
    void load(const CompactTexture& texture) {
        loaded_ = texture;
        frequency_axis_.draw(texture.din_colour, base_);
        design_unit_filter(base_, din_filter_);
        for (std::size_t index = 0; index < class_count; ++index) {
            const CompactTexture::EventClass& kind = texture.classes[index];
            Voice& voice = voices_[index];
            decode_timing(kind, voice);
            if (voice.first_power > 0) {
                frequency_axis_.draw(kind.colour, powers_);
                multiply(powers_, powers_, base_);
                design_unit_filter(powers_, voice.filter);
                time_axis_.draw(kind.envelope, voice.envelope);
            }
        }
    }

    void design_unit_filter(std::span<float> powers, FrameFilter& filter) {
        const float scale = 1 / mean_power(powers);
        std::ranges::transform(powers, powers.begin(), [scale](float power) { return power * scale; });
        designer_.design(powers, filter);
    }

    std::span<const float> next_hop(std::uint64_t seed, std::int64_t frame) {
        if (loaded_.din_level != 0) {
            add_noise(window_, level_power(loaded_.din_level), din_filter_, random_for(seed, class_count, frame));
        }
        for (std::size_t index = 0; index < class_count; ++index) {
            add_events(index, seed, frame);
        }
        return mixer_.advance();
    }

    /// Adds the event that begins in this frame, if one does, and the tails of those before it.
    void add_events(std::size_t index, std::uint64_t seed, std::int64_t frame) {
        const Voice& voice = voices_[index];
        float tails = 0;
        for (std::int64_t before = frame - compact_event_frames + 1; before < frame; ++before) {
            Random random = random_for(seed, index, before);
            tails = (tails + voice.draw_event(random)) * voice.decay;
        }
        Random random = random_for(seed, index, frame);
        const float onset = voice.draw_event(random);
        if (onset > 0) {
            // The envelope is turned by a random amount, or every event would fall on the grid of frames.
            std::ranges::rotate_copy(voice.envelope, voice.envelope.begin() + random.below(shape_.size()),
                                     shape_.begin());
            const float steady = tails / onset;
            std::ranges::transform(shape_, shape_.begin(), [steady](float power) { return power + steady; });
            to_envelope(shape_, window_);
            add_noise(shape_, onset + tails, voice.filter, random);
        } else if (tails > level_power(1)) {
            add_noise(window_, tails, voice.filter, random);
        }
    }

    /// The noise is uniform, four samples to a draw, which is several times quicker than `Random::noise`.
    void add_noise(std::span<const float> envelope, float power, const FrameFilter& filter, Random random) {
        const float gain = std::sqrt(3 * power) / 32768;
        for (std::size_t i = 0; i < excitation_.size(); i += 4) {
            const std::uint64_t bits = random.bits();
            for (std::size_t part = 0; part < 4; ++part) {
                const auto sample = static_cast<std::int16_t>(bits >> 16 * part);
                excitation_[i + part] = gain * static_cast<float>(sample);
            }
        }
        multiply(excitation_, excitation_, envelope);
        mixer_.add(excitation_, filter);
    }

    Framing framing_{sample_rate};
    AllPoleAxis frequency_axis_ = AllPoleAxis::over_frequency(framing_);
    AllPoleAxis time_axis_ = AllPoleAxis::over_time(framing_);
    FilterDesigner designer_{framing_};
    FrameMixer mixer_{framing_};
    std::vector<float> window_ = sine_window(framing_.frame);
    std::vector<float> base_ = std::vector<float>(framing_.bins());
    std::vector<float> powers_ = base_;
    std::vector<float> shape_ = window_;
    std::vector<float> excitation_ = window_;
    CompactTexture loaded_;
    FrameFilter din_filter_ = FrameFilter(framing_.bins());
    std::array<Voice, class_count> voices_;
};

CompactTextureSynthesiser::CompactTextureSynthesiser() : state_(std::make_unique<State>()) {}
CompactTextureSynthesiser::CompactTextureSynthesiser(CompactTextureSynthesiser&&) noexcept = default;
CompactTextureSynthesiser& CompactTextureSynthesiser::operator=(CompactTextureSynthesiser&&) noexcept = default;
CompactTextureSynthesiser::~CompactTextureSynthesiser() = default;

void CompactTextureSynthesiser::render(const CompactTexture& texture, SampleIndex position, std::uint64_t seed,
                                       std::span<float> out) {
    state_->render(texture, position, seed, out);
}

}  // namespace ghostnote
