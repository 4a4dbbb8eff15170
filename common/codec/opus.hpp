#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"

struct OpusEncoder;
struct OpusDecoder;

// libopus, for packets of one frame. Nothing here throws, so a client that is built without exceptions can use it.
namespace ghostnote {

/// The table-of-contents byte and the largest frame that RFC 6716 allows.
inline constexpr std::size_t max_packet_bytes = 1276;

/// CELT frames overlap by this much, so a loss also spoils the start of the frame after it.
inline constexpr int overlap_samples = 120;

struct EncoderSettings {
    int channels = 2;      ///< 1 or 2.
    int bitrate = 96'000;  ///< In bit/s, and positive.
    /// CELT only, and no packet predicted from the one before, so that damage ends with the gap.
    /// Otherwise libopus chooses, and is told to expect 10% loss.
    bool independent_packets = true;
};

/// libopus's encoder, for one frame a packet.
class Encoder {
public:
    explicit Encoder(const EncoderSettings& settings);

    /// How many samples the output lags the input.
    [[nodiscard]] int pre_skip() const;

    /// Takes `frame_samples` interleaved samples. The packet is valid until the next call, and is empty if libopus
    /// fails.
    ByteView encode(std::span<const float> frame);

private:
    void set(int request, int value);
    void follow_loudness(std::span<const float> frame);

    std::unique_ptr<OpusEncoder, void (*)(OpusEncoder*)> state_;
    bool stock_;
    float loudness_db_ = -100;
    std::array<std::uint8_t, max_packet_bytes> packet_{};
};

/// libopus's decoder. Each call writes `frame_samples` interleaved samples.
/// A copy carries on from the same state, and assigning to a decoder with as many channels does not allocate.
class Decoder {
public:
    /// `channels` is 1 or 2.
    explicit Decoder(int channels);

    /// False, with nothing changed, unless the packet is valid and exactly one frame long.
    [[nodiscard]] bool decode(ByteView packet, std::span<float> frame);

    /// libopus's own concealment of a lost frame.
    void conceal(std::span<float> frame);

    /// Decodes a silent frame in place of a lost one. What comes out is the end of the frame before, fading.
    void skip(std::span<float> frame);

    void reset();

private:
    OpusDecoder* state();

    int channels_;
    std::vector<std::max_align_t> memory_;
};

/// Whether a packet is well formed and exactly one frame long.
bool is_one_frame(ByteView packet);

}  // namespace ghostnote
