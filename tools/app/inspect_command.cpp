#include <algorithm>

#include "common/base/text.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/dsp/decibels.hpp"
#include "proto/header/header.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "server/session/sender.hpp"
#include "tools/app/commands.hpp"
#include "tools/app/json_output.hpp"

namespace ghostnote {
namespace {

struct InspectFlags {
    std::string input;
    bool json = false;
    SendingFlags sending;
};

std::size_t codebook_bytes(const Track& track) {
    return track.facts.plain ? 0 : open_part(track.header[codebook_part], PartKind::codebook).body.size();
}

std::string codebook_table(const Beats& beats) {
    std::string text = "\nEntry   Hits   Level dB   Peak ms   Pitch Hz   Salience\n";
    for (std::size_t index = 0; index < beats.codebook.size(); ++index) {
        const BeatParameters& entry = beats.codebook[index];
        const auto hits = std::ranges::count(beats.hits, index, &Hit::entry);
        text += fmt::format("{:5}{:7}{:11.1f}{:10.1f}{:11.0f}{:11.2f}\n", index, hits,
                            power_to_db(entry.energy / beat_samples), entry.peak_seconds * 1000, entry.pitch_hz,
                            entry.salience);
    }
    return text;
}

std::string as_text(const PreparedTrack& prepared, const Beats& beats, RepairBytes repair) {
    const Track& track = prepared.track;
    const TrackFacts& facts = track.facts;
    const auto size = [&](std::size_t bytes) {
        const auto milliseconds = static_cast<double>(facts.frames() * frame_duration.count());
        return fmt::format("{} bytes, {:.1f} kbit/s", bytes, static_cast<double>(bytes) * 8 / milliseconds);
    };
    std::string text = fmt::format("Title     {}\n", printable(facts.title));
    if (!facts.credits.artist.empty()) {
        text += fmt::format("Artist    {}\n", facts.credits.artist);
    }
    if (!facts.credits.album.empty()) {
        text += fmt::format("Album     {}\n", facts.credits.album);
    }
    text += fmt::format("Length    {}, {}\n", clock_time(facts.seconds()), facts.channels == 1 ? "mono" : "stereo");
    text += fmt::format("Sending   {:g} kbit/s{}\n", facts.bitrate / 1000.0,
                        facts.plain ? ", plain: stock Opus with no repair data" : "");
    text += fmt::format("Audio     {}\n", size(track.packets.bytes()));
    text += fmt::format("Header    {}\n", size(track.header_bytes()));
    if (!prepared.expected_loss.empty()) {
        text += fmt::format("Repairs   {}, against {}\n", size(repair.redundancy), printable(prepared.expected_loss));
    }
    if (!facts.plain) {
        text += fmt::format("Beats     {}\n", beats.hits.size());
        text += fmt::format("Codebook  {} entries, {} bytes\n", beats.codebook.size(), repair.codebook);
    }
    return beats.codebook.empty() ? text : text + codebook_table(beats);
}

/// The codebook and all the hits of a track, with the hits in stream time.
Beats beats_of(const Track& track, const std::string& name) {
    Beats beats;
    for (std::size_t number = codebook_part; number < track.header.size(); ++number) {
        Section section;
        const PartStatus status = number == codebook_part ? read_codebook(track.header[number], beats.codebook)
                                                          : read_section(track.header[number], section);
        if (status != PartStatus::ok) {
            throw Error("{}: part {} of the header cannot be read: {}", name, number, describe(status));
        }
        section.append_hits(beats.hits);
    }
    return beats;
}

void inspect(const InspectFlags& flags) {
    const PreparedTrack prepared = [&] {
        ProgressBar bar("analysing " + flags.input);
        return prepare_track(flags.input, flags.sending, print_warning, bar.progress());
    }();
    const Beats beats = beats_of(prepared.track, flags.input);
    const RepairBytes bytes{.codebook = codebook_bytes(prepared.track), .redundancy = redundancy_bytes(prepared.track)};
    print_result(flags.json ? inspect_json(prepared, beats, bytes) : as_text(prepared, beats, bytes));
}

}  // namespace

void add_inspect_command(Command program) {
    Command command = program.add_command({.name = "inspect",
                                           .summary = "Show a track's sizes, beats and codebook",
                                           .example = "ghostnote inspect song.opus --json"});
    InspectFlags& flags = command.set_work(inspect);
    command.add_argument("INPUT", "An audio file or a prepared track, or - for standard input", flags.input);
    command.add_switch("--json", "Print JSON, with the time of every beat", flags.json);
    add_sending_flags(command, flags.sending);
}

}  // namespace ghostnote
