// The functions of ghostnote.wasm, which client/web/page/module.js wraps. Times are in milliseconds on any steady
// clock. Bytes and text go in through the buffer that `web_input` gives. Every other function needs a `web_open` first.
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "client/web/web_player.hpp"
#include "common/base/error.hpp"
#include "common/base/text.hpp"

// What the page provides. What they are pointed to is valid until they return.
extern "C" {
void page_do_task(int kind, const std::uint8_t* bytes, std::size_t size);
void page_take_frame(const char* source, std::size_t source_size, bool received, int offset, int channels,
                     const float* repaired, const float* stock, std::size_t values);
void page_take_status(const char* json, std::size_t size);
}

namespace ghostnote {
namespace {

std::unique_ptr<WebPlayer> player;
bool server_is_known = false;
std::string input_bytes;
std::vector<float> blocks;

using Milliseconds = std::chrono::duration<double, std::milli>;

Instant instant_at(double time_ms) {
    return Instant(std::chrono::round<Instant::duration>(Milliseconds(time_ms)));
}

SampleIndex sample_at(double seconds) {
    return std::llround(seconds * sample_rate);
}

double seconds_of(SampleIndex samples) {
    return Seconds(rtp::Samples(samples)).count();
}

std::string json_string(std::string_view text) {
    std::string json = "\"";
    for (const char c : printable(text)) {
        json += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
    }
    return json + '"';
}

std::string_view state_of(const ClientSession& session) {
    return session.failure()                                                    ? "failed"
           : session.is_finished()                                              ? "finished"
           : session.is_paused()                                                ? "paused"
           : session.is_reconnecting()                                          ? "reconnecting"
           : session.stream() == nullptr || session.stats().total_frames() == 0 ? "connecting"
           : session.is_buffering()                                             ? "buffering"
                                                                                : "playing";
}

void hand_over_frame(const DecodedFrame& frame, SampleIndex offset) {
    const std::string_view source = source_names[static_cast<std::size_t>(frame.played.source)];
    page_take_frame(source.data(), source.size(), frame.played.received, static_cast<int>(offset),
                    player->session().stream()->description.channels, frame.samples.data(), frame.stock.data(),
                    frame.samples.size());
}

}  // namespace

[[clang::export_name("input")]] char* web_input(std::size_t size) {
    input_bytes.resize(size);
    return input_bytes.data();
}

/// The input is the stream's path and query, percent-coded.
[[clang::export_name("open")]] void web_open(bool asks_again, double start_seconds, int rate, double now) {
    if (rate < min_output_rate || rate > max_output_rate) {
        throw Error("this browser's sound runs at {} Hz, which is out of range", rate);
    }
    server_is_known = server_is_known || (player && player->session().stream() != nullptr);
    player.reset();  // So that the memory does not grow to hold two.
    player = std::make_unique<WebPlayer>(rtsp::Url{{"ghostnote"}, input_bytes},
                                         WebPlayerSettings{asks_again, sample_at(start_seconds), rate, server_is_known},
                                         instant_at(now));
}

[[clang::export_name("connected")]] void web_connected(double now) {
    player->connected(instant_at(now));
}

/// The input is the cause.
[[clang::export_name("disconnected")]] void web_disconnected(double now) {
    player->session().disconnected(input_bytes, instant_at(now));
}

[[clang::export_name("network_changed")]] void web_network_changed(double now) {
    player->session().network_changed(instant_at(now));
}

[[clang::export_name("receive_bytes")]] void web_receive_bytes(double now) {
    player->session().receive_bytes(input_bytes, instant_at(now));
}

[[clang::export_name("receive_datagram")]] void web_receive_datagram(double now) {
    player->receive_datagram(bytes_of(input_bytes), instant_at(now));
}

/// The input is a loss model, or "none".
[[clang::export_name("set_loss")]] void web_set_loss(unsigned seed, double now) {
    player->set_loss(input_bytes == "none" ? LossPattern() : LossPattern(parse_loss_model(input_bytes), seed),
                     instant_at(now));
}

[[clang::export_name("set_paused")]] void web_set_paused(bool paused) {
    player->session().set_paused(paused);
}

[[clang::export_name("seek")]] void web_seek(double seconds) {
    player->session().seek(sample_at(seconds));
}

/// Has the page do the tasks that are due, and returns when to call again if nothing happens first.
[[clang::export_name("advance")]] double web_advance(double now) {
    ClientSession& session = player->session();
    session.advance(instant_at(now));
    while (const auto task = player->next_task()) {
        page_do_task(static_cast<int>(task->kind), task->bytes.data(), task->bytes.size());
    }
    while (session.next_notice()) {
        // The page's state says as much.
    }
    return session.deadline() == never ? INFINITY : Milliseconds(session.deadline().time_since_epoch()).count();
}

/// Returns the repaired block and then the stock one, each of interleaved stereo.
[[clang::export_name("render")]] const float* web_render(int samples, double now) {
    const std::size_t values = WebPlayer::channels * std::clamp<SampleIndex>(samples, 0, WebPlayer::max_block_samples);
    blocks.resize(2 * values);
    player->render(std::span(blocks).first(values), std::span(blocks).last(values), hand_over_frame, instant_at(now));
    return blocks.data();
}

/// On the radio, the position is within the piece that is playing.
[[clang::export_name("report_status")]] void web_report_status() {
    const ClientSession& session = player->session();
    const Stream* const stream = session.stream();
    const bool is_track = stream != nullptr && !stream->description.live && stream->description.samples;
    const Cue* const cue = session.cue();
    const std::string json = fmt::format(
        R"({{"state":"{}","failure":{},"title":{},"position":{},"duration":{},"reserve":{}}})", state_of(session),
        json_string(session.failure().value_or("")), json_string(cue != nullptr ? cue->title : ""),
        seconds_of(session.position() - (cue != nullptr ? cue->start : 0)),
        is_track ? fmt::to_string(seconds_of(*stream->description.samples)) : "null", Seconds(session.held()).count());
    page_take_status(json.data(), json.size());
}

}  // namespace ghostnote
