#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "common/conceal/description_store.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

/// Says which parts of the header to ask for, and keeps what they describe for the concealer. Each section of a live
/// stream brings its own codebook, which is held back until that section plays. The sections of a reserve are kept as
/// they came, and read when their turn nears. Allocates only when constructed, and for an unusually large section.
class HeaderReceiver {
public:
    /// It can keep the sections of `kept_frames`.
    HeaderReceiver(bool live, bool wants_pcm_entries, FrameIndex kept_frames = 0);

    /// A new stream will be played from `frame`. Whatever was asked for and has not come is asked for again.
    void restart(std::size_t part_count, FrameIndex frame);

    /// Forgets all sections. A new live stream may come from another server, whose sections have the same numbers.
    void forget_sections();

    /// The next part that is of use by now, with `frame` about to be played. With a reserve, sections are wanted as far
    /// as that of `last`. Otherwise they are wanted a fixed way ahead.
    std::optional<std::size_t> take_wanted(FrameIndex frame, std::optional<FrameIndex> last = {});

    /// Takes the answer to a request for any part. The facts are only noted as answered, and are the caller's to read.
    PartStatus receive(std::size_t number, ByteView answer);

    /// Whether the facts, the codebook, any PCM entries and the section of the first frame have all been answered.
    [[nodiscard]] bool is_ready() const;

    /// What is known as `frame` is about to be played.
    const DescriptionStore& descriptions_at(FrameIndex frame);

    /// For descriptions that come in another way.
    [[nodiscard]] DescriptionStore& descriptions() { return descriptions_; }

private:
    struct HeldCodebook {
        std::size_t number = 0;  ///< That of its section's part, or 0 once it has been used.
        Codebook codebook;
    };

    struct KeptSection {
        std::size_t number = 0;  ///< 0 if there is none.
        Bytes answer;
    };

    void note_answered(std::size_t number);
    PartStatus receive_section(std::size_t number, ByteView answer);
    PartStatus read_section_part(ByteView answer);
    void use_section(std::size_t number, PartStatus status);
    [[nodiscard]] bool is_kept(std::size_t part) const;
    [[nodiscard]] bool holds_section(std::size_t part) const;

    /// How many parts there are before the sections.
    [[nodiscard]] std::size_t opening_parts() const;

    DescriptionStore descriptions_;
    LiveSection read_;                          ///< Room for the values of one answer.
    std::vector<HeldCodebook> held_;            ///< Empty unless the stream is live.
    std::vector<KeptSection> kept_;             ///< Empty unless there may be a reserve.
    std::size_t playing_ = first_section_part;  ///< The part of the section that is being played.

    std::size_t count_ = 0;
    std::size_t next_ = 0;
    std::size_t opening_answered_ = 0;
    std::size_t next_pcm_ = 0;
    std::size_t pcm_answered_ = 0;
    std::optional<std::size_t> awaited_section_;
};

}  // namespace ghostnote
