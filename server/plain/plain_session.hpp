#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "proto/rtsp/message.hpp"
#include "server/plain/icy_writer.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

class OggPager;
class TrackPager;

/// A player's HTTP request for a stream as plain Ogg Opus.
struct PlainRequest {
    std::string address;  ///< The player's, in digits.
    std::string stream;
    std::shared_ptr<const StreamSource> source;  ///< It may still be preparing.
    rtsp::Fields fields;
    bool is_head = false;
    bool takes_chunks = false;  ///< It speaks HTTP/1.1.
};

/// Makes the whole HTTP reply to such a request, a little at a time. It does no I/O and reads no clock, and it holds at
/// most a page however slowly it is polled.
///
/// A finished track has a length and byte ranges. A track in analysis has neither, and comes as fast as it is encoded.
/// A broadcast never ends, and has its titles in the way that suits the player.
class PlainSession {
public:
    /// A poll ends with the page that takes it beyond this.
    static constexpr std::size_t batch_bytes = 32 * 1024;

    /// How long the source may take to be ready.
    static constexpr std::chrono::seconds wait_limit{10};

    /// Without room, the reply is 503.
    PlainSession(PlainRequest request, bool has_room, Instant now);
    PlainSession(const PlainSession&) = delete;
    PlainSession& operator=(const PlainSession&) = delete;
    ~PlainSession();

    /// Appends what there is to send.
    void poll(Instant now, std::string& out);

    /// Whether all of the reply has been given.
    [[nodiscard]] bool has_ended() const { return stage_ == Stage::ended; }

    [[nodiscard]] bool is_broadcast() const;

    /// Empty unless it has begun to give sound. A player does not say where it is, so it is taken never to pause.
    [[nodiscard]] std::optional<ListenerStatus> status(Instant now) const;

private:
    enum class Stage : std::uint8_t { head, body, ended };

    void answer(Instant now, std::string& out);
    void answer_for_broadcast(Instant now, std::string& out);
    void answer_for_track(std::string& out);
    void answer_for_file(std::uint64_t size, std::string& out);
    void accept(std::string_view status, rtsp::Fields fields, std::unique_ptr<OggPager> pager, std::string& out);
    void refuse(std::string_view status, std::string_view why, std::string& out, rtsp::Fields fields = {});

    void write_body(Instant now, std::string& out);
    std::string_view cut_to_range(std::string_view bytes);
    [[nodiscard]] std::string_view field(std::string_view name) const;

    PlainRequest request_;
    bool has_room_;
    Instant wait_ends_;
    Instant body_began_;
    FrameIndex first_frame_ = 0;
    Stage stage_ = Stage::head;
    std::unique_ptr<TrackPager> measured_;  ///< A track's pager, until the head has been written.
    std::unique_ptr<OggPager> pager_;
    std::optional<IcyWriter> icy_;
    bool is_chunked_ = false;
    std::uint64_t bytes_to_skip_ = 0;
    std::optional<std::uint64_t> bytes_left_;
};

}  // namespace ghostnote
