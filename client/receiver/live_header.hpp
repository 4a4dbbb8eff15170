#pragma once

#include <array>

#include "proto/header/header.hpp"

namespace ghostnote {

/// Reads the sections of a live stream, each of which brings its own codebook, and keeps that back until its section
/// plays. Allocates only when constructed.
class LiveHeader {
public:
    LiveHeader();

    /// Takes the answer to a request for a section.
    PartStatus receive(std::size_t number, ByteView answer, Guide& guide);

    /// Gives the guide the codebook of the frame that is about to be played.
    void reach(FrameIndex frame, Guide& guide);

    /// Empties the guide. A new stream may come from another server, whose sections have the same numbers.
    void forget(Guide& guide);

private:
    struct Waiting {
        std::size_t number = 0;  ///< That of its section, or 0 once it has been used.
        Bytes codebook;
    };

    std::array<Waiting, Guide::sections_ahead + 2> waiting_;
};

}  // namespace ghostnote
