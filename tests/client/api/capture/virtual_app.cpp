#include "tests/client/api/capture/virtual_app.hpp"

#include <array>
#include <string>
#include <utility>

#include "common/base/error.hpp"
#include "proto/header/header.hpp"

namespace ghostnote::testing {
namespace {

Track track_in(const Capture& capture) {
    Track track{.header = capture.parts};
    if (read_facts(capture.parts.at(facts_part), track.facts) != PartStatus::ok) {
        throw Error("the capture's facts cannot be read");
    }
    for (const Bytes& packet : capture.packets) {
        track.packets.push_back(packet);
    }
    return track;
}

}  // namespace

VirtualApp::VirtualApp(const Capture& capture, ghostnote_options options, std::string_view url)
    : track_(track_in(capture)), network_(source_of(track_), {.round_trip = {}}) {
    options.size = sizeof options;
    options.user = this;
    options.on_state = [](ghostnote_player*, ghostnote_state state, void* self) {
        static_cast<VirtualApp*>(self)->states.push_back(state);
        static_cast<VirtualApp*>(self)->on_state();
    };
    options.on_notice = [](ghostnote_player*, const char* text, void* self) {
        static_cast<VirtualApp*>(self)->notices.emplace_back(text);
    };
    options.on_track = [](ghostnote_player*, void* self) { static_cast<VirtualApp*>(self)->on_track(); };
    if (const auto result = ghostnote_create(std::string(url).c_str(), &options, now_us, &player)) {
        throw Error("{}", ghostnote_result_message(result));
    }
}

VirtualApp::~VirtualApp() {
    ghostnote_close(player);
}

void VirtualApp::run(std::chrono::milliseconds time) {
    deadline_us_ = now_us;  // There may have been a pause or a seek.
    for (; time.count() > 0 && stats().state < GHOSTNOTE_ENDED; time -= step) {
        now_us += std::chrono::microseconds(step).count();
        while (auto arrival = network_.receive(now())) {
            on_arrival(*arrival);
        }
        if (now_us >= deadline_us_) {
            ghostnote_advance(player, now_us, &deadline_us_);
            ++advances;
        }
        ghostnote_task task{.size = sizeof task};
        while (ghostnote_next_task(player, &task) == GHOSTNOTE_OK && task.kind != GHOSTNOTE_TASK_NONE) {
            perform(task);
        }
        listen();
    }
}

void VirtualApp::set_up(bool up) {
    if (!up) {
        network_.kill_server(now());
        network_.cut_connection();
        ghostnote_disconnected(player, "the cable was cut", now_us);
    } else if (!up_) {
        network_.start_server(source_of(track_));
    }
    up_ = up;
}

ghostnote_stats VirtualApp::stats() const {
    ghostnote_stats stats{.size = sizeof stats};
    ghostnote_get_stats(player, &stats);
    return stats;
}

void VirtualApp::record() {
    std::array<float, 4 * frame_samples> block{};
    const std::size_t frames = ghostnote_pull_float_at(player, block.data(), block.size() / 2, now_us);
    sound.insert(sound.end(), block.begin(), block.begin() + 2 * frames);
}

/// An app never learns of a datagram that was withheld.
void VirtualApp::push(const VirtualNetwork::Arrival& arrival) {
    using Kind = VirtualNetwork::Arrival::Kind;
    deadline_us_ = now_us;
    if (arrival.kind == Kind::connected) {
        ghostnote_connected(player, VirtualNetwork::client_ports.rtp, VirtualNetwork::client_ports.rtcp, now_us);
    } else if (arrival.kind == Kind::disconnected) {
        ghostnote_disconnected(player, std::string(text_of(arrival.bytes)).c_str(), now_us);
    } else if (arrival.kind == Kind::bytes) {
        ghostnote_push_bytes(player, arrival.bytes.data(), arrival.bytes.size(), now_us);
    } else if (arrival.kind == Kind::datagram) {
        ghostnote_push_datagram(player, arrival.bytes.data(), arrival.bytes.size(), now_us);
    }
}

void VirtualApp::perform(const ghostnote_task& task) const {
    using Kind = NetworkTask::Kind;
    if (task.kind == GHOSTNOTE_TASK_SEND) {
        on_datagram(task);
    }
    const bool tls = task.kind == GHOSTNOTE_TASK_CONNECT_TLS;
    const Kind kind = tls || task.kind == GHOSTNOTE_TASK_CONNECT ? Kind::connect
                      : task.kind == GHOSTNOTE_TASK_WRITE        ? Kind::write
                      : task.kind == GHOSTNOTE_TASK_SEND         ? Kind::send
                                                                 : Kind::disconnect;
    on_task({kind, task.host, task.port, task.from_port, {task.bytes, task.byte_count}, tls});
}

}  // namespace ghostnote::testing
