#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "common/codec/opus.hpp"
#include "common/conceal/description_store.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/levels.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "server/analysis/pointer_search.hpp"
#include "server/analysis/recipe_trial.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

/// Works out a track's sections, one after another. It decodes the packets, so it describes the same sound that a
/// client will hold.
class Describer {
public:
    struct DescribedSection {
        SectionCodes codes;
        std::vector<std::uint8_t> damage;  ///< As `Track::damage`.
    };

    /// The track and the beats, whose hits are in stream time, must outlive it. `loudness` is the track's mean square.
    Describer(const Track& track, const Beats& beats, float loudness, unsigned threads);

    /// Describes the next section, in `most_bytes` if its levels can be rounded coarsely enough for that.
    DescribedSection next(std::size_t most_bytes);

private:
    void decode_until(FrameIndex end);
    void store_as_received(const SectionCodes& codes);
    void add_levels_and_ceilings(Section& section);
    void add_texture(Section& section) const;
    void add_hits(Section& section);
    std::vector<std::uint8_t> run_trials(Section& section);

    const Track& track_;
    std::span<const Hit> hits_;  ///< Those that are still to come.
    std::uint32_t next_index_ = 0;
    FrameIndex decoded_ = 0;
    Decoder decoder_;
    History history_;
    DescriptionStore descriptions_;
    LevelMeter meter_;
    PointerSearch search_;
    std::vector<std::unique_ptr<RecipeTrial>> trials_;  ///< One for each thread.
};

}  // namespace ghostnote
