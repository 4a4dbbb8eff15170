#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "proto/header/header.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

/// Which piece of music each place in a stream belongs to. A track is one piece. The radio's cues come as parts, one
/// for each section, and until they have, or if the server has none, the stream's own title stands for them.
class CueSheet {
public:
    /// Beyond these, the earliest are dropped.
    static constexpr std::size_t max_cues = 1024;

    explicit CueSheet(const sdp::Description& description);

    /// A new stream begins. Whatever was asked for is asked for again, from the section of this frame on.
    void restart(FrameIndex frame);

    /// The radio has been joined afresh, perhaps on a server that counts from another start.
    void forget() {
        cues_.clear();
        answered_ = false;
        last_carried_.reset();
    }

    /// The number of the next part to ask for, as far as the section of this frame.
    std::optional<std::size_t> take_wanted(FrameIndex last);

    /// A part that was refused or cannot be read is left out.
    void receive(ByteView part);

    /// Takes the cue that a packet brings, as packets do over and over. A listener who has joined a group does not
    /// count time as the server does, and gives the packet's `position`.
    void receive_carried(ByteView part, std::optional<SampleIndex> position);

    [[nodiscard]] const Cue& at(SampleIndex position) const;

    /// False until the radio has answered for the first time.
    [[nodiscard]] bool is_settled() const { return !live_ || answered_; }

private:
    void add(Cue cue);

    bool live_;
    bool answered_ = false;
    Cue whole_;
    std::vector<Cue> cues_;  ///< By their start.
    FrameIndex next_section_ = 0;
    std::optional<std::uint32_t> last_carried_;  ///< Its checksum.
};

}  // namespace ghostnote
