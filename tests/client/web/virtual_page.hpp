#pragma once

#include <chrono>
#include <ctime>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/ranges.h>

#include "client/web/web_player.hpp"
#include "server/session/server_session.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {

/// Joins a `WebPlayer` to a `ServerSession` as the page and its WebSocket do, in virtual time, and keeps what is
/// played.
class VirtualPage {
public:
    static constexpr std::uint64_t loss_seed = 1;

    /// A track must outlive it.
    VirtualPage(const Track& track, const WebPlayerSettings& settings, std::string_view loss = "random:0")
        : VirtualPage(source_of(track), settings, loss) {}

    VirtualPage(std::shared_ptr<const StreamSource> source, const WebPlayerSettings& settings, std::string_view loss)
        : player({{"ghostnote"}, "song"}, settings, Instant()), block_samples_(settings.rate / frames_per_second) {
        catalogue_.offer("song", [offered = std::move(source)] { return offered; });
        player.set_loss(pattern(loss, loss_seed), now_);
        note("open", fmt::format("{:d} {} {} {}", settings.asks_again, settings.rate, loss, loss_seed));
    }

    /// Plays for this long, or to the end. An output that `stalls` asks for nothing meanwhile.
    void run(Instant::duration time = std::chrono::minutes(2), bool stalls = false) {
        for (const Instant end = now_ + time; now_ < end && !player.session().is_finished(); now_ += frame_duration) {
            for (int trip = 0; trip < 4; ++trip) {
                do_tasks();
                serve();
            }
            if (!stalls) {
                render();
            }
        }
    }

    WebPlayer player;

    // What the output was given.
    std::vector<float> repaired;
    std::vector<float> stock;

    // The frames as they were decoded.
    std::vector<float> repaired_frames;
    std::vector<float> stock_frames;

    std::vector<std::string> uplink;  ///< The datagrams that it sent.

    /// A line for each call of the player, which tests/client/web/replay.mjs can make of the module.
    std::string transcript;

    Seconds player_time{};  ///< The processor's time in those calls, which a benchmark reads.

private:
    void note(std::string_view call, std::string_view argument = "") {
        const auto time_ms = std::chrono::duration_cast<std::chrono::milliseconds>(now_.time_since_epoch());
        transcript += fmt::format("{} {} {}\n", call, time_ms.count(), argument);
    }

    void note(std::string_view call, ByteView bytes) { note(call, fmt::format("{:02x}", fmt::join(bytes, ""))); }

    template <typename Call>
    void timed(const Call& call) {
        const std::clock_t start = std::clock();
        call();
        player_time += Seconds(static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }

    void do_tasks() {
        note("advance");
        timed([&] { player.session().advance(now_); });
        bool connects = false;
        while (const auto task = player.next_task()) {
            connects = connects || task->kind == NetworkTask::Kind::connect;
            if (task->kind == NetworkTask::Kind::write) {
                server_->receive_bytes(text_of(task->bytes));
            } else if (task->kind == NetworkTask::Kind::send) {
                uplink.emplace_back(text_of(task->bytes));
                server_->receive(parse_datagram(task->bytes), Channel::rtcp, rtsp::no_ports.rtcp, now_);
            }
        }
        if (connects) {
            server_.emplace(catalogue_, counters_, SessionSettings{.id = "id", .server_ports = rtsp::no_ports}, now_);
            note("connected");
            player.connected(now_);
        }
    }

    void serve() {
        for (std::string answer; server_->poll_answer(now_, answer); answer.clear()) {
            note("receiveBytes", bytes_of(answer));
            timed([&] { player.session().receive_bytes(answer, now_); });
        }
        for (Bytes datagram; server_->poll_datagram(now_, datagram); datagram.clear()) {
            note("receiveDatagram", datagram);
            timed([&] { player.receive_datagram(datagram, now_); });
        }
    }

    void render() {
        const std::size_t values = block_samples_ * WebPlayer::channels;
        repaired.resize(repaired.size() + values);
        stock.resize(stock.size() + values);
        const auto keep = [this](const DecodedFrame& frame, SampleIndex /*offset*/) {
            repaired_frames.insert(repaired_frames.end(), frame.samples.begin(), frame.samples.end());
            stock_frames.insert(stock_frames.end(), frame.stock.begin(), frame.stock.end());
        };
        note("render", std::to_string(block_samples_));
        timed([&] { player.render(std::span(repaired).last(values), std::span(stock).last(values), keep, now_); });
    }

    SampleIndex block_samples_;
    Instant now_;
    Catalogue catalogue_;
    Counters counters_;
    std::optional<ServerSession> server_;
};

}  // namespace ghostnote::testing
