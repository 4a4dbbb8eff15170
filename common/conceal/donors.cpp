#include "common/conceal/donors.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/random.hpp"
#include "common/conceal/splicer.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/beat.hpp"

namespace ghostnote {
namespace {

constexpr int reach = Splicer::reach;

/// Calls `visit` for each hit whose entry is known and sounds between two positions in the gap, the earliest first.
template <typename Visit>
void visit_hits(const Gap& gap, const DescriptionStore& descriptions, int from, int to, Visit visit) {
    const SampleIndex earliest = gap.start() + from - beat_samples;
    for (FrameIndex frame = earliest / frame_samples; frame * frame_samples < gap.start() + to; ++frame) {
        const FrameDescription* described = descriptions.frame(frame);
        if (described == nullptr || !described->hit || described->hit->entry >= descriptions.codebook().size()) {
            continue;
        }
        if (const Hit hit = described->hit->in_frame(frame); hit.start > earliest && hit.start < gap.start() + to) {
            visit(hit, static_cast<int>(hit.start - gap.start()));
        }
    }
}

/// Mixes two unrelated channels so that their balance and correlation become those of `music`.
void place_like(const Excerpt& music, int from, int count, Excerpt& sound) {
    constexpr int length = Excerpt::end - Excerpt::first;
    const std::span<const float> music_left = music.at(0, Excerpt::first, length);
    const std::span<const float> music_right = music.at(1, Excerpt::first, length);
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

void cut_passage(const Past& past, int lag, Excerpt& out) {
    const int end = past.gap.samples() + reach;
    const int held = std::min(end, lag);
    past.history.read(past.gap.start() - lag, -reach, reach + held, out);
    for (int channel = 0; channel < out.channels(); ++channel) {
        std::ranges::copy(past.prediction.at(channel, 0, end - held), out.at(channel, held, end - held).begin());
    }
}

int repetition_lag(const Gap& gap) {
    constexpr int choice = 5 * frame_samples;
    const int further = gap.frames_so_far == 0 ? 0 : static_cast<int>(Random(gap.frame).below(choice));
    return gap.frames_so_far * frame_samples + spoiled_samples + further;
}

BeatDonor::BeatDonor() : sounds_(default_codebook_entries) {}

bool BeatDonor::has_sound(const Gap& gap, const DescriptionStore& descriptions) {
    bool found = false;
    visit_hits(gap, descriptions, 0, spoiled_samples, [&found](const Hit&, int) { found = true; });
    return found;
}

void BeatDonor::render(const Past& past, const DescriptionStore& descriptions, Excerpt& out) {
    // A background that held the start of the hit would sound it a second time.
    int lag = repetition_lag(past.gap);
    visit_hits(past.gap, descriptions, 0, spoiled_samples,
               [&lag](const Hit&, int position) { lag = std::max(lag, spoiled_samples - position); });
    cut_passage(past, lag, out);

    const int end = past.gap.samples() + reach;
    visit_hits(past.gap, descriptions, -reach, end, [&](const Hit& hit, int position) {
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
    Sound& sound = sounds_[entry % sounds_.size()];
    if (sound.parameters != codebook[entry]) {
        sound.parameters = codebook[entry];
        synthesise_beat(codebook[entry], sound.samples);
    }
    return sound.samples;
}

bool ModelDonor::has_sound(const Gap& gap, const DescriptionStore& descriptions) {
    const Section* section = descriptions.section_of(gap.frame);
    return section != nullptr && section->texture;
}

void ModelDonor::render(const Past& past, const DescriptionStore& descriptions, Excerpt& out) {
    const CompactTexture texture = descriptions.section_of(past.gap.frame)->texture.value_or(CompactTexture{});
    const int count = past.gap.samples() + 2 * reach;
    for (int channel = 0; channel < out.channels(); ++channel) {
        synthesiser_.render(texture, past.gap.start() - reach, channel, out.at(channel, -reach, count));
    }
    if (out.channels() == 2) {
        place_like(past.prediction, -reach, count, out);
    }
}

}  // namespace ghostnote
