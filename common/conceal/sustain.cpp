#include "common/conceal/sustain.hpp"

#include <algorithm>

#include "common/conceal/splicer.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

// Among this many lengths, one is very close to a whole number of periods of any note from 40 Hz up.
constexpr int shortest_sustain = 200;
constexpr int longest_sustain = 1200;

constexpr int sustain_window = 480;
constexpr float least_sustain_likeness = 0.95F;

/// 1 if the window that ends at position 0 is the same as the one `loop` earlier.
float loop_likeness(const Excerpt& sound, int loop) {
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

}  // namespace

std::optional<int> find_sustain(const Gap& gap, const History& history, Excerpt& scratch) {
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

void cut_sustain(const Gap& gap, const History& history, int loop, Excerpt& out) {
    const int lost = gap.frames_so_far * frame_samples;
    const int end = gap.samples() + Splicer::reach;
    const int held = std::max(Splicer::reach - lost, 0);
    history.read(gap.start(), -Splicer::reach, held, out);
    for (int position = held - Splicer::reach; position < end;) {
        const int phase = (lost + position) % loop;
        const int count = std::min(loop - phase, end - position);
        history.read(gap.start() - lost - loop + phase - position, position, count, out);
        position += count;
    }
}

}  // namespace ghostnote
