#include "server/plain/plain_session.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "server/plain/byte_range.hpp"
#include "server/plain/ogg_pager.hpp"

namespace ghostnote {
namespace {

void write_http_head(std::string_view status, const rtsp::Fields& fields, std::string& out) {
    out += fmt::format("HTTP/1.1 {}\r\nConnection: close\r\nX-Content-Type-Options: nosniff\r\n", status);
    for (const auto& [name, value] : fields) {
        out += fmt::format("{}: {}\r\n", name, value);
    }
    out += "\r\n";
}

/// VLC and Firefox leave a gap at each link. All browsers call themselves Mozilla, and none gives a page the tags.
bool plays_chained_ogg(std::string_view user_agent) {
    return !user_agent.starts_with("Mozilla/") && user_agent.find("VLC/") == std::string_view::npos;
}

}  // namespace

PlainSession::PlainSession(PlainRequest request, bool has_room, Instant now)
    : request_(std::move(request)), has_room_(has_room), wait_ends_(now + wait_limit) {}

PlainSession::~PlainSession() = default;

void PlainSession::poll(Instant now, std::string& out) {
    if (stage_ == Stage::head) {
        answer(now, out);
        body_began_ = now;
    }
    if (stage_ == Stage::body) {
        write_body(now, out);
    }
}

bool PlainSession::is_broadcast() const {
    return request_.source->state() == StreamSource::State::ready && request_.source->info().broadcast;
}

std::optional<ListenerStatus> PlainSession::status(Instant now) const {
    if (!pager_) {
        return std::nullopt;
    }
    const FrameIndex due =
        is_broadcast() ? request_.source->frame_on_air(now) : first_frame_ + (now - body_began_) / frame_duration;
    return ListenerStatus{.address = request_.address,
                          .stream = request_.stream,
                          .source = request_.source,
                          .frame = std::min(due, pager_->next_frame()),
                          .playing = true,
                          .transport = AudioTransport::http,
                          .bitrate = request_.source->info().facts.bitrate};
}

std::string_view PlainSession::field(std::string_view name) const {
    return rtsp::find(request_.fields, name).value_or("");
}

// The head

void PlainSession::answer(Instant now, std::string& out) {
    const StreamSource::State state = request_.source->state();
    if (!has_room_) {
        refuse("503 Service Unavailable", "The server is full.", out);
    } else if (state == StreamSource::State::failed) {
        refuse("404 Not Found", "There is no such stream.", out);
    } else if (state == StreamSource::State::ready) {
        is_broadcast() ? answer_for_broadcast(now, out) : answer_for_track(out);
    } else if (now >= wait_ends_) {
        refuse("503 Service Unavailable", "The track is not ready yet.", out, {{"Retry-After", "5"}});
    }
}

/// VLC asks for ICY titles only once it has seen an icy-name.
void PlainSession::answer_for_broadcast(Instant now, std::string& out) {
    rtsp::Fields fields{{"Cache-Control", "no-store"}, {"Accept-Ranges", "none"}, {"icy-name", "Ghostnote"}};
    if (field("Icy-MetaData") == "1") {
        icy_.emplace();
        fields.emplace_back("icy-metaint", std::to_string(IcyWriter::interval));
    }
    const bool chains = !icy_ && plays_chained_ogg(field("User-Agent"));
    accept("200 OK", std::move(fields), std::make_unique<BroadcastPager>(request_.source, chains, now), out);
}

/// Without a length, only chunks let a player tell the end of the track from a broken connection.
void PlainSession::answer_for_track(std::string& out) {
    if (!measured_) {
        measured_ = std::make_unique<TrackPager>(request_.source);
    }
    if (!measured_->is_whole()) {
        rtsp::Fields fields{{"Cache-Control", "no-store"}, {"Accept-Ranges", "none"}};
        is_chunked_ = request_.takes_chunks;
        if (is_chunked_) {
            fields.emplace_back("Transfer-Encoding", "chunked");
        }
        accept("200 OK", std::move(fields), std::move(measured_), out);
    } else if (const auto size = measured_->measure()) {
        answer_for_file(*size, out);
    }
}

/// The tag keeps a player from joining ranges of two different files, as after a restart at another bit rate.
void PlainSession::answer_for_file(std::uint64_t size, std::string& out) {
    const std::string tag = fmt::format("\"{:08x}-{:x}\"", request_.source->info().checksum, size);
    const bool is_same_file = field("If-Range").empty() || field("If-Range") == tag;
    const auto range = parse_byte_range(is_same_file ? field("Range") : "", size);
    if (range && range->size() == 0) {
        refuse("416 Range Not Satisfiable", "The track has no such bytes.", out,
               {{"Content-Range", fmt::format("bytes */{}", size)}});
        return;
    }
    bytes_left_ = range ? range->size() : size;
    rtsp::Fields fields{{"Cache-Control", "private, no-cache"},
                        {"Accept-Ranges", "bytes"},
                        {"ETag", tag},
                        {"Content-Length", std::to_string(*bytes_left_)}};
    if (range) {
        fields.emplace_back("Content-Range", fmt::format("bytes {}-{}/{}", range->begin, range->end - 1, size));
        bytes_to_skip_ = measured_->seek(range->begin);
    }
    accept(range ? "206 Partial Content" : "200 OK", std::move(fields), std::move(measured_), out);
}

void PlainSession::accept(std::string_view status, rtsp::Fields fields, std::unique_ptr<OggPager> pager,
                          std::string& out) {
    fields.emplace_back("Content-Type", "audio/ogg");
    write_http_head(status, fields, out);
    first_frame_ = pager->next_frame();
    stage_ = request_.is_head ? Stage::ended : Stage::body;
    pager_ = request_.is_head ? nullptr : std::move(pager);
}

void PlainSession::refuse(std::string_view status, std::string_view why, std::string& out, rtsp::Fields fields) {
    fields.emplace_back("Content-Type", "text/plain; charset=utf-8");
    fields.emplace_back("Content-Length", std::to_string(why.size() + 1));
    write_http_head(status, fields, out);
    if (!request_.is_head) {
        out += fmt::format("{}\n", why);
    }
    stage_ = Stage::ended;
}

// The body

void PlainSession::write_body(Instant now, std::string& out) {
    const std::size_t full = out.size() + batch_bytes;
    for (std::string_view pages; out.size() < full && bytes_left_ != 0U && !(pages = pager_->next(now)).empty();) {
        if (icy_) {
            icy_->write(pages, request_.source->cue_at(pager_->next_frame() - 1), out);
        } else if (is_chunked_) {
            out += fmt::format("{:x}\r\n{}\r\n", pages.size(), pages);
        } else {
            out += cut_to_range(pages);
        }
    }
    if (pager_->has_ended() || bytes_left_ == 0U) {
        out += is_chunked_ ? "0\r\n\r\n" : "";
        stage_ = Stage::ended;
    }
}

std::string_view PlainSession::cut_to_range(std::string_view bytes) {
    if (bytes_left_) {
        bytes = bytes.substr(std::exchange(bytes_to_skip_, 0), *bytes_left_);
        *bytes_left_ -= bytes.size();
    }
    return bytes;
}

}  // namespace ghostnote
