#include "common/conceal/sustain.hpp"

#include <gmock/gmock.h>

#include "common/conceal/splicer.hpp"
#include "common/dsp/vector.hpp"
#include "tests/common/conceal/playback.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

std::vector<float> held_note(int frames) {
    std::vector<float> sound(std::size_t{frame_samples} * frames);
    for (int harmonic = 1; harmonic <= 8; ++harmonic) {
        add_scaled(sound, sine(sound.size(), 174.6 * harmonic, 0.2F / static_cast<float>(harmonic)), 1);
    }
    return sound;
}

History history_before(std::span<const float> sound, FrameIndex cut) {
    History history(1, 0);
    for (FrameIndex frame = 0; frame < cut; ++frame) {
        history.store(frame, sound.subspan(frame * frame_samples, frame_samples), false);
    }
    return history;
}

TEST(Sustain, CarriesAHeldNoteOnInPhaseFromFrameToFrame) {
    const std::vector<float> note = held_note(30);
    const History history = history_before(note, 10);
    Excerpt donor(1);
    for (const int lost : {0, 1, 5}) {
        const Gap gap{.frame = 10 + lost, .frames_so_far = lost};
        const int loop = find_sustain(gap, history, donor).value_or(0);
        ASSERT_GT(loop, 0);
        cut_sustain(gap, history, loop, donor);
        const int count = gap.samples() + 2 * Splicer::reach;
        EXPECT_GT(
            snr_db(std::span(note).subspan(gap.start() - Splicer::reach, count), donor.at(0, -Splicer::reach, count)),
            20)
            << lost;
    }
}

TEST(Sustain, IsNotFoundInNoiseOrSilence) {
    Excerpt scratch(1);
    EXPECT_FALSE(find_sustain({.frame = 5}, history_before(white_noise(4800, 1), 5), scratch));
    EXPECT_FALSE(find_sustain({.frame = 5}, History(1, 0), scratch));
}

TEST(Sustain, FillsALongGapInANoteThatHasNoOlderPassage) {
    const Track track = track_from(held_note(40));
    const Playback heard = play(track, gap_of(6, 12), {.first_frame = 3});
    EXPECT_GT(snr_db(play_clean(track).frames(6, 12), heard.frames(6, 12)), 10);
}

}  // namespace
}  // namespace ghostnote::testing
