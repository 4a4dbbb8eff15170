#include "common/conceal/concealer.hpp"

#include <algorithm>
#include <optional>

namespace ghostnote {
namespace {

using Strength = Splicer::Strength;

// The splicer's donors: first the pointers, and then these.
constexpr std::size_t beat_donor = Pointers::most;
constexpr std::size_t repeat_donor = beat_donor + 1;
static_assert(repeat_donor < max_donors);

}  // namespace

class Concealer::Cast {
public:
    void add(std::size_t donor, float weight) { trusts_[count_++] = {donor, weight}; }
    [[nodiscard]] std::span<const Splicer::Trust> all() const { return std::span(trusts_).first(count_); }

private:
    std::array<Splicer::Trust, max_donors> trusts_;
    std::size_t count_ = 0;
};

Concealer::Concealer(int channels) : splicer_(channels), sound_(channels) {}

void Concealer::open(const Gap& gap, const History& history, const Guide& guide, Context context) {
    gap_ = gap;
    history_ = &history;
    guide_ = &guide;
    pointers_ = Pointers(gap, guide, history);
    spliced_.reset();

    sound_.clear();
    if (context == Context::heard) {
        history.read(gap.start(), Excerpt::first, -Excerpt::first, sound_);
        history.read(gap.start(), gap.samples(), gap.samples_after(), sound_);
    }
    std::optional<Levels> levels;
    if (const FrameGuide* described = guide.frame(gap.frame)) {
        levels = guide.section_of(gap.frame)->scale.levels(*described);
        ceiling_ = described->ceiling;
    } else {
        ceiling_ = level_ceiling(sound_.peak(-frame_samples, gap.samples() + 2 * frame_samples));
    }
    splicer_.open(gap, sound_, levels);
}

Source Concealer::fill(Method method, Excerpt& out) {
    switch (method) {
    case Method::automatic:
        return fill(recipe_for_gap(), out);
    case Method::beat:
        return fill_from(Source::beat, 0, Strength::full, out);
    case Method::texture:
        return fill_from(Source::texture, 0, Strength::full, out);
    case Method::repeat:
        return fill_from(Source::repeat, 0, Strength::full, out);
    default:
        out = splicer_.prediction();
        return Source::predict;
    }
}

Recipe Concealer::recipe_for_gap() const {
    const FrameGuide* described = guide_->frame(gap_.frame);
    if (described == nullptr) {
        return Recipe::repeat;
    }
    const bool is_short = gap_.closed() && gap_.frames_so_far + gap_.frames_left <= Gap::max_closed_frames;
    return is_short ? described->short_gap : described->long_gap;
}

bool Concealer::can_follow(Recipe recipe) const {
    switch (recipe) {
    case Recipe::beat:
        return has_sound(Source::beat);
    case Recipe::exact:
        return pointers_.own_is_intact();
    default:
        return true;
    }
}

Source Concealer::fill(Recipe recipe, Excerpt& out) {
    constexpr float backing = 0.5F;
    switch (can_follow(recipe) ? recipe : Recipe::texture) {
    case Recipe::texture:
        break;
    case Recipe::faint:
        return fill_from(Source::texture, 0, Strength::faint, out);
    case Recipe::repeat:
        return fill_from(Source::repeat, backing, Strength::full, out);
    case Recipe::beat:
        return fill_from(Source::beat, backing, Strength::full, out);
    case Recipe::exact:
        cut_passage(past(), pointers_.all().front().lag, sound_);
        splicer_.fill_exactly(sound_, out);
        hold_under(ceiling_, out);
        return Source::texture;
    }
    return fill_from(Source::texture, 0, Strength::full, out);
}

bool Concealer::has_sound(Source source) const {
    switch (source) {
    case Source::beat:
        return BeatDonor::has_sound(gap_, *guide_);
    case Source::texture:
        return !pointers_.all().empty();
    default:
        return true;
    }
}

Source Concealer::fill_from(Source lead, float backing, Strength strength, Excerpt& out) {
    if (!has_sound(lead)) {
        lead = Source::repeat;
    }
    Cast donors;
    cast(donors, lead, 1);
    if (backing > 0) {
        cast(donors, Source::texture, backing);
    }
    splicer_.fill(donors.all(), strength, out);
    hold_under(ceiling_, out);
    return lead;
}

void Concealer::cast(Cast& cast, Source source, float weight) {
    const auto add = [&](std::size_t donor, float own_weight, auto render) {
        if (!spliced_[donor]) {
            render();
            splicer_.set_donor(donor, sound_);
            spliced_.set(donor);
        }
        cast.add(donor, weight * own_weight);
    };
    if (source == Source::beat) {
        add(beat_donor, 1, [this] { beat_.render(past(), *guide_, sound_); });
    } else if (source == Source::repeat) {
        add(repeat_donor, 1, [this] { cut_passage(past(), repetition_lag(gap_), sound_); });
    } else {
        for (std::size_t i = 0; i < pointers_.all().size(); ++i) {
            const Pointers::Pointer pointer = pointers_.all()[i];
            add(i, pointer.weight, [&] { cut_passage(past(), pointer.lag, sound_); });
        }
    }
}

}  // namespace ghostnote
