#include "common/conceal/concealer.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "common/conceal/donors.hpp"

namespace ghostnote {
namespace {

using Strength = Splicer::Strength;

// The splicer's donors: first the pointers, and then these.
constexpr std::size_t beat_donor = max_pointers;
constexpr std::size_t repeat_donor = beat_donor + 1;
constexpr std::size_t model_donor = repeat_donor + 1;
static_assert(model_donor < max_donors);

/// An entry has a hit's colour but not its waveform, so the background by itself counts for as much.
constexpr float background_weight = 1;

std::optional<int> first_attack(const Gap& gap, const DescriptionStore& descriptions) {
    for (const FrameIndex frame : {gap.frame, gap.frame + 1}) {
        if (const FrameDescription* described = descriptions.frame(frame); described != nullptr && described->hit) {
            const auto position = static_cast<int>(described->hit->in_frame(frame).start - gap.start());
            return position < LevelMeter::start + LevelMeter::block ? std::optional(position) : std::nullopt;
        }
    }
    return std::nullopt;
}

Source lead_of(Recipe recipe) {
    switch (recipe) {
    case Recipe::repeat:
        return Source::repeat;
    case Recipe::beat:
        return Source::beat;
    case Recipe::model:
        return Source::texture_model;
    default:
        return Source::passage;
    }
}

}  // namespace

/// The donors of one fill.
class Concealer::DonorWeights {
public:
    void add(std::size_t donor, float weight) { weights_[count_++] = {donor, weight}; }
    [[nodiscard]] std::span<const Splicer::DonorWeight> all() const { return std::span(weights_).first(count_); }

private:
    std::array<Splicer::DonorWeight, max_donors> weights_;
    std::size_t count_ = 0;
};

Concealer::Concealer(int channels, const Effort& effort)
    : most_pointers_(effort.pointers), splicer_(channels, effort), sound_(channels) {}

void Concealer::open(const Gap& gap, const History& history, const DescriptionStore& descriptions, Context context) {
    gap_ = gap;
    history_ = &history;
    descriptions_ = &descriptions;
    pointers_ = Pointers(gap, descriptions, history, most_pointers_);
    spliced_.reset();

    sound_.clear();
    if (context == Context::heard) {
        history.read(gap.start(), GapAudio::first, -GapAudio::first, sound_);
        history.read(gap.start(), gap.samples(), gap.samples_after(), sound_);
    }
    FrameTargets targets;
    if (const FrameDescription* described = descriptions.frame(gap.frame)) {
        targets.levels = described->levels;
        targets.ceiling = described->ceiling;
        const History::Coverage before = history.coverage(gap.start() - frame_samples, frame_samples);
        if (context == Context::heard && before.received + before.concealed == 1) {
            targets.attack = first_attack(gap, descriptions);
        }
    } else {
        targets.ceiling = level_ceiling(guess_peak());
    }
    splicer_.open(gap, sound_, targets);
}

/// With no description, a fill stays under the sound beside it. That alone would sink frame by frame in a long gap, so
/// it may also be as loud as the passage that carries on, up to the last ceiling that was given.
float Concealer::guess_peak() {
    const float beside = sound_.peak(-frame_samples, gap_.samples() + 2 * frame_samples);
    const FrameDescription* last = last_described(gap_, *descriptions_);
    if (last == nullptr || pointers_.all().empty() || gap_.is_short()) {
        return beside;
    }
    history_->read(gap_.start() - pointers_.all().front().lag, 0, frame_samples, sound_);
    const float carried = std::min(sound_.peak(0, frame_samples), db_to_amplitude(last->ceiling.height_db));
    for (int channel = 0; channel < sound_.channels(); ++channel) {
        std::ranges::fill(sound_.at(channel, 0, frame_samples), 0.0F);
    }
    return std::max(beside, carried);
}

bool Concealer::has_sound(Source donor) const {
    switch (donor) {
    case Source::beat:
        return BeatDonor::has_sound(gap_, *descriptions_);
    case Source::passage:
        return !pointers_.all().empty();
    case Source::texture_model:
        return ModelDonor::has_sound(gap_, *descriptions_);
    default:
        const History::Coverage held = history_->coverage(gap_.start() - repetition_lag(gap_), spoiled_samples);
        return held.received + held.concealed > 0.5F;
    }
}

bool Concealer::can_follow(Recipe recipe) const {
    return recipe == Recipe::exact ? pointers_.own_is_intact() : has_sound(lead_of(recipe));
}

Recipe Concealer::recipe_for_gap() const {
    const FrameDescription* described = descriptions_->frame(gap_.frame);
    if (described == nullptr) {
        return last_described(gap_, *descriptions_) != nullptr ? Recipe::passage : Recipe::repeat;
    }
    return gap_.is_short() ? described->short_gap : described->long_gap;
}

Source Concealer::fill(Method method, GapAudio& out) {
    switch (method) {
    case Method::automatic:
        return fill(recipe_for_gap(), out);
    case Method::beat:
        return fill_from({Source::beat, Source::repeat}, Strength::full, out, background_weight);
    case Method::beat_pcm: {
        const Source donor = descriptions_->pcm_entries().empty() ? Source::repeat : Source::beat;
        const Source lead = fill_from({donor, Source::repeat}, Strength::full, out, background_weight);
        return lead == Source::beat ? Source::beat_pcm : Source::repeat;
    }
    case Method::passage:
        return fill_from({Source::passage}, Strength::full, out);
    case Method::texture_model:
        return fill_from({Source::texture_model}, Strength::full, out);
    case Method::repeat:
        return fill_from({Source::repeat}, Strength::full, out);
    default:
        out = splicer_.prediction();
        return Source::predict;
    }
}

Source Concealer::fill(Recipe recipe, GapAudio& out) {
    if (recipe == Recipe::exact && can_follow(recipe)) {
        cut_passage(input(), pointers_.all().front().lag, sound_);
        splicer_.fill_exactly(sound_, out);
        return Source::passage;
    }
    const Strength strength = recipe == Recipe::faint ? Strength::faint : Strength::full;
    if (has_sound(Source::passage)) {
        return fill_from({lead_of(recipe), Source::passage}, strength, out);
    }
    if (fill_from_sustain(out)) {
        return Source::repeat;
    }
    // With no passage to point at, as just after joining, every other donor helps.
    const Source lead = recipe == Recipe::model ? Source::texture_model : Source::beat;
    return fill_from({lead, Source::repeat, Source::texture_model}, strength, out);
}

bool Concealer::fill_from_sustain(GapAudio& out) {
    if (gap_.is_short() || descriptions_->frame(gap_.frame) == nullptr || has_sound(Source::beat)) {
        return false;
    }
    const std::optional<int> loop = find_sustain(gap_, *history_, sound_);
    if (!loop) {
        return false;
    }
    cut_sustain(gap_, *history_, *loop, sound_);
    splicer_.set_donor(repeat_donor, sound_);
    spliced_.reset(repeat_donor);
    const Splicer::DonorWeight weighted{.donor = repeat_donor};
    splicer_.fill({&weighted, 1}, Strength::full, out);
    return true;
}

Source Concealer::fill_from(std::initializer_list<Source> donors, Strength strength, GapAudio& out,
                            float backing_weight) {
    DonorWeights weights;
    Source lead = Source::repeat;
    for (const Source donor : donors) {
        if (weights.all().empty() && has_sound(donor)) {
            lead = donor;
            add_to(weights, donor, 1);
        } else if (donor != lead && has_sound(donor)) {
            add_to(weights, donor, backing_weight);
        }
    }
    if (weights.all().empty()) {
        add_to(weights, Source::repeat, 1);
    }
    splicer_.fill(weights.all(), strength, out);
    return lead;
}

void Concealer::add_to(DonorWeights& weights, Source donor, float weight) {
    // Each donor is spliced once for a gap, however many fills use it.
    const auto add = [&](std::size_t number, float own_weight, auto render) {
        if (!spliced_[number]) {
            render();
            splicer_.set_donor(number, sound_);
            spliced_.set(number);
        }
        weights.add(number, weight * own_weight);
    };
    if (donor == Source::beat) {
        add(beat_donor, 1, [this] { beat_.render(input(), *descriptions_, sound_); });
    } else if (donor == Source::texture_model) {
        add(model_donor, 1, [this] { model_.render(input(), *descriptions_, sound_); });
    } else if (donor == Source::repeat) {
        add(repeat_donor, 1, [this] { cut_passage(input(), repetition_lag(gap_), sound_); });
    } else {
        for (std::size_t i = 0; i < pointers_.all().size(); ++i) {
            const Pointers::Pointer pointer = pointers_.all()[i];
            add(i, pointer.weight, [&] { cut_passage(input(), pointer.lag, sound_); });
        }
    }
}

}  // namespace ghostnote
