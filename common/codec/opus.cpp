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

}  // namespace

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
    : channels_(channels), memory_(opus_decoder_get_size(channels) / sizeof(std::max_align_t) + 1) {
    require_ok(opus_decoder_init(state(), sample_rate, channels));
}

bool Decoder::decode(ByteView packet, std::span<float> frame) {
    return is_one_frame(packet) && opus_decode_float(state(), packet.data(), static_cast<opus_int32>(packet.size()),
                                                     frame.data(), frame_samples, 0) == frame_samples;
}

void Decoder::conceal(std::span<float> frame) {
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
    opus_decoder_ctl(state(), OPUS_RESET_STATE);
}

OpusDecoder* Decoder::state() {
    // libopus documents its state as position-independent memory that may be copied.
    return reinterpret_cast<OpusDecoder*>(memory_.data());
}

bool is_one_frame(ByteView packet) {
    constexpr std::size_t most_opus_frames = 48;
    std::array<opus_int16, most_opus_frames> sizes{};
    const auto size = static_cast<opus_int32>(packet.size());
    return !packet.empty() && opus_packet_parse(packet.data(), size, nullptr, nullptr, sizes.data(), nullptr) > 0 &&
           opus_packet_get_nb_samples(packet.data(), size, sample_rate) == frame_samples;
}

}  // namespace ghostnote
