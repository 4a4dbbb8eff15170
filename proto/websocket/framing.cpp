#include "proto/websocket/framing.hpp"

#include <array>
#include <memory>
#include <new>
#include <utility>

extern "C" {
#include <libavutil/mem.h>
#include <libavutil/sha.h>
}

#include "common/base/base64.hpp"

namespace ghostnote::websocket {
namespace {

constexpr unsigned final_bit = 0x80;
constexpr unsigned mask_bit = 0x80;
constexpr unsigned length_in_two_bytes = 126;
constexpr unsigned length_in_eight_bytes = 127;
constexpr std::size_t max_control_bytes = 125;

bool is_control(Opcode opcode) {
    return opcode >= Opcode::close;
}

/// The reserved bits, which lie above the opcode, make any opcode unknown.
bool is_known(Opcode opcode) {
    return opcode <= Opcode::binary || (is_control(opcode) && opcode <= Opcode::pong);
}

}  // namespace

std::optional<std::string> accept_value(std::string_view key) {
    if (from_base64(key).value_or(Bytes()).size() != 16) {
        return std::nullopt;
    }
    const std::string text = std::string(key) + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    const std::unique_ptr<AVSHA, decltype(&av_free)> sha1(av_sha_alloc(), av_free);
    if (!sha1) {
        throw std::bad_alloc();
    }
    std::array<std::uint8_t, 20> digest{};
    av_sha_init(sha1.get(), 8 * digest.size());
    av_sha_update(sha1.get(), bytes_of(text).data(), text.size());
    av_sha_final(sha1.get(), digest.data());
    return to_base64(digest);
}

void write(Opcode opcode, std::string_view payload, std::string& out) {
    out += static_cast<char>(final_bit | static_cast<unsigned>(opcode));
    const std::uint64_t size = payload.size();
    const int length_bytes = size < length_in_two_bytes ? 0 : size <= 0xffff ? 2 : 8;
    out += static_cast<char>(length_bytes == 0   ? size
                             : length_bytes == 2 ? length_in_two_bytes
                                                 : length_in_eight_bytes);
    for (int byte = length_bytes - 1; byte >= 0; --byte) {
        out += static_cast<char>(size >> (8 * byte));
    }
    out += payload;
}

void Parser::feed(std::string_view bytes) {
    if (!has_failed_) {
        unread_ += bytes;
    }
}

std::optional<Message> Parser::next() {
    while (auto frame = has_failed_ ? std::nullopt : next_frame()) {
        if (is_control(frame->message.opcode)) {
            return std::move(frame->message);
        }
        if (unfinished_) {
            unfinished_->payload += frame->message.payload;
        } else {
            unfinished_ = std::move(frame->message);
        }
        if (frame->is_final) {
            return std::exchange(unfinished_, std::nullopt);
        }
    }
    return std::nullopt;
}

std::optional<Parser::Frame> Parser::next_frame() {
    ByteReader reader(bytes_of(unread_));
    const unsigned first = reader.u8();
    const unsigned second = reader.u8();
    std::uint64_t size = second & ~mask_bit;
    size = size == length_in_two_bytes ? reader.u16() : size == length_in_eight_bytes ? reader.u64() : size;
    if (!reader.ok()) {
        return std::nullopt;
    }
    Frame frame{(first & final_bit) != 0, {static_cast<Opcode>(first & ~final_bit)}};
    const Opcode opcode = frame.message.opcode;
    const bool fits = is_control(opcode)
                          ? frame.is_final && size <= max_control_bytes
                          : (opcode == Opcode::continuation) == unfinished_.has_value() &&
                                size <= max_message_bytes - (unfinished_ ? unfinished_->payload.size() : 0);
    has_failed_ = !fits || !is_known(opcode) || (second & mask_bit) == 0;
    const ByteView mask = reader.take(4);
    const ByteView payload = reader.take(has_failed_ ? 0 : size);
    if (has_failed_ || !reader.ok()) {
        return std::nullopt;
    }
    frame.message.payload.resize(size);
    for (std::size_t i = 0; i < size; ++i) {
        frame.message.payload[i] = static_cast<char>(payload[i] ^ mask[i % mask.size()]);
    }
    unread_.erase(0, unread_.size() - reader.rest().size());
    return frame;
}

}  // namespace ghostnote::websocket
