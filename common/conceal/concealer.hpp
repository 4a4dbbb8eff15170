#pragma once

#include <array>
#include <bitset>
#include <cstddef>

#include "common/conceal/ceiling.hpp"
#include "common/conceal/donors.hpp"
#include "common/conceal/excerpt.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/guide.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/method.hpp"
#include "common/conceal/pointers.hpp"
#include "common/conceal/splicer.hpp"

namespace ghostnote {

/// Rebuilds one lost frame from the header and the history. The client opens a gap and fills it once; the server opens
/// a trial gap and fills it by each recipe in turn. Allocates only when constructed.
class Concealer {
public:
    /// Whether the music on the gap's edges is used. The server tries frames without it, to learn what serves deep in
    /// a long gap.
    enum class Context { heard, ignored };

    explicit Concealer(int channels);

    /// The history and the guide must stay as they are until the last fill of this gap.
    void open(const Gap& gap, const History& history, const Guide& guide, Context context = Context::heard);

    // A fill gives the music around the gap, of which the first `spoiled_samples` are the frame. It returns the donor
    // that led, which is another than the one asked for if that has nothing for this frame.
    Source fill(Recipe recipe, Excerpt& out);

    /// False if the recipe would only fall back on another.
    [[nodiscard]] bool can_follow(Recipe recipe) const;

    /// `method` is `automatic`, `predict` or a donor.
    Source fill(Method method, Excerpt& out);

private:
    /// The donors for one fill.
    class Cast;

    void cast(Cast& cast, Source source, float weight);
    [[nodiscard]] bool has_sound(Source source) const;
    [[nodiscard]] Past past() const { return {gap_, *history_, splicer_.prediction()}; }
    [[nodiscard]] Recipe recipe_for_gap() const;
    Source fill_from(Source lead, float backing, Splicer::Strength strength, Excerpt& out);

    Gap gap_;
    const History* history_ = nullptr;
    const Guide* guide_ = nullptr;
    Ceiling ceiling_;
    Pointers pointers_;
    std::bitset<max_donors> spliced_;
    Splicer splicer_;
    BeatDonor beat_;
    Excerpt sound_;
};

}  // namespace ghostnote
