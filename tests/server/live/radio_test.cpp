#include <numbers>

#include <gmock/gmock.h>

#include "common/files/audio_writer.hpp"
#include "proto/header/header.hpp"
#include "server/live/radio_scheduler.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"
#include "tests/support/virtual_card.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr double tone_hz = 440;

/// The largest sample of what is left when the tone is predicted from the two samples before.
float largest_click(std::span<const float> sound) {
    const auto factor = static_cast<float>(2 * std::cos(2 * std::numbers::pi * tone_hz / sample_rate));
    float largest = 0;
    for (std::size_t i = 2; i < sound.size(); ++i) {
        largest = std::max(largest, std::abs(sound[i] - factor * sound[i - 1] + sound[i - 2]));
    }
    return largest;
}

struct Reception {
    std::vector<float> sound;
    Stats stats;
};

/// Joins at a frame, in virtual time.
Reception tune_in(const std::shared_ptr<const StreamSource>& radio, FrameIndex from, int seconds, LossPattern loss = {},
                  Recovery recovery = Recovery::none) {
    Reception heard;
    const Instant start = radio->info().broadcast.value_or(Broadcast()).start + from * frame_duration;
    Simulation simulation(radio, {.receiver = {.recovery = recovery, .max_samples = seconds * sample_rate}},
                          {.round_trip = {}, .loss = std::move(loss)}, {append_to(heard.sound)}, start);
    simulation.run_until(start + (seconds + 2) * 1s);
    heard.stats = simulation.client().stats();
    return heard;
}

class OnAir : public ::testing::Test {
protected:
    /// A second of the tone, which ends as it begins, cut at a place that is no frame's edge.
    std::vector<std::string> split_tone(int rate) {
        const std::vector<float> tone = sine(rate, tone_hz * sample_rate / rate);
        const auto cut = tone.begin() + 12'345;
        write_audio(folder / "a.wav", {.rate = rate, .interleaved = {tone.begin(), cut}});
        write_audio(folder / "b.wav", {.rate = rate, .interleaved = {cut, tone.end()}});
        return {folder / "a.wav", folder / "b.wav"};
    }

    /// A radio that has been on the air for a while. Listeners may then join at any moment of that, or of what it has
    /// encoded ahead.
    std::shared_ptr<const StreamSource> start(const std::vector<std::string>& inputs, const AnalysisSettings& settings,
                                              Instant::duration time = {}) {
        auto playlist = std::make_unique<Playlist>(list_tracks(inputs, {}), collect_into(warnings));
        const BroadcastSettings broadcast{.sending = settings, .channels = playlist->channels()};
        scheduler = std::make_unique<RadioScheduler>(
            broadcast, std::make_unique<PlaylistReader>(std::move(playlist), PlaylistReader::Reading::on_demand));
        while (scheduler->warm_up()) {
            scheduler->encoder().describer().work();
        }
        scheduler->go_on_air(now = {}, {});
        run_until(time);
        return scheduler->encoder().stream();
    }

    void run_until(Instant::duration time, bool describes = true) {
        for (; now <= Instant() + time; now = scheduler->advance(now)) {
            while (describes && scheduler->encoder().describer().work()) {
            }
        }
    }

    std::unique_ptr<Scheduler> scheduler;
    Instant now;
    ScratchFolder folder;
    std::vector<std::string> warnings;
};

TEST_F(OnAir, AListenerWithAReserveHearsTheSameMomentAsOneWithoutAndNoOutage) {
    const auto radio = start(split_tone(sample_rate), {.bitrate = 32'000, .plain = true});
    std::vector<SampleIndex> heard;
    for (const auto reserve : {0s, 20s}) {
        Playout playout({.channels = 1, .resampling = Resampling::linear});
        VirtualCard card({}, Instant() + 1s);
        Simulation simulation(radio, {{.method = Method::opus, .on_demand = true, .reserve = reserve}}, {},
                              {.playout = &playout}, Instant() + 1s);
        const auto run_until = [&](Instant::duration time) {
            while (simulation.run_until(card.deadline()) && simulation.now() < Instant() + time) {
                card.pull(playout);
            }
        };
        run_until(6s);
        if (reserve > 0s) {
            EXPECT_GT(simulation.client().held(), 14s);
            simulation.network().kill_server(simulation.now());
            run_until(16s);
            simulation.network().start_server(radio);
        }
        run_until(40s);
        EXPECT_EQ(simulation.client().stats().lost_frames(), 0);
        EXPECT_GT(playout.ring().taken(), 38.5 * sample_rate);
        heard.push_back(simulation.client().position() - playout.ring().held());
    }
    EXPECT_NEAR(heard[0], heard[1], 0.03 * sample_rate);
}

TEST_F(OnAir, AClientKnowsWhichTrackItIsPlaying) {
    const auto radio = start(split_tone(sample_rate), {.bitrate = 32'000, .plain = true});
    for (const auto reserve : {0s, 5s}) {
        Simulation simulation(radio, {{.method = Method::opus, .reserve = reserve}}, {},
                              {[](std::span<const float>) {}});
        for (auto time = 1000ms; time < 13s; time += 130ms) {
            simulation.run_until(Instant() + time);
            ASSERT_EQ(simulation.client().cue()->title,
                      simulation.client().position() % sample_rate < 12'345 ? "a" : "b");
        }
    }
}

TEST_F(OnAir, AToneThatIsSplitOverTwoFilesIsWholeOnEveryLapAtAnyRate) {
    for (const int rate : {48'000, 44'100, 22'050}) {
        std::vector<std::pair<std::string, SampleIndex>> cues;
        Playlist playlist(list_tracks(split_tone(rate), {}), {});
        std::vector<float> sound(3 * sample_rate);
        playlist.read(sound);
        while (const auto cue = playlist.take_cue()) {
            cues.emplace_back(cue->title, cue->start);
        }
        ASSERT_EQ(cues.size(), 6);
        const std::vector<float> tone = sine(sound.size(), tone_hz);
        EXPECT_GT(snr_db(std::span(tone).subspan(1000), std::span(sound).subspan(1000)), 80) << rate;
        EXPECT_THAT(cues.at(3), ::testing::Pair("b", sample_rate + std::lround(12'345.0 * sample_rate / rate)));
    }
}

TEST_F(OnAir, TheClientHearsNoSeamBetweenTracksOrLaps) {
    for (const bool plain : {false, true}) {
        const auto radio = start(split_tone(44'100), {.plain = plain});
        const std::vector<float> sound = tune_in(radio, 400, 4).sound;
        ASSERT_EQ(sound.size(), 4 * sample_rate);
        const Track whole = track_of({.interleaved = sine(4 * sample_rate, tone_hz)}, {.plain = plain});
        const std::vector<float> uncut = plain_decode(whole);
        EXPECT_LT(largest_click(sound), 2 * largest_click(std::span(uncut).subspan(sample_rate, 2 * sample_rate)));

        const SampleIndex first = 404 * frame_samples - whole.facts.pre_skip;
        const std::vector<float> tone = sine(first + sound.size(), tone_hz);
        for (std::size_t at = 0; at < sound.size(); at += frame_samples) {
            EXPECT_GT(
                snr_db(std::span(tone).subspan(first + at, frame_samples), std::span(sound).subspan(at, frame_samples)),
                30)
                << "frame " << at / frame_samples << (plain ? ", plain" : "");
        }
    }
}

TEST_F(OnAir, ALateJoinerGetsTheCodebookTheSectionsAndTheRedundancy) {
    write_audio(folder / "music.wav", compose(31, 1));
    const auto radio = start({folder / "music.wav"}, {.expected_loss = parse_loss_model("random:20")}, 13s);
    const Reception heard = tune_in(radio, 433, 4, {parse_loss_model("random:20"), 1}, Recovery::fec);
    EXPECT_GT(heard.stats.rebuilt + heard.stats.copied, 5);
    EXPECT_GT(heard.stats.concealed_frames(), 0);
    EXPECT_EQ(heard.stats.bad_parts, 0);
    EXPECT_EQ(heard.stats.frames(Source::silence), 0);
    EXPECT_GT(snr_db(tune_in(radio, 433, 4).sound, heard.sound), 10);

    HeaderReceiver header(true, false);
    std::vector<Codebook> codebooks;
    for (const std::size_t number : {2, 3}) {
        EXPECT_EQ(header.receive(number, radio->part(number).value_or(Bytes())), PartStatus::ok);
    }
    for (const FrameIndex frame : {433, 499, 500}) {
        const DescriptionStore& descriptions = header.descriptions_at(frame);
        codebooks.push_back(descriptions.codebook());
        EXPECT_NE(descriptions.frame(frame), nullptr);
    }
    EXPECT_FALSE(codebooks[0].empty());
    EXPECT_EQ(codebooks[0], codebooks[1]);
    EXPECT_GE(codebooks[2].size(), codebooks[1].size());
    header.forget_sections();
    EXPECT_EQ(header.descriptions_at(500).frame(500), nullptr);
}

/// One track of ten seconds, for ever.
class Rerun final : public StreamSource {
public:
    explicit Rerun(Track track) : track_(std::make_shared<Track>(std::move(track))) {}

    [[nodiscard]] State state() const override { return State::ready; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] Cue cue_at(FrameIndex) const override { return {}; }

    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override {
        const FrameIndex begin = frame - frame % section_frames;
        return PacketRange{track_, begin, begin + section_frames, begin};
    }

    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override {
        const std::vector<Bytes>& parts = track_->header;
        SectionCodes section;
        read_section(parts[first_section_part], section);
        section.index = static_cast<std::uint32_t>(number - first_section_part);
        return number < first_section_part ? parts[number]
                                           : write_live_section(parts[codebook_part], write_section(section));
    }

private:
    std::shared_ptr<const Track> track_;
    StreamInfo info_{track_->facts, 3, 0, Broadcast()};
};

TEST(Radio, SoundsTheSameAfterAYearOnTheAir) {
    const auto radio = std::make_shared<Rerun>(music_track(10));
    const LossPattern loss(parse_loss_model("random:10"), 1);
    const Reception first = tune_in(radio, 400, 4, loss);
    const Reception later = tune_in(radio, FrameIndex{365} * 24 * 3600 * frames_per_second + 400, 4, loss);
    EXPECT_GT(first.stats.concealed_frames(), 10);
    EXPECT_EQ(later.stats.frames_by_source, first.stats.frames_by_source);
    EXPECT_GT(snr_db(first.sound, later.sound), 15);  // Noise is seeded by the frame's number.
}

TEST_F(OnAir, WithNoTimeForAnalysisTheMusicGoesOnAndTheSectionsComeBackAfterwards) {
    const auto radio = start(split_tone(48'000), {.bitrate = 32'000});
    run_until(25s, false);
    EXPECT_TRUE(scheduler->health(now).is_shedding);
    EXPECT_FALSE(scheduler->health(now).is_late);
    EXPECT_EQ(radio->part(part_of(500)), Bytes());
    EXPECT_EQ(tune_in(radio, 900, 2).stats.lost_frames(), 0);

    run_until(50s);
    EXPECT_FALSE(scheduler->health(now).is_shedding);
    EXPECT_THAT(radio->part(part_of(2500)), ::testing::Optional(::testing::SizeIs(::testing::Gt(100))));
    EXPECT_FALSE(radio->part(part_of(3500)));
    EXPECT_EQ(radio->packets_at(499).value_or(PacketRange{.end = 1}).end, 0);
    EXPECT_TRUE(scheduler->health(now + 80s).is_late);
}

TEST_F(OnAir, AfterTheServerHasBeenHeldUpAGroupGetsWhatIsOnTheAirAndNoFlood) {
    const auto radio = start(split_tone(48'000), {.bitrate = 16'000, .plain = true});
    Sender sender(radio, rtp::random_origin(1), {}, {}, {.to_group = true});
    for (const auto time : {40s, 45s}) {
        scheduler->advance(Instant() + time);
        int packets = 0;
        while (const auto datagram = poll(sender, Instant() + time)) {
            packets += datagram->channel == Channel::rtp ? 1 : 0;
        }
        EXPECT_EQ(packets, 1);
        EXPECT_EQ(sender.next_frame(), time / frame_duration + 1);
    }
}

TEST_F(OnAir, TheAnalysisSlowlyGainsOnTheAir) {
    write_audio(folder / "silence.wav", {.interleaved = std::vector<float>(sample_rate)});
    const auto radio = start({folder / "silence.wav"}, {.bitrate = 16'000});
    EXPECT_FALSE(radio->part(part_of(500)));
    run_until(80s);
    EXPECT_TRUE(radio->part(part_of(4500)));
    EXPECT_FALSE(radio->part(part_of(5000)));
    EXPECT_EQ(scheduler->health(now).in_haste + scheduler->health(now).undescribed, 0);
}

TEST_F(OnAir, ASectionsCuesAreTheOneInForceAndThoseThatBeginInIt) {
    write_audio(folder / "a.wav", {.interleaved = sine(7 * sample_rate, tone_hz)});
    write_audio(folder / "b.wav", {.interleaved = sine(6 * sample_rate, tone_hz)});
    const auto radio = start({folder / "a.wav", folder / "b.wav"}, {.bitrate = 16'000, .plain = true});
    const auto cues_of = [&](std::size_t section) {
        std::vector<Cue> cues;
        EXPECT_EQ(read_cues(radio->part(first_cues_part + section).value_or(Bytes()), cues), PartStatus::ok);
        return cues;
    };
    const auto a_at = [](SampleIndex second) { return Cue{"a", second * sample_rate, 7 * sample_rate}; };
    const auto b_at = [](SampleIndex second) { return Cue{"b", second * sample_rate, 6 * sample_rate}; };
    EXPECT_THAT(cues_of(0), ElementsAre(a_at(0), b_at(7)));
    EXPECT_FALSE(radio->part(first_cues_part + 8));
    EXPECT_FALSE(radio->part(std::numeric_limits<std::size_t>::max()));

    run_until(40s);
    EXPECT_EQ(radio->part(first_cues_part), Bytes());
    EXPECT_THAT(cues_of(1), ElementsAre(b_at(7), a_at(13)));
    EXPECT_THAT(cues_of(2), ElementsAre(b_at(20), a_at(26)));
}

TEST_F(OnAir, TracksThatCannotBeReadAreReportedOnceAndTheRestGoOn) {
    write_audio(folder / "mono.wav", {.interleaved = std::vector(4800, 0.5F)});
    write_audio(folder / "stereo.wav", {.channels = 2, .interleaved = std::vector(9600, 0.25F)});
    folder.write("bad.wav", "not audio");
    Playlist playlist(list_tracks({{folder.path()}}, {}), collect_into(warnings));
    std::vector<float> sound(4 * 9600);
    playlist.read(sound);
    EXPECT_THAT((std::array{sound[0], sound[9599], sound[9600], sound[19200]}), ElementsAre(0.5F, 0.5F, 0.25F, 0.5F));

    std::filesystem::remove(folder / "mono.wav");
    std::filesystem::remove(folder / "stereo.wav");
    playlist.read(sound);
    EXPECT_THAT(sound, ::testing::Each(0.0F));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("bad.wav"), HasSubstr("mono.wav"), HasSubstr("stereo.wav")));
    EXPECT_THAT(error_from([&] { start({folder.path()}, {}); }), HasSubstr("bad.wav: it is not audio"));
}

}  // namespace
}  // namespace ghostnote::testing
