#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "common/codec/opus.hpp"

struct OpusRepacketizer;

namespace ghostnote {

/// Cuts and joins another sender's Opus packets, of 2.5 to 120 ms, into packets of one frame. Nothing is decoded, so
/// nothing is lost. A frame whose pieces do not all come, or differ in mode, never comes out.
/// Allocates only when constructed.
class Reframer {
public:
    enum class Status : std::uint8_t {
        ok,
        malformed,
        too_long,  ///< Its Opus frames are of 40 or 60 ms, and cannot be cut.
    };

    struct Framed {
        FrameIndex frame;
        ByteView packet;
    };

    Reframer();

    /// `time` is the packet's stream time. It is rounded to whole pieces, since some senders' timestamps are uneven.
    Status add(SampleIndex time, ByteView packet);

    /// A frame that is now whole, valid until the next call. Call until there is none.
    std::optional<Framed> take();

private:
    static constexpr int max_pieces = 8;

    /// The pieces of one frame, each as an Opus packet.
    struct Assembly {
        FrameIndex frame = -1;
        int count = 0;  ///< How many make it whole. 0 once it has been taken.
        std::array<ByteView, max_pieces> pieces;
        std::size_t used = 0;
        std::array<std::uint8_t, max_packet_bytes + max_pieces> bytes{};
    };

    void keep_piece(int index, SampleIndex number, int count);
    ByteView join(const Assembly& assembly);

    OpusRepacketizer* repacketizer() { return reinterpret_cast<OpusRepacketizer*>(repacketizer_.data()); }

    Bytes repacketizer_;  ///< libopus lets its caller hold the state.
    std::array<Assembly, 16> assemblies_;
    std::array<std::uint8_t, max_packet_bytes> packet_{};
};

}  // namespace ghostnote
