#include "proto/rtsp/message.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "common/base/scan.hpp"

namespace ghostnote::rtsp {
namespace {

constexpr std::string_view line_end = "\r\n";

void append_line(std::string line, std::string& out) {
    std::ranges::replace_if(
        line, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    out.append(line).append(line_end);
}

std::string write_message(std::string first_line, const Fields& fields, std::string_view body) {
    std::string out;
    append_line(std::move(first_line), out);
    for (const auto& [name, value] : fields) {
        append_line(fmt::format("{}: {}", name, value), out);
    }
    if (!body.empty()) {
        append_line(fmt::format("Content-Length: {}", body.size()), out);
    }
    out.append(line_end).append(body);
    return out;
}

/// Each returns what is wrong with the line, which is empty if nothing is.
std::string_view read_first_line(std::string_view line, Request& request) {
    request.method = take_until(line, ' ');
    // Some players leave the spaces in a URL as the user typed them.
    const std::size_t last_space = line.rfind(' ');
    if (request.method.empty() || last_space == std::string_view::npos ||
        !line.substr(last_space).starts_with(" RTSP/")) {
        return "the request is not RTSP";
    }
    request.url = line.substr(0, last_space);
    request.version = line.substr(last_space + 1);
    return {};
}

std::string_view read_first_line(std::string_view line, Response& response) {
    const std::string_view version = take_until(line, ' ');
    const auto status = parse_integer<int>(take_until(line, ' '));
    if (version != protocol || !status) {
        return "the answer is not RTSP 1.0";
    }
    response.status = Status{*status};
    return {};
}

}  // namespace

std::string_view reason(Status status) {
    switch (status) {
    case Status::ok:
        return "OK";
    case Status::bad_request:
        return "Bad Request";
    case Status::unauthorized:
        return "Unauthorized";
    case Status::not_found:
        return "Not Found";
    case Status::request_timeout:
        return "Request Timeout";
    case Status::tls_required:
        return "Use rtsps://";
    case Status::parameter_not_understood:
        return "Parameter Not Understood";
    case Status::session_not_found:
        return "Session Not Found";
    case Status::not_valid_in_this_state:
        return "Method Not Valid in This State";
    case Status::invalid_range:
        return "Invalid Range";
    case Status::unsupported_transport:
        return "Unsupported Transport";
    case Status::not_implemented:
        return "Not Implemented";
    case Status::unavailable:
        return "Service Unavailable";
    case Status::version_not_supported:
        return "RTSP Version Not Supported";
    case Status::option_not_supported:
        return "Option Not Supported";
    }
    return {};
}

std::optional<std::string_view> find(const Fields& fields, std::string_view name) {
    const auto field = std::ranges::find_if(fields, [&](const auto& f) { return equal_ignoring_case(f.first, name); });
    return field == fields.end() ? std::nullopt : std::optional<std::string_view>(field->second);
}

std::string write(const Request& request) {
    return write_message(fmt::format("{} {} {}", request.method, request.url, request.version), request.fields,
                         request.body);
}

std::string write(const Response& response) {
    return write_message(fmt::format("{} {} {}", protocol, static_cast<int>(response.status), reason(response.status)),
                         response.fields, response.body);
}

void write_interleaved(std::uint8_t channel, ByteView packet, std::string& out) {
    out += {packet_mark, static_cast<char>(channel), static_cast<char>(packet.size() >> 8U),
            static_cast<char>(packet.size())};
    out.append(packet.begin(), packet.end());
}

template <typename Message>
std::optional<Message> Parser<Message>::next(const PacketSink& on_packet) {
    while (!head_done_) {
        if (!error_.empty()) {
            return std::nullopt;
        }
        if (at_packet()) {
            if (!take_packet(on_packet)) {
                return std::nullopt;
            }
            continue;
        }
        const std::optional<std::string> line = take_line();
        if (!line) {
            return std::nullopt;
        }
        if (line->empty()) {
            head_done_ = message_.has_value();
        } else if (message_) {
            read_field(*line, *message_);
        } else {
            error_ = read_first_line(*line, message_.emplace());
        }
    }
    const std::size_t size = body_bytes_.value_or(0);
    if (!message_ || pending_.size() < size) {
        return std::nullopt;
    }
    message_->body = pending_.substr(0, size);
    pending_.erase(0, size);
    head_done_ = false;
    head_bytes_ = 0;
    body_bytes_.reset();
    return std::exchange(message_, std::nullopt);
}

template <typename Message>
bool Parser<Message>::take_packet(const PacketSink& on_packet) {
    ByteReader reader(ByteView(reinterpret_cast<const std::uint8_t*>(pending_.data()), pending_.size()).subspan(1));
    const std::uint8_t channel = reader.u8();
    const ByteView packet = reader.take(reader.u16());
    if (!reader.ok()) {
        return false;
    }
    if (on_packet) {
        on_packet(channel, packet);
    }
    pending_.erase(0, pending_.size() - reader.rest().size());
    head_bytes_ = 0;
    return true;
}

template <typename Message>
std::optional<std::string> Parser<Message>::take_line() {
    const std::size_t end = pending_.find('\n');
    if (head_bytes_ + std::min(end, pending_.size()) >= max_head_bytes) {
        error_ = fmt::format("an RTSP message has more than {} bytes before its body", max_head_bytes);
        return std::nullopt;
    }
    if (end == std::string::npos) {
        return std::nullopt;
    }
    std::string line = pending_.substr(0, end > 0 && pending_[end - 1] == '\r' ? end - 1 : end);
    pending_.erase(0, end + 1);
    head_bytes_ += end + 1;
    return line;
}

template <typename Message>
void Parser<Message>::read_field(std::string_view line, Message& message) {
    if ((line.front() == ' ' || line.front() == '\t') && !message.fields.empty()) {
        message.fields.back().second.append(" ").append(trim(line));  // A value may be folded over several lines.
        return;
    }
    if (line.find(':') == std::string_view::npos) {
        error_ = "an RTSP field has no colon";
        return;
    }
    const std::string_view name = trim(take_until(line, ':'));
    if (!equal_ignoring_case(name, "Content-Length")) {
        message.fields.emplace_back(name, trim(line));
        return;
    }
    const auto size = parse_integer<std::size_t>(trim(line));
    if (body_bytes_ || !size || *size > max_body_bytes) {
        error_ = fmt::format("an RTSP Content-Length is not one number from 0 to {}", max_body_bytes);
        return;
    }
    body_bytes_ = size;
}

template class Parser<Request>;
template class Parser<Response>;

}  // namespace ghostnote::rtsp
