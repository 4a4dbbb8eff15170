#include "tools/sound/extend/sub_clips.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr std::ptrdiff_t outline_frames = FrameTargets().size() / Cepstrum().size();
constexpr std::ptrdiff_t shortest_frames = 10;
constexpr std::ptrdiff_t longest_frames = 48;
constexpr std::ptrdiff_t fewest_clips = 12;
constexpr std::ptrdiff_t novelty_reach = 6;

/// A step in level that the recording does not have costs this much similarity.
constexpr float cost_per_db = 0.08F;

/// Or the walk would all but never reach a sub-clip that is much quieter than the rest.
constexpr float most_level_cost = 0.8F;

/// The frames at which sub-clips begin, and then the number of frames.
std::vector<std::ptrdiff_t> find_cuts(std::span<const Cepstrum> frames) {
    const std::ptrdiff_t count = std::ssize(frames);
    const std::ptrdiff_t longest = std::clamp<std::ptrdiff_t>(count / fewest_clips, 6, longest_frames);
    const std::ptrdiff_t shortest = std::min(shortest_frames, longest / 2);
    const std::vector<float> novelty = novelty_score(frames, std::min(novelty_reach, shortest));
    const double threshold = std::accumulate(novelty.begin(), novelty.end(), 0.0) / static_cast<double>(count);
    const auto highest = [&](std::ptrdiff_t first, std::ptrdiff_t last) {
        return std::max_element(novelty.begin() + first, novelty.begin() + last + 1) - novelty.begin();
    };

    std::vector<std::ptrdiff_t> cuts{0};
    while (count - cuts.back() > longest) {
        const std::ptrdiff_t first = cuts.back() + shortest;
        const std::ptrdiff_t last = std::min(cuts.back() + longest, count - shortest);
        std::ptrdiff_t cut = first;
        while (cut <= last && (novelty[cut] <= threshold || highest(cut - shortest + 1, cut + shortest - 1) != cut)) {
            ++cut;
        }
        cuts.push_back(cut <= last ? cut : highest(first, last));
    }
    cuts.push_back(count);
    return cuts;
}

std::ptrdiff_t nearest_frame(const Cepstra& cepstra, std::ptrdiff_t frame) {
    return std::clamp<std::ptrdiff_t>(frame, 0, std::ssize(cepstra.frames) - 1);
}

FrameTargets outline(const Cepstra& cepstra, std::ptrdiff_t first, std::ptrdiff_t end) {
    FrameTargets result{};
    for (std::ptrdiff_t k = 0; k < outline_frames; ++k) {
        const std::ptrdiff_t frame = first + (2 * k + 1) * (end - first) / (2 * outline_frames);
        const Cepstrum& cepstrum = cepstra.frames[nearest_frame(cepstra, frame)];
        add_scaled(std::span(result).subspan(k * cepstrum.size(), cepstrum.size()), cepstrum,
                   1 / std::sqrt(float{outline_frames}));
    }
    return result;
}

Cut describe_cut(const Cepstra& cepstra, std::ptrdiff_t frame) {
    constexpr std::ptrdiff_t side = outline_frames / 2;
    Cut cut{.frames = outline(cepstra, frame - side, frame + side)};
    for (std::ptrdiff_t k = 0; k < side; ++k) {
        cut.level_before_db += cepstra.levels_db[nearest_frame(cepstra, frame - 1 - k)] / side;
        cut.level_after_db += cepstra.levels_db[nearest_frame(cepstra, frame + k)] / side;
    }
    return cut;
}

}  // namespace

std::vector<SubClip> cut_sub_clips(const Cepstra& cepstra) {
    // An attack first shows in the later half of a frame, so a cut early in that frame leaves the attack whole.
    const auto sample_of = [&](std::ptrdiff_t cut) { return cepstra.start + cut * cepstra.hop + cepstra.hop / 2; };
    const std::vector<std::ptrdiff_t> cuts = find_cuts(cepstra.frames);
    std::vector<SubClip> clips;
    clips.reserve(cuts.size());
    for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
        clips.push_back({.stretch = {sample_of(cuts[i]), sample_of(cuts[i + 1])},
                         .body = outline(cepstra, cuts[i], cuts[i + 1]),
                         .opening = describe_cut(cepstra, cuts[i]),
                         .closing = describe_cut(cepstra, cuts[i + 1])});
    }
    return clips;
}

float transition_score(std::span<const SubClip> clips, std::size_t from, std::size_t to) {
    const Cut& leaving = clips[from].closing;
    const Cut& entering = clips[to].opening;
    // The first sub-clip has nothing before it, and the last nothing after: each is its own neighbour.
    const SubClip& after_from = clips[std::min(from + 1, clips.size() - 1)];
    const SubClip& before_to = clips[std::max<std::size_t>(to, 1) - 1];
    const float neighbours = (dot(after_from.body, clips[to].body) + dot(clips[from].body, before_to.body)) / 2;
    const float step_db = std::abs(leaving.level_before_db - entering.level_before_db) +
                          std::abs(leaving.level_after_db - entering.level_after_db);
    return (dot(leaving.frames, entering.frames) + neighbours) / 2 -
           std::min(cost_per_db * step_db / 2, most_level_cost);
}

}  // namespace ghostnote
