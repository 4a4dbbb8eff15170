#pragma once

#include <cstddef>
#include <vector>

#include "common/conceal/description_store.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

/// Reads the parts of a header that follow the facts into a `DescriptionStore`. Each section of a live stream brings
/// its own codebook, which is held back until that section plays. Allocates only when constructed.
class HeaderReader {
public:
    explicit HeaderReader(bool live);

    /// Takes the answer to a request for a codebook, a PCM entry or a section.
    PartStatus receive(std::size_t number, ByteView answer, DescriptionStore& descriptions);

    /// In a live stream, gives the store the codebook of the frame that is about to be played.
    void reach(FrameIndex frame, DescriptionStore& descriptions);

    /// Forgets all sections. A new live stream may come from another server, whose sections have the same numbers.
    void forget(DescriptionStore& descriptions);

private:
    struct HeldCodebook {
        std::size_t number = 0;  ///< That of its section's part, or 0 once it has been used.
        Codebook codebook;
    };

    PartStatus receive_live_section(std::size_t number, ByteView answer);

    LiveSection read_;                ///< Room for the values of one answer.
    std::vector<HeldCodebook> held_;  ///< Empty unless the stream is live.
};

}  // namespace ghostnote
