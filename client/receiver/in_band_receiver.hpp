#pragma once

#include <optional>
#include <vector>

#include "common/conceal/description_store.hpp"
#include "proto/in_band/messages.hpp"
#include "proto/in_band/padding.hpp"
#include "proto/redundancy/erasure_code.hpp"

namespace ghostnote {

/// Takes descriptions from the padding of a live stream's packets. Each packet's are held until the receiver is sure
/// that the packet would have come by then, so that the sound does not depend on the timing of the network.
/// Allocates only when constructed.
class InBandReceiver {
public:
    /// Any that arrive further ahead than this make the oldest be read at once.
    static constexpr FrameIndex held_frames = 128;

    /// The store must outlive it.
    explicit InBandReceiver(DescriptionStore& descriptions);

    /// The packet is valid until the next call.
    in_band::UnpaddedPacket remove_padding(ByteView payload) { return in_band::remove_padding(payload, packet_); }

    /// Takes a unit, a parity of units, or an update.
    void receive(FrameIndex carrier, const in_band::Extension& extension);

    struct CarriedCue {
        FrameIndex carrier = 0;
        ByteView part;
    };

    /// The latest cue, if one has come since the last call. It is valid until the next `receive`.
    std::optional<CarriedCue> take_cue();

    /// Reads all that has come in this carrier and those before it.
    void read_until(FrameIndex carrier);

    /// Forgets all that it holds, since the frames are about to be numbered in another way.
    void clear();

private:
    struct Held {
        FrameIndex carrier = 0;
        Bytes padding;  ///< Empty once it has been read.
    };

    struct KnownUnit {
        FrameIndex first = -1;
        Bytes code;
    };

    void read(Held& held);
    void read_unit(FrameIndex first, ByteView code);
    void read_parity(FrameIndex carrier, const in_band::UnitParity& parity);
    KnownUnit& place_of(FrameIndex first);

    DescriptionStore& descriptions_;
    Bytes packet_;
    Bytes cue_;
    std::optional<FrameIndex> cue_carrier_;
    std::vector<Held> held_;
    std::vector<KnownUnit> units_;  ///< The latest, for the parities.
    redundancy::ErasureDecoder parities_{in_band::max_unit_bytes};

    // The parities' units have this many frames, and the one numbered 0 begins at this frame.
    int unit_frames_ = 1;
    FrameIndex unit_phase_ = 0;
};

}  // namespace ghostnote
