#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "common/codec/opus.hpp"
#include "common/conceal/description_store.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/levels.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "server/analysis/pointer_search.hpp"

namespace ghostnote {

class BeatLearner;
class RecipeTrial;

struct AnalyserSettings {
    /// The least delay. With less than `ample_delay`, hits and pointers are chosen in more haste.
    static constexpr int least_delay = PointerSearch::frames_ahead;
    static constexpr int ample_delay = 8;

    int channels = 2;
    int batch_frames = section_frames;  ///< It describes this many at a time,
    int delay_frames = ample_delay;     ///< once it has heard this many more.
    int codebook_entries = default_codebook_entries;
    unsigned threads = 1;  ///< The result does not depend on it.
};

/// What a first pass over a file has found. Without it, both are learnt as the music goes.
struct WholeTrack {
    Beats beats;         ///< In stream time.
    float loudness = 0;  ///< The mean square.
};

/// How much work a batch gets.
enum class AnalysisDepth : std::uint8_t {
    shallow,    ///< As `no_trials`, and new pointers are seldom looked for.
    no_trials,  ///< Every frame has the usual recipe.
    full,
};

struct DescribedFrames {
    FrameIndex first = 0;
    std::vector<FrameDescription> frames;
    std::vector<std::uint8_t> damage;       ///< As `Track::damage`. Empty if there were no trials.
    std::optional<CompactTexture> texture;  ///< Set if the model has been fitted anew.
};

/// Works out the description of each frame, for a file, the radio and a live input alike. It takes packets and decodes
/// them, so it describes the same sound that a client will hold. Its memory does not grow.
class Analyser {
public:
    /// Gives the scale on which a client will have the batch's levels, so that the trials can use the same.
    using ChooseScale = std::function<LevelScale(const DescribedFrames&)>;

    explicit Analyser(const AnalyserSettings& settings, const std::optional<WholeTrack>& whole = std::nullopt);
    Analyser(const Analyser&) = delete;
    Analyser& operator=(const Analyser&) = delete;
    ~Analyser();

    /// Takes the next frame. Whenever a batch is ready, it must be described before any more is pushed.
    void push(ByteView packet);

    /// There are no more frames, and so those that are left are ready.
    void finish();

    [[nodiscard]] bool is_ready() const;

    DescribedFrames describe(AnalysisDepth depth, const ChooseScale& choose_scale);

    /// It serves the hits of the last section's worth of frames.
    [[nodiscard]] const Codebook& codebook() const;

private:
    void add_hits(DescribedFrames& batch);
    void add_texture(DescribedFrames& batch);
    void add_levels_and_ceilings(DescribedFrames& batch);
    void store_as_received(const DescribedFrames& batch, LevelScale scale);
    void run_trials(DescribedFrames& batch);

    AnalyserSettings settings_;
    FrameIndex pushed_ = 0;
    FrameIndex described_ = 0;
    std::optional<FrameIndex> end_;
    FrameIndex next_fit_ = frames_per_second;  ///< When the texture model is fitted next, if batches are short.
    float loudness_ = 0;

    Decoder decoder_;
    std::vector<float> frame_;
    std::vector<float> mono_;
    History history_;
    std::unique_ptr<BeatLearner> learner_;  ///< Null if the whole track is known.
    std::deque<Hit> hits_;                  ///< Those that are still to be described.
    DescriptionStore descriptions_;
    LevelMeter meter_;
    PointerSearch search_;
    std::vector<std::unique_ptr<RecipeTrial>> trials_;  ///< One for each thread.
};

/// Rounds a section's levels as finely as `most_bytes` allows, or if nothing fits as coarsely as they can be.
SectionCodes quantise_to_fit(const Section& section, std::size_t most_bytes);

}  // namespace ghostnote
