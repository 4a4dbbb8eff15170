#include "proto/header/header.hpp"

#include "client/receiver/header_receiver.hpp"
#include "common/conceal/concealer.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

constexpr int history_frames = 12;

const History& some_history() {
    static const History history = [] {
        History made(max_channels);
        const Audio music = compose(0.5, 1);
        constexpr std::size_t size = std::size_t{frame_samples} * max_channels;
        for (int frame = 0; frame < history_frames; ++frame) {
            made.store(frame, std::span(music.interleaved).subspan(frame * size, size), false);
        }
        return made;
    }();
    return history;
}

}  // namespace

// The input is read as a whole part, and as the body of each kind. Then a frame is concealed by what it said.
void fuzz(ByteView input) {
    const ByteView body = input.first(std::min(input.size(), max_part_bytes - part_overhead_bytes));
    TrackFacts facts;
    read_facts(input, facts);
    std::vector<Cue> cues;
    read_cues(input, cues);
    if (read_cues(seal_part(PartKind::cues, body), cues) == PartStatus::ok) {
        require(cues.size() <= max_cues && std::ranges::is_sorted(cues, {}, &Cue::start));
    }
    HeaderReceiver header(true, true);
    for (const std::size_t number : {codebook_part, first_pcm_part, first_section_part}) {
        header.receive(number, input);
    }
    const DescriptionStore& descriptions = header.descriptions_at(0);
    if (read_facts(seal_part(PartKind::facts, body), facts) == PartStatus::ok) {
        require(facts.frames() > 0);
    }
    header.receive(codebook_part, seal_part(PartKind::codebook, body.subspan(body.size() / 2)));
    header.receive(first_pcm_part, seal_part(PartKind::pcm_entry, body));
    if (header.receive(first_section_part, seal_part(PartKind::section, body)) != PartStatus::ok) {
        return;
    }

    static Concealer concealer(max_channels);
    GapAudio fill(max_channels);
    concealer.open({.frame = 5, .frames_after = body.back() % 3}, some_history(), descriptions);
    concealer.fill(Method::automatic, fill);
    for (int channel = 0; channel < max_channels; ++channel) {
        require_finite(fill.at(channel, 0, spoiled_samples));
    }
}

}  // namespace ghostnote::testing
