#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "common/codec/opus.hpp"

struct OpusRepacketizer;

namespace ghostnote {

/// Cuts and joins another sender's Opus packets, of any mode and of 2.5 to 120 ms, into one packet for each frame.
/// That is a bundle where it cannot be an Opus packet. Nothing is decoded, so nothing is lost. A frame whose pieces do
/// not all come, or take more than `max_packet_bytes`, never comes out.
///
/// Times are stream times, and multiples of `min_piece_samples` from 0 on. Allocates only when constructed.
class Reframer {
public:
    struct Framed {
        FrameIndex frame;
        ByteView packet;
        bool is_pause = false;  ///< The sender had nothing to send for any of it.
    };

    Reframer();

    /// A malformed packet adds nothing.
    void add(SampleIndex time, ByteView packet);

    /// The sender sent nothing from `from` until `to`, on purpose.
    void add_pause(SampleIndex from, SampleIndex to);

    /// A frame that is now whole, valid until the next call. Call until there is none, after each `add` or `add_pause`.
    std::optional<Framed> take();

    /// Forgets the frames that are not whole.
    void clear();

private:
    /// A frame is divided into slots of the shortest piece's length.
    static constexpr int slots = frame_samples / min_piece_samples;
    static constexpr unsigned all_slots = (1U << slots) - 1;

    /// The pieces that overlap one frame.
    struct Assembly {
        FrameIndex frame = -1;
        unsigned filled = 0;  ///< A bit for each slot that a piece covers.
        unsigned paused = 0;
        std::array<BundledPiece, slots> pieces;  ///< By the first slot that each covers.
        std::size_t used = 0;
        std::array<std::uint8_t, 2 * max_packet_bytes> bytes{};
    };

    static unsigned slots_between(FrameIndex frame, SampleIndex from, SampleIndex to);
    Assembly* assembly_of(FrameIndex frame);
    Assembly* first_whole();
    void keep_piece(int index, SampleIndex from, SampleIndex to, FrameIndex frame);
    ByteView join(const Assembly& assembly);
    ByteView join_as_opus(std::span<const BundledPiece> pieces);

    OpusRepacketizer* repacketizer() { return reinterpret_cast<OpusRepacketizer*>(repacketizer_.data()); }

    Bytes repacketizer_;  ///< libopus lets its caller hold the state.
    std::array<Assembly, 32> assemblies_;
    std::array<std::uint8_t, max_packet_bytes> packet_{};

    // What is left of a pause, which may be longer than all the assemblies together.
    SampleIndex pause_from_ = 0;
    SampleIndex pause_to_ = 0;
};

}  // namespace ghostnote
