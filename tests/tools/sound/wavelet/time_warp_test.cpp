#include "tools/sound/wavelet/time_warp.hpp"

#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/analysis.hpp"
#include "tools/sound/wavelet/steady_part.hpp"

namespace ghostnote::wavelet {
namespace {

using testing::synthetic_note;

TEST(TimeWarp, KeepsHighHarmonicsInTheScaleBandUnderVibrato) {
    const Audio note = synthetic_note({.hz = 44'100 / 100.4, .seconds = 1.5, .vibrato_cents = 20, .noise = 0});
    for (const int levels : {3, 4}) {
        const NoteAnalysis analysis = analyse_note({note, ""}, {.levels = levels});
        const Coefficients& scale_band = analysis.steady.subbands.back();
        const int period = analysis.bare_model.warp.period;
        for (const int harmonic : {10, 20, 30}) {
            double held = 0;
            for (int row = 0; row < scale_band.rows(); ++row) {
                const auto sidebands = scale_band.row(row).subspan(2 * harmonic - 1, 2);
                held += dot(sidebands, sidebands) / (scale_band.rows() << levels);
            }
            const double whole = period * std::pow(0.2 / harmonic, 2) / 2;
            EXPECT_NEAR(held / whole, 1, 0.02) << "harmonic " << harmonic << ", levels " << levels;
        }
    }
}

TEST(TimeWarp, RoundTripIsWithinMinus60Db) {
    const Audio note = synthetic_note({.hz = 490, .seconds = 0.4, .vibrato_cents = 50, .noise = 0});
    const TimeWarp warp = find_steady_part(note.interleaved, note.rate, "note");
    const auto start = static_cast<int>(warp.time_at(1));
    std::vector<float> copy(static_cast<int>(warp.time_at(warp.periods - 1)) - start);
    unwarp_time(warp, warp_time(warp, note.interleaved), 0, start, copy);
    EXPECT_GT(testing::snr_db(std::span(note.interleaved).subspan(start, copy.size()), copy), 60);
}

}  // namespace
}  // namespace ghostnote::wavelet
