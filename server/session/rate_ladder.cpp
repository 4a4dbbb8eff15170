#include "server/session/rate_ladder.hpp"

#include <algorithm>
#include <cmath>

#include "server/analysis/analyse.hpp"
#include "server/session/congestion_control.hpp"

namespace ghostnote {

int choose_bitrate(const LadderInputs& inputs) {
    constexpr double hysteresis = 1.15;
    constexpr double ample_fullness = 2.0 / 3;
    // Of the goodput, an empty reserve keeps some back in order to fill, and a full one may spend more than comes.
    constexpr double share_when_empty = 0.87;
    constexpr double share_when_full = 1.17;
    const double affordable = inputs.goodput * std::lerp(share_when_empty, share_when_full, inputs.fullness);
    // A stream's own bit rate covers its header, and a lower one does not.
    const auto need = [&](int bitrate) {
        return wire_rate(bitrate + (bitrate < inputs.full_bitrate ? header_bitrate : 0));
    };
    int best = inputs.full_bitrate;
    for (const int lower : lower_bitrates) {
        if (need(best) > affordable && lower <= inputs.full_bitrate * 4 / 5) {
            best = lower;
        }
    }
    const bool may_stay = need(inputs.bitrate) <= hysteresis * affordable || inputs.fullness >= ample_fullness;
    return may_stay ? std::max(best, inputs.bitrate) : best;
}

}  // namespace ghostnote
