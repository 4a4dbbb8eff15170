#include "tests/client/api/capture/stage.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"
#include "proto/rtp/packet.hpp"

namespace ghostnote::testing {

Stage::Stage(const Capture& capture, ghostnote_options options) : capture_(capture) {
    options.size = sizeof options;
    options.user = this;
    options.on_state = [](ghostnote_player*, ghostnote_state state, void* self) {
        static_cast<Stage*>(self)->states.push_back(state);
        static_cast<Stage*>(self)->on_state();
    };
    if (const auto result = ghostnote_create("rtsp://server:8554/song", &options, now_us, &player)) {
        throw Error("{}", ghostnote_result_message(result));
    }
}

Stage::~Stage() {
    ghostnote_close(player);
}

void Stage::run(std::chrono::milliseconds time) {
    deadline_us_ = now_us;  // There may have been a pause or a seek.
    for (; time.count() > 0 && stats().state < GHOSTNOTE_ENDED; time -= step) {
        now_us += std::chrono::microseconds(step).count();
        if (const std::string answers = std::exchange(answers_, {}); !answers.empty()) {
            ghostnote_push_bytes(player, answers.data(), answers.size(), now_us);
            deadline_us_ = now_us;
        }
        send_due_packets();
        if (now_us >= deadline_us_) {
            ghostnote_advance(player, now_us, &deadline_us_);
            ++advances;
        }
        ghostnote_task task{.size = sizeof task};
        while (ghostnote_next_task(player, &task) == GHOSTNOTE_OK && task.kind != GHOSTNOTE_TASK_NONE) {
            do_task(task);
        }
        listen();
    }
}

void Stage::set_up(bool up) {
    up_ = up;
    if (!up) {
        next_packet_us_ = INT64_MAX;
        ghostnote_disconnected(player, "the cable was cut", now_us);
    }
}

ghostnote_stats Stage::stats() const {
    ghostnote_stats stats{.size = sizeof stats};
    ghostnote_get_stats(player, &stats);
    return stats;
}

void Stage::record() {
    std::array<float, 4 * frame_samples> block{};
    const std::size_t frames = ghostnote_pull_float_at(player, block.data(), block.size() / 2, now_us);
    sound.insert(sound.end(), block.begin(), block.begin() + 2 * frames);
}

void Stage::do_task(const ghostnote_task& task) {
    if (task.kind == GHOSTNOTE_TASK_CONNECT) {
        parser_ = {};
        deadline_us_ = now_us;
        up_ ? ghostnote_connected(player, 5000, 5001, now_us) : ghostnote_disconnected(player, "refused", now_us);
    } else if (task.kind == GHOSTNOTE_TASK_SEND) {
        on_datagram(task);
    } else if (task.kind == GHOSTNOTE_TASK_WRITE) {
        parser_.feed({reinterpret_cast<const char*>(task.bytes), task.byte_count});
        while (const auto request = parser_.next()) {
            answer(*request);
        }
    }
}

void Stage::answer(const rtsp::Request& request) {
    const auto field = [&](std::string_view name) {
        return std::string(rtsp::find(request.fields, name).value_or(""));
    };
    rtsp::Response response{.fields = {{"CSeq", field("CSeq")}, {"Session", "12345678;timeout=60"}}};
    if (request.method == "DESCRIBE") {
        response.body = capture_.sdp;
    } else if (request.method == "SETUP") {
        response.fields.emplace_back("Transport",
                                     field("Transport") + ";server_port=6000-6001;ssrc=00000000" + more_transport);
    } else if (request.method == "PLAY") {
        next_packet_ = std::lround(std::stod(field("Range").substr(sizeof "npt")) * frames_per_second);
        next_packet_us_ = now_us;
        response.fields.emplace_back("RTP-Info", fmt::format("url={};seq={};rtptime={};ssrc={:08X}", request.url,
                                                             next_packet_, next_packet_ * frame_samples, ++source_));
    } else if (request.method == "PAUSE" || request.method == "TEARDOWN") {
        next_packet_us_ = INT64_MAX;
    } else if (request.body.starts_with("x-ghostnote-part-")) {
        const Bytes& part = capture_.parts.at(std::stoul(request.body.substr(request.body.rfind('-') + 1)));
        response.body.assign(part.begin(), part.end());
    }
    answers_ += rtsp::write(response);
}

void Stage::send_due_packets() {
    for (; now_us >= next_packet_us_ && next_packet_ < capture_.packets.size(); ++next_packet_) {
        next_packet_us_ += std::chrono::microseconds(frame_duration).count();
        Bytes datagram;
        rtp::write({.payload_type = 96,
                    .sequence = {static_cast<std::uint16_t>(next_packet_)},
                    .timestamp = {static_cast<std::uint32_t>(next_packet_ * frame_samples)},
                    .ssrc = rtp::Ssrc{source_},
                    .payload = capture_.packets[next_packet_]},
                   datagram);
        if (!loses(next_packet_)) {
            ghostnote_push_datagram(player, datagram.data(), datagram.size(), now_us);
            deadline_us_ = now_us;
        }
    }
}

}  // namespace ghostnote::testing
