#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/random.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "tests/common/conceal/playback.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

// What must hold whatever is lost.
namespace ghostnote::testing {
namespace {

constexpr int track_frames = 100;
constexpr std::size_t track_samples = std::size_t{track_frames} * frame_samples;

/// Low notes with rests between them: a click or an overshoot has nothing to hide behind.
Track sparse_track() {
    std::vector<float> sound(track_samples);
    Random random(5);
    for (std::size_t start = 3000; start + 12000 < sound.size(); start += 9000 + random.below(9000)) {
        const std::vector<float> note = sine(12000, 60 + 400 * random.uniform(), 0.1F + 0.7F * random.chance(0.5));
        for (std::size_t i = 0; i < note.size(); ++i) {
            const auto time = static_cast<float>(i);
            sound[start + i] += note[i] * std::min({time / 200, std::exp(time / -5000), (12000 - time) / 500});
        }
    }
    return track_from(sound);
}

std::vector<bool> some_losses() {
    Random random(*rc::gen::noShrink(rc::gen::arbitrary<std::uint64_t>()));
    const double starts = *rc::gen::element(0.03, 0.1, 0.5);
    const double lasts = *rc::gen::element(0.0, 0.5, 0.9, 0.97);
    std::vector<bool> lost(track_frames + 1);
    for (std::size_t frame = 0; frame < lost.size(); ++frame) {
        lost[frame] = random.chance(frame > 0 && lost[frame - 1] ? lasts : starts);
    }
    return lost;
}

/// The stretch of a channel from `before` samples before a frame's start to `after` samples after it.
std::span<const float> around(const std::vector<float>& sound, FrameIndex frame, SampleIndex before,
                              SampleIndex after) {
    const SampleIndex start = std::max<SampleIndex>(frame * frame_samples - before, 0);
    return std::span(sound).subspan(start, std::min(frame * frame_samples + after, std::ssize(sound)) - start);
}

/// Second differences. A step in a waveform makes two of its own height.
std::vector<float> bends_of(std::span<const float> sound) {
    std::vector<float> bends;
    for (std::size_t i = 2; i < sound.size(); ++i) {
        bends.push_back(sound[i] - 2 * sound[i - 1] + sound[i - 2]);
    }
    return bends;
}

constexpr float inaudible = 1e-3F;

/// A click is a bend that is sharper than any in the real music nearby, and stands alone, as a burst of noise does not.
bool has_click(const std::vector<float>& heard, std::span<const float> nearby, FrameIndex frame) {
    constexpr std::size_t reach = 60;
    const float allowed = peak(bends_of(nearby)) + 0.01F * peak(nearby) + inaudible;
    const std::vector<float> bends = bends_of(around(heard, frame, 2 * reach, frame_samples));
    for (std::size_t i = reach; i + reach < bends.size(); ++i) {
        if (std::abs(bends[i]) > allowed &&
            bends[i] * bends[i] > energy(std::span(bends).subspan(i - reach, 2 * reach)) / 4) {
            return true;
        }
    }
    return false;
}

std::span<const float> within_40_ms(const std::vector<float>& sound, FrameIndex frame) {
    return around(sound, frame, 2 * frame_samples, 3 * frame_samples);
}

void check_frame(const std::vector<float>& heard, const std::vector<float>& clean, FrameIndex frame) {
    const std::span<const float> nearby = within_40_ms(clean, frame);
    const std::span<const float> samples = around(heard, frame, 0, frame_samples);
    RC_ASSERT(std::isfinite(std::accumulate(samples.begin(), samples.end(), 0.0F)));
    RC_ASSERT(peak(samples) <= 1.413F * peak(nearby) + inaudible);
    RC_ASSERT(!has_click(heard, nearby, frame));
}

void check_any_loss(const Track& track, const Effort& effort = {}) {
    const Playback clean = play_clean(track);
    check_property(
        [&] {
            const std::vector<bool> lost = some_losses();
            const Method method = *rc::gen::element(Method::automatic, Method::automatic, Method::beat, Method::passage,
                                                    Method::texture_model, Method::repeat);
            const Playback heard =
                play(track, [&lost](FrameIndex frame) { return lost[frame]; }, {.method = method, .effort = effort});
            for (std::size_t channel = 0; channel < heard.channels.size(); ++channel) {
                for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
                    check_frame(heard.channels[channel], clean.channels[channel], frame);
                }
            }
        },
        25);
}

TEST(AnyLoss, TheCheckForClicksHearsThoseOfPlainRepetition) {
    const Track track = track_from(sine(std::size_t{20} * frame_samples, 110));
    const Playback heard = play(track, gap_of(10, 1), {.method = Method::repeat_plain});
    EXPECT_TRUE(has_click(heard.channels[0], within_40_ms(play_clean(track).channels[0], 10), 10));
}

TEST(AnyLoss, FullMusicGetsNoNanNoClickAndNoPeakThreeDecibelsOver) {
    check_any_loss(music_track(2));
}

TEST(AnyLoss, SparseMusicGetsNoNanNoClickAndNoPeakThreeDecibelsOver) {
    check_any_loss(sparse_track());
}

TEST(AnyLoss, LowPowerGetsNoneOfThemEither) {
    check_any_loss(music_track(2), low_power);
    check_any_loss(sparse_track(), low_power);
}

TEST(AnyLoss, NoFrameFreezesIntoABuzz) {
    // Noise has no period of its own, so any that appears is the concealer's.
    const Track track = track_from(white_noise(track_samples, 1));
    check_property(
        [&] {
            const FrameIndex first = *rc::gen::inRange(0, 60);
            const Listening listening{
                .method = *rc::gen::element(Method::automatic, Method::beat, Method::passage, Method::repeat),
                .header_frame = *rc::gen::element(0, track_frames)};
            const Playback heard = play(track, gap_of(first, 25), listening);
            const std::span<const float> gap = heard.frames(first, 25);
            Aligner aligner(gap.size());
            const std::span<const float> piece = gap.subspan(2 * frame_samples, 8 * frame_samples);
            const std::span<const float> later = gap.subspan(2 * frame_samples + 100, 16 * frame_samples);
            RC_ASSERT(correlation(piece, later.subspan(aligner.align(piece, later), piece.size())) < 0.6F);
        },
        25);
}

}  // namespace
}  // namespace ghostnote::testing
