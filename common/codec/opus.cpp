#include "common/codec/opus.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include <opus.h>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// For calls that fail only if memory has run out, or if an argument is outside the range that our header states.
void require_ok(int status) {
    if (status < 0) {
        std::fputs("libopus failed: ", stderr);
        std::fputs(opus_strerror(status), stderr);
        std::fputs("\n", stderr);
        std::abort();
    }
}

OpusEncoder* create_encoder(const EncoderSettings& settings) {
    // The low-delay application is libopus's only public way to rule out its speech modes.
    const int application =
        settings.independent_packets ? OPUS_APPLICATION_RESTRICTED_LOWDELAY : OPUS_APPLICATION_AUDIO;
    int status = OPUS_OK;
    OpusEncoder* encoder = opus_encoder_create(sample_rate, settings.channels, application, &status);
    require_ok(status);
    return encoder;
}

// A bundle begins as a packet of no pieces would, which RFC 6716 forbids. Then each piece has its start in one signed
// byte, its size in two bytes, and its packet.
constexpr std::array<std::uint8_t, 2> bundle_mark{0xff, 0x00};
constexpr std::size_t bundled_piece_header_bytes = 3;

bool is_bundle(ByteView packet) {
    return packet.size() >= bundle_mark.size() && std::ranges::equal(packet.first(bundle_mark.size()), bundle_mark);
}

}  // namespace

ByteView write_bundle(std::span<const BundledPiece> pieces, std::span<std::uint8_t> room) {
    std::size_t size = bundle_mark.size();
    for (const BundledPiece& piece : pieces) {
        size += bundled_piece_header_bytes + piece.packet.size();
    }
    if (size > room.size()) {
        return {};
    }
    auto out = std::ranges::copy(bundle_mark, room.begin()).out;
    for (const BundledPiece& piece : pieces) {
        *out++ = static_cast<std::uint8_t>(piece.start / min_piece_samples);
        *out++ = static_cast<std::uint8_t>(piece.packet.size() >> 8U);
        *out++ = static_cast<std::uint8_t>(piece.packet.size());
        out = std::ranges::copy(piece.packet, out).out;
    }
    return room.first(size);
}

Encoder::Encoder(const EncoderSettings& settings)
    : state_(create_encoder(settings), opus_encoder_destroy), stock_(!settings.independent_packets) {
    set(OPUS_SET_BITRATE_REQUEST, settings.bitrate);
    set(OPUS_SET_COMPLEXITY_REQUEST, 10);
    if (settings.independent_packets) {
        set(OPUS_SET_PREDICTION_DISABLED_REQUEST, 1);
    } else {
        set(OPUS_SET_PACKET_LOSS_PERC_REQUEST, 10);
    }
}

void Encoder::set(int request, int value) {
    require_ok(opus_encoder_ctl(state_.get(), request, opus_int32{value}));
}

// libopus takes float input to be 24 bits deep, and spends bits on detail that lies 100 dB under loud music. Telling it
// a depth that follows the music's level wins back part of what the header costs.
void Encoder::follow_loudness(std::span<const float> frame) {
    constexpr float range_db = 60;
    constexpr int least_bits = 14;
    constexpr float db_per_bit = 6.02F;
    constexpr float release_db = 0.2F;  // a frame
    const float level_db = power_to_db(energy(frame) / static_cast<float>(frame.size()) + 1e-12F);
    loudness_db_ = std::max(level_db, loudness_db_ - release_db);
    const auto bits = static_cast<int>(std::ceil((range_db - loudness_db_) / db_per_bit));
    set(OPUS_SET_LSB_DEPTH_REQUEST, std::clamp(bits, least_bits, 24));
}

int Encoder::pre_skip() const {
    opus_int32 samples = 0;
    require_ok(opus_encoder_ctl(state_.get(), OPUS_GET_LOOKAHEAD_REQUEST, &samples));
    return samples;
}

ByteView Encoder::encode(std::span<const float> frame) {
    if (!stock_) {
        follow_loudness(frame);
    }
    const int size = opus_encode_float(state_.get(), frame.data(), frame_samples, packet_.data(), max_packet_bytes);
    return ByteView(packet_).first(std::max(size, 0));
}

Decoder::Decoder(int channels)
    : channels_(channels),
      memory_(opus_decoder_get_size(channels) / sizeof(std::max_align_t) + 1),
      piece_(static_cast<std::size_t>(max_piece_samples) * channels) {
    require_ok(opus_decoder_init(state(), sample_rate, channels));
}

bool Decoder::decode(ByteView packet, std::span<float> frame) {
    if (is_bundle(packet)) {
        decode_bundle(packet.subspan(bundle_mark.size()), frame);
        return true;
    }
    if (!is_one_frame(packet)) {
        return false;
    }
    piece_next_ = piece_end_;
    return opus_decode_float(state(), packet.data(), static_cast<opus_int32>(packet.size()), frame.data(),
                             frame_samples, 0) == frame_samples;
}

void Decoder::decode_bundle(ByteView pieces, std::span<float> frame) {
    int done = 0;
    play_piece(frame, done);
    for (ByteReader in(pieces); !in.rest().empty();) {
        const int start = static_cast<std::int8_t>(in.u8()) * min_piece_samples;
        const ByteView packet = in.take(in.u16());
        // One that began in an earlier frame is still to be decoded only if that frame was lost.
        if (!packet.empty() && start < frame_samples && (start >= done || done == 0)) {
            decode_piece(start, packet, frame, done);
        }
    }
    fill_pause(frame_samples, frame, done);
}

void Decoder::decode_piece(int start, ByteView packet, std::span<float> frame, int& done) {
    fill_pause(start, frame, done);
    piece_end_ = std::max(0, opus_decode_float(state(), packet.data(), static_cast<opus_int32>(packet.size()),
                                               piece_.data(), max_piece_samples, 0));
    piece_next_ = std::min(done - start, piece_end_);
    play_piece(frame, done);
}

void Decoder::fill_pause(int end, std::span<float> frame, int& done) {
    if (done >= end) {
        return;
    }
    const auto pause = frame.subspan(done * channels_, (end - done) * channels_);
    if (opus_decode_float(state(), nullptr, 0, pause.data(), end - done, 0) != end - done) {
        std::ranges::fill(pause, 0.0F);
    }
    done = end;
}

void Decoder::play_piece(std::span<float> frame, int& done) {
    const int count = std::min(piece_end_ - piece_next_, frame_samples - done);
    std::copy_n(piece_.begin() + piece_next_ * channels_, count * channels_, frame.begin() + done * channels_);
    piece_next_ += count;
    done += count;
}

void Decoder::conceal(std::span<float> frame) {
    piece_next_ = piece_end_;
    if (opus_decode_float(state(), nullptr, 0, frame.data(), frame_samples, 0) != frame_samples) {
        std::ranges::fill(frame, 0.0F);
    }
}

void Decoder::skip(std::span<float> frame) {
    // Full-band CELT for 20 ms, and then the range coder's spelling of the silence flag.
    const std::array<std::uint8_t, 3> silence{static_cast<std::uint8_t>(channels_ == 2 ? 0xfc : 0xf8), 0xff, 0xfe};
    if (!decode(silence, frame)) {
        std::ranges::fill(frame, 0.0F);
    }
}

void Decoder::reset() {
    piece_next_ = piece_end_;
    opus_decoder_ctl(state(), OPUS_RESET_STATE);
}

OpusDecoder* Decoder::state() {
    // libopus documents its state as position-independent memory that may be copied.
    return reinterpret_cast<OpusDecoder*>(memory_.data());
}

std::optional<PacketShape> shape_of(ByteView packet) {
    constexpr std::size_t most_opus_frames = 48;
    std::array<opus_int16, most_opus_frames> sizes{};
    const auto size = static_cast<opus_int32>(packet.size());
    const int pieces =
        packet.empty() ? 0 : opus_packet_parse(packet.data(), size, nullptr, nullptr, sizes.data(), nullptr);
    if (pieces <= 0) {
        return std::nullopt;
    }
    const int piece_samples = opus_packet_get_samples_per_frame(packet.data(), sample_rate);
    return PacketShape{pieces * piece_samples, piece_samples};
}

bool is_one_frame(ByteView packet) {
    return shape_of(packet).value_or(PacketShape()).samples == frame_samples;
}

}  // namespace ghostnote
