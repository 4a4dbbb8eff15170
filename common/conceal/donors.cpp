#include "common/conceal/donors.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "common/base/random.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/interpolator.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/beat.hpp"

namespace ghostnote {
namespace {

constexpr int reach = Interpolator::reach;

/// Each pointer counts for this much of the one before it.
constexpr float next_rank_weight = 0.85F;

/// A passage that was itself lost counts for this much of one that was received.
constexpr float concealed_weight = 0.7F;

int lag_at(const DescriptionStore& descriptions, FrameIndex frame) {
    const FrameDescription* described = descriptions.frame(frame);
    return described == nullptr ? 0 : described->lag;
}

// Among this many lengths, one is very close to a whole number of periods of any note from 40 Hz up.
constexpr int shortest_sustain = 200;
constexpr int longest_sustain = 1200;

constexpr int sustain_window = 480;
constexpr float least_sustain_likeness = 0.95F;

/// 1 if the window that ends at position 0 is the same as the one `loop` earlier.
float loop_likeness(const GapAudio& sound, int loop) {
    float shared = 0;
    float total = 1e-12F;
    for (int channel = 0; channel < sound.channels(); ++channel) {
        const std::span<const float> last = sound.at(channel, -sustain_window, sustain_window);
        const std::span<const float> earlier = sound.at(channel, -sustain_window - loop, sustain_window);
        shared += 2 * dot(last, earlier);
        total += energy(last) + energy(earlier);
    }
    return shared / total;
}

/// Calls `visit` for each hit whose entry is known and sounds between two positions in the gap, the earliest first.
template <typename Visit>
void visit_hits(const Gap& gap, const DescriptionStore& descriptions, int from, int to, Visit visit) {
    const SampleIndex earliest = gap.start() + from - beat_samples;
    for (FrameIndex frame = earliest / frame_samples; frame * frame_samples < gap.start() + to; ++frame) {
        const FrameDescription* described = descriptions.frame(frame);
        if (described == nullptr || !described->hit || described->hit->entry >= descriptions.codebook().size() ||
            descriptions.codebook()[described->hit->entry].energy == 0) {
            continue;
        }
        if (const Hit hit = described->hit->in_frame(frame); hit.start > earliest && hit.start < gap.start() + to) {
            visit(hit, static_cast<int>(hit.start - gap.start()));
        }
    }
}

/// Mixes two unrelated channels so that their balance and correlation become those of `music`.
void place_like(const GapAudio& music, int from, int count, GapAudio& sound) {
    constexpr int length = GapAudio::end - GapAudio::first;
    const std::span<const float> music_left = music.at(0, GapAudio::first, length);
    const std::span<const float> music_right = music.at(1, GapAudio::first, length);
    const float left_energy = energy(music_left);
    const float total = left_energy + energy(music_right);
    constexpr float usual_correlation = 0.7F;
    const float shared = total > 0 ? std::clamp(correlation(music_left, music_right), -1.0F, 1.0F) : usual_correlation;
    const float left_share = total > 0 ? left_energy / total : 0.5F;
    const float left_gain = std::sqrt(2 * left_share);
    const float right_gain = std::sqrt(2 * (1 - left_share));

    const std::span<float> left = sound.at(0, from, count);
    const std::span<float> right = sound.at(1, from, count);
    for (int i = 0; i < count; ++i) {
        right[i] = right_gain * (shared * left[i] + std::sqrt(1 - shared * shared) * right[i]);
        left[i] *= left_gain;
    }
}

}  // namespace

const FrameDescription* last_described(const Gap& gap, const DescriptionStore& descriptions) {
    constexpr int frames_before_gap = 10;
    for (int age = 0; age <= gap.frames_so_far + frames_before_gap; ++age) {
        if (const FrameDescription* described = descriptions.frame(gap.frame - age)) {
            return described;
        }
    }
    return nullptr;
}

Pointers::Pointers(const Gap& gap, const DescriptionStore& descriptions, const History& history, std::size_t most)
    : most_(most) {
    const int own = lag_at(descriptions, gap.frame);
    consider(own, gap, history);
    own_is_intact_ = count_ == 1 && history.coverage(gap.start() - own, spoiled_samples).received == 1;

    // Where the descriptions have run out, the last pointers carry on.
    constexpr int furthest_neighbour = 50;
    const int furthest = furthest_neighbour + (descriptions.frame(gap.frame) == nullptr ? gap.frames_so_far : 0);
    for (int distance = 1; distance <= furthest && count_ < most; ++distance) {
        consider(lag_at(descriptions, gap.frame + std::min(distance, furthest_neighbour)), gap, history);
        consider(lag_at(descriptions, gap.frame - distance), gap, history);
    }
}

void Pointers::consider(int lag, const Gap& gap, const History& history) {
    constexpr int same_passage_samples = 100;
    const auto is_same = [lag](const Pointer& other) { return std::abs(other.lag - lag) < same_passage_samples; };
    if (count_ == most_ || lag < min_lag || lag > max_lag || std::ranges::any_of(all(), is_same)) {
        return;
    }
    // A passage inside this very gap would make a loop, and a short loop buzzes.
    constexpr int shortest_loop = sample_rate / 5;
    if (lag < shortest_loop && lag < gap.frames_so_far * frame_samples + spoiled_samples / 2) {
        return;
    }
    const History::Coverage held = history.coverage(gap.start() - lag, spoiled_samples);
    if (held.received + held.concealed > 0.999F) {
        const float rank_weight = std::pow(next_rank_weight, static_cast<float>(count_));
        pointers_[count_++] = {lag, rank_weight * (held.received + concealed_weight * held.concealed)};
    }
}

void cut_passage(const DonorInput& input, int lag, GapAudio& out) {
    const int end = input.gap.samples() + reach;
    const int held = std::min(end, lag);
    input.history.read(input.gap.start() - lag, -reach, reach + held, out);
    for (int channel = 0; channel < out.channels(); ++channel) {
        std::ranges::copy(input.prediction.at(channel, 0, end - held), out.at(channel, held, end - held).begin());
    }
}

int repetition_lag(const Gap& gap) {
    constexpr int choice = 5 * frame_samples;
    const int further = gap.frames_so_far == 0 ? 0 : static_cast<int>(Random(gap.frame).below(choice));
    return gap.frames_so_far * frame_samples + spoiled_samples + further;
}

std::optional<int> find_sustain(const Gap& gap, const History& history, GapAudio& scratch) {
    constexpr int span = longest_sustain + sustain_window;
    history.read(gap.start() - gap.frames_so_far * frame_samples, -span, span, scratch);
    std::optional<int> best;
    float best_likeness = least_sustain_likeness;
    for (int loop = shortest_sustain; loop <= longest_sustain; ++loop) {
        if (const float likeness = loop_likeness(scratch, loop); likeness > best_likeness) {
            best = loop;
            best_likeness = likeness;
        }
    }
    return best;
}

void cut_sustain(const Gap& gap, const History& history, int loop, GapAudio& out) {
    const int lost = gap.frames_so_far * frame_samples;
    const int end = gap.samples() + reach;
    const int held = std::max(reach - lost, 0);
    history.read(gap.start(), -reach, held, out);
    for (int position = held - reach; position < end;) {
        const int phase = (lost + position) % loop;
        const int count = std::min(loop - phase, end - position);
        history.read(gap.start() - lost - loop + phase - position, position, count, out);
        position += count;
    }
}

BeatDonor::BeatDonor() : sounds_(default_codebook_entries) {}

bool BeatDonor::has_sound(const Gap& gap, const DescriptionStore& descriptions) {
    bool found = false;
    visit_hits(gap, descriptions, 0, spoiled_samples, [&found](const Hit&, int) { found = true; });
    return found;
}

void BeatDonor::render(const DonorInput& input, const DescriptionStore& descriptions, GapAudio& out) {
    // A background that held the start of the hit would sound it a second time.
    int lag = repetition_lag(input.gap);
    visit_hits(input.gap, descriptions, 0, spoiled_samples,
               [&lag](const Hit&, int position) { lag = std::max(lag, spoiled_samples - position); });
    cut_passage(input, lag, out);

    const int end = input.gap.samples() + reach;
    visit_hits(input.gap, descriptions, -reach, end, [&](const Hit& hit, int position) {
        const int from = std::max(position, -reach);
        const int count = std::min(position + beat_samples, end) - from;
        const std::span<const float> sound = sound_of(descriptions, hit.entry).subspan(from - position, count);
        for (int channel = 0; channel < out.channels(); ++channel) {
            add_scaled(out.at(channel, from, count), sound, hit.gain);
        }
    });
}

std::span<const float> BeatDonor::sound_of(const DescriptionStore& descriptions, std::size_t entry) {
    if (!descriptions.pcm_entries().empty()) {
        return descriptions.pcm_entries().subspan(entry * beat_samples, beat_samples);
    }
    const Codebook& codebook = descriptions.codebook();
    SynthesisedEntry& sound = sounds_[entry % sounds_.size()];
    if (sound.parameters != codebook[entry]) {
        sound.parameters = codebook[entry];
        synthesise_beat(codebook[entry], sound.samples);
    }
    return sound.samples;
}

bool ModelDonor::has_sound(const Gap& gap, const DescriptionStore& descriptions) {
    // Without levels to hold it to, the model might be noise in what should be silence.
    return descriptions.frame(gap.frame) != nullptr && descriptions.texture(gap.frame);
}

void ModelDonor::render(const DonorInput& input, const DescriptionStore& descriptions, GapAudio& out) {
    const CompactTexture texture = descriptions.texture(input.gap.frame).value_or(CompactTexture{});
    const int count = input.gap.samples() + 2 * reach;
    for (int channel = 0; channel < out.channels(); ++channel) {
        synthesiser_.render(texture, input.gap.start() - reach, channel, out.at(channel, -reach, count));
    }
    if (out.channels() == 2) {
        place_like(input.prediction, -reach, count, out);
    }
}

}  // namespace ghostnote
