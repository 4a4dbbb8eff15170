#include "tools/sound/texture/sampler.hpp"

#include <algorithm>
#include <utility>

#include "common/dsp/window.hpp"
#include "server/analysis/texture/analysis.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t piece_seconds = 5;
constexpr std::size_t most_seconds = 120;
constexpr std::size_t least_pieces = 4;
constexpr int joins_per_second = 20;

/// Fades the front of `next` into the last `window.size() / 2` samples of `joined`, at equal power.
void append_faded(std::vector<float>& joined, std::span<const float> next, std::span<const float> window,
                  std::size_t channels) {
    const std::size_t half = window.size() / 2;
    const std::span<float> overlap = std::span(joined).last(half * channels);
    for (std::size_t i = 0; i < overlap.size(); ++i) {
        overlap[i] = overlap[i] * window[half + i / channels] + next[i] * window[i / channels];
    }
    next = next.subspan(overlap.size());
    joined.insert(joined.end(), next.begin(), next.end());
}

}  // namespace

TextureSampler::TextureSampler(int rate, int channels)
    : rate_(rate),
      channels_(static_cast<std::size_t>(channels)),
      piece_values_(piece_seconds * static_cast<std::size_t>(rate) * channels_),
      most_pieces_(std::max(least_pieces, most_seconds / piece_seconds * sample_rate / std::max(rate, sample_rate))) {}

void TextureSampler::add(std::span<const float> interleaved) {
    while (!interleaved.empty()) {
        current_.values.reserve(piece_values_);
        const auto part = interleaved.first(std::min(interleaved.size(), piece_values_ - current_.values.size()));
        current_.values.insert(current_.values.end(), part.begin(), part.end());
        interleaved = interleaved.subspan(part.size());
        if (current_.values.size() == piece_values_) {
            keep_or_drop();
        }
    }
}

/// Reservoir sampling: at any time, every piece so far has had the same chance.
void TextureSampler::keep_or_drop() {
    const auto [least, greatest] = std::ranges::minmax(current_.values);
    if (greatest - least > loudest_swing_) {
        loudest_swing_ = greatest - least;
        loudest_ = current_;
    }
    if (kept_.size() < most_pieces_) {
        kept_.push_back(current_);
    } else if (const std::uint64_t place = random_.below(current_.index + 1); place < most_pieces_) {
        kept_[place] = current_;
    }
    ++current_.index;
    current_.values.clear();
}

Audio TextureSampler::finish() && {
    if (!current_.values.empty()) {
        keep_or_drop();
    }
    const auto silent = [](const Piece& piece) { return is_silent(piece.values); };
    if (!silent(loudest_) && std::ranges::all_of(kept_, silent)) {
        kept_.back() = std::move(loudest_);
    }
    std::ranges::sort(kept_, {}, &Piece::index);

    Audio audio{.rate = rate_, .channels = static_cast<int>(channels_)};
    audio.interleaved.reserve(kept_.size() * piece_values_);
    const std::vector<float> window = sine_window(2 * static_cast<std::size_t>(rate_ / joins_per_second));
    for (std::size_t i = 0; i < kept_.size(); ++i) {
        const std::vector<float> values = std::move(kept_[i].values);
        if (i == 0 || kept_[i].index == kept_[i - 1].index + 1) {
            append_faded(audio.interleaved, values, {}, channels_);
        } else if (values.size() >= window.size() / 2 * channels_) {
            append_faded(audio.interleaved, values, window, channels_);
        }
    }
    return audio;
}

}  // namespace ghostnote
