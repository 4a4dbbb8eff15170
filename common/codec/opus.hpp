#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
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

/// Opus codes sound in stretches of 2.5 to 60 ms, which RFC 6716 calls frames. Here they are called pieces, since a
/// frame is always 20 ms. Every length is a multiple of the shortest.
inline constexpr int min_piece_samples = 120;
inline constexpr int max_piece_samples = 2880;

/// The length of a well-formed packet, and that of each of its pieces.
struct PacketShape {
    int samples = 0;
    int piece_samples = 0;
};

/// Empty if the packet is malformed.
std::optional<PacketShape> shape_of(ByteView packet);

/// One of the pieces that overlap a frame.
struct BundledPiece {
    int start = 0;  ///< In samples from the frame's start: a multiple of `min_piece_samples`, and negative if earlier.
    ByteView packet;  ///< The piece, as a packet of its own.
};

/// A bundle stands in for a frame's packet where no Opus packet could: the pieces reach beyond the frame, or differ in
/// mode or length. It is for a `Decoder` in the same process, is never sent, and is not `is_one_frame`.
/// The pieces are in order. The bundle is written to `room`, and is empty if it does not fit.
ByteView write_bundle(std::span<const BundledPiece> pieces, std::span<std::uint8_t> room);

/// libopus's decoder. Each call writes `frame_samples` interleaved samples.
/// A copy carries on from the same state, and assigning to a decoder with as many channels does not allocate.
class Decoder {
public:
    /// `channels` is 1 or 2.
    explicit Decoder(int channels);

    /// False, with nothing changed, unless the packet is valid and exactly one frame long, or is a bundle.
    /// A piece that is in the bundles of several frames is decoded once. What a bundle leaves uncovered is a pause,
    /// which libopus fills with comfort noise.
    [[nodiscard]] bool decode(ByteView packet, std::span<float> frame);

    /// libopus's own concealment of a lost frame.
    void conceal(std::span<float> frame);

    /// Decodes a silent frame in place of a lost one. What comes out is the end of the frame before, fading.
    void skip(std::span<float> frame);

    void reset();

private:
    OpusDecoder* state();
    void decode_bundle(ByteView pieces, std::span<float> frame);
    void decode_piece(int start, ByteView packet, std::span<float> frame, int& done);
    void fill_pause(int end, std::span<float> frame, int& done);
    void play_piece(std::span<float> frame, int& done);

    int channels_;
    std::vector<std::max_align_t> memory_;

    // The last piece of a bundle, and the samples of it that belong to later frames.
    std::vector<float> piece_;
    int piece_next_ = 0;
    int piece_end_ = 0;
};

/// Whether a packet is well formed and exactly one frame long.
bool is_one_frame(ByteView packet);

}  // namespace ghostnote
