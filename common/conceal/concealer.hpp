#pragma once

#include <bitset>
#include <initializer_list>

#include "common/conceal/description_store.hpp"
#include "common/conceal/donors.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/method.hpp"
#include "common/conceal/splicer.hpp"

namespace ghostnote {

/// Rebuilds one lost frame from the header and the history. The client opens a gap and fills it once; the server opens
/// a trial gap and fills it by each recipe in turn. Allocates only when constructed.
class Concealer {
public:
    /// Whether the music on the gap's edges is used. The server tries frames without it, to learn what serves deep in
    /// a long gap.
    enum class Context { heard, ignored };

    explicit Concealer(int channels, const Effort& effort = {});

    /// The history and the descriptions must stay as they are until the last fill of this gap.
    void open(const Gap& gap, const History& history, const DescriptionStore& descriptions,
              Context context = Context::heard);

    /// False if the recipe's own donor has nothing for this frame, so that a fill would fall back on others.
    [[nodiscard]] bool can_follow(Recipe recipe) const;

    /// Gives the music around the gap, of which the first `spoiled_samples` are the frame. Returns the donor that led.
    Source fill(Recipe recipe, GapAudio& out);

    /// The same for what the user asked: `automatic`, `predict` or one donor.
    Source fill(Method method, GapAudio& out);

private:
    class DonorWeights;

    float guess_peak();
    [[nodiscard]] bool has_sound(Source donor) const;
    [[nodiscard]] Recipe recipe_for_gap() const;
    [[nodiscard]] DonorInput input() const { return {gap_, *history_, splicer_.prediction()}; }

    /// The first of the donors that has sound leads, and the rest back it. If none has, repetition stands in.
    Source fill_from(std::initializer_list<Source> donors, Splicer::Strength strength, GapAudio& out,
                     float backing_weight = 0.5F);

    /// False, with `out` as it was, unless the gap is long and in a held note.
    bool fill_from_sustain(GapAudio& out);

    void add_to(DonorWeights& weights, Source donor, float weight);

    std::size_t most_pointers_;
    Gap gap_;
    const History* history_ = nullptr;
    const DescriptionStore* descriptions_ = nullptr;
    Pointers pointers_;
    std::bitset<max_donors> spliced_;
    Splicer splicer_;
    BeatDonor beat_;
    ModelDonor model_;
    GapAudio sound_;
};

}  // namespace ghostnote
