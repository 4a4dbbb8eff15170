#include "server/session/send_budget.hpp"

#include <deque>

#include <gtest/gtest.h>

#include "client/receiver/arrival_log.hpp"
#include "server/session/rate_ladder.hpp"
#include "tools/lab/simulate/link.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

constexpr auto one_way = 15ms;

/// TCP Reno with selective acknowledgements, which always has more to send.
class Download {
public:
    void step(Link& link, const LinkSettings& settings, Instant now) {
        for (; !flight_.empty() && flight_.front().known <= now; flight_.pop_front()) {
            const Segment& segment = flight_.front();
            bytes += segment.arrived ? segment_bytes : 0;
            if (segment.arrived) {
                window_ += 1 / window_;
            } else if (segment.sent > last_cut_) {
                window_ = std::max(window_ / 2, 2.0);
                last_cut_ = now;
            }
        }
        while (static_cast<double>(flight_.size()) < window_) {
            const auto crossed = link.carry(segment_bytes, settings, now);
            flight_.push_back({now, crossed.value_or(now + settings.queue) + 2 * one_way, crossed.has_value()});
        }
    }

    double bytes = 0;

private:
    static constexpr std::size_t segment_bytes = 1500;

    struct Segment {
        Instant sent;
        Instant known;
        bool arrived = false;
    };

    std::deque<Segment> flight_;
    double window_ = 4;
    Instant last_cut_;
};

/// A listener that takes all that its budget allows, and reports ten times a second.
class Reader {
public:
    Reader() { budget_.begin_stream({}); }

    void step(Link& link, const LinkSettings& settings, Instant now) {
        while ((now - Instant()) % frame_duration == 0s && now >= budget_.next_packet()) {
            const rtp::Packet packet{.sequence = std::exchange(next_, next_ + 1)};
            budget_.spend(packet.ssrc, packet.sequence, packet_bytes - 28, now);
            if (const auto crossed = link.carry(packet_bytes, settings, now)) {
                flight_.emplace_back(*crossed + 2 * one_way, packet);
            }
        }
        for (; !flight_.empty() && flight_.front().first <= now; flight_.pop_front()) {
            log_.note(flight_.front().second, now);
            bytes += packet_bytes;
        }
        if ((now - Instant()) % 100ms == 0s) {
            Bytes blocks;
            log_.write_block(ArrivalLog::capacity_packets, now, blocks);
            const auto ticks = std::chrono::duration_cast<rtcp::Ticks>(now - Instant()).count();
            budget_.receive(rtcp::ArrivalReport{blocks, rtp::Timestamp() + ticks}, now);
        }
    }

    double bytes = 0;

private:
    static constexpr std::size_t packet_bytes = 280;

    SendBudget budget_{96'000, true};
    rtp::SequenceNumber next_{65'000};
    std::deque<std::pair<Instant, rtp::Packet>> flight_;
    ArrivalLog log_;
};

TEST(SendBudget, SharesALinkWithADownloadAndHasItAllAgainAfterwards) {
    for (const LinkSettings& settings :
         {LinkSettings{300e3, 200ms}, {600e3, 100ms}, {1500e3, 100ms}, {1000e3, 500ms}}) {
        SCOPED_TRACE(settings.bits_a_second);
        Link link;
        Download download;
        Reader reader;
        Instant now;
        const auto run = [&](Instant::duration time, bool downloads) {
            reader.bytes = 0;
            for (const Instant end = now + time; now < end; now += 1ms) {
                reader.step(link, settings, now);
                downloads ? download.step(link, settings, now) : void();
            }
        };
        run(60s, true);
        const double share = reader.bytes / (reader.bytes + download.bytes);
        EXPECT_GT(share, 0.15);
        EXPECT_LT(share, 0.65);

        run(15s, false);
        const LinkCounts before = link.counts();
        run(20s, false);
        EXPECT_GT(reader.bytes * 8 / 20, 0.85 * settings.bits_a_second);
        EXPECT_LT(link.counts().overflowed - before.overflowed, (link.counts().offered - before.offered) / 20);
    }
}

TEST(SendBudget, TwoListenersShareALink) {
    const LinkSettings settings{300e3, 100ms};
    Link link;
    std::array<Reader, 2> readers;
    for (Instant now; now < Instant() + 60s; now += 1ms) {
        for (const std::size_t turn : {0, 1}) {
            readers[(turn + (now - Instant()) / frame_duration) % 2].step(link, settings, now);
        }
    }
    EXPECT_NEAR(readers[0].bytes / (readers[0].bytes + readers[1].bytes), 0.5, 0.15);
}

TEST(RateLadder, ChoosesWhatTheLinkCarriesAndDoesNotWaver) {
    const auto choose = [](int bitrate, double kbps, double fullness) {
        return choose_bitrate({96'000, bitrate, kbps * 125, fullness});
    };
    EXPECT_EQ(choose(96'000, 125, 0), 96'000);
    EXPECT_EQ(choose(64'000, 125, 0), 64'000);
    EXPECT_EQ(choose(64'000, 125, 0.5), 96'000);
    EXPECT_EQ(choose(96'000, 80, 0), 48'000);
    EXPECT_EQ(choose(96'000, 80, 0.8), 96'000);
    EXPECT_EQ(choose(96'000, 5, 0), 16'000);
    EXPECT_EQ(choose_bitrate({16'000, 16'000, 500, 0}), 16'000);
}

}  // namespace
}  // namespace ghostnote
