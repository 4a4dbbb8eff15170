#include <algorithm>
#include <memory>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>

#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "common/dsp/decibels.hpp"
#include "proto/header/header.hpp"
#include "server/app/sending_flags.hpp"
#include "server/session/sender.hpp"
#include "tools/app/commands.hpp"

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

struct InspectFlags {
    std::string input;
    bool json = false;
    SendingFlags sending;
};

/// The entries alone, without the envelope of their part.
std::size_t codebook_bytes(const Track& track) {
    return track.facts.plain ? 0 : open_part(track.header[codebook_part], PartKind::codebook).body.size();
}

std::size_t redundancy_bytes(const Track& track) {
    Sender sender(track, {}, {}, {}, {.redundancy = true});
    while (!track.protection.empty() && sender.deadline() != never) {
        sender.poll(sender.deadline());
    }
    return sender.sent().redundancy;
}

double seconds_into_input(const Hit& hit, const TrackFacts& facts) {
    return static_cast<double>(std::clamp<SampleIndex>(hit.start - facts.pre_skip, 0, facts.samples)) / sample_rate;
}

/// The double that prints as the float does, without the digits that widening adds.
double tidy(float value) {
    return Json::parse(fmt::format("{}", value)).get<double>();
}

Json entry_json(const BeatParameters& entry) {
    Json json;
    for (std::size_t i = 0; i < entry.reflection.size(); ++i) {
        json[fmt::format("reflection_{}", i + 1)] = tidy(entry.reflection[i]);
    }
    json["peak_seconds"] = tidy(entry.peak_seconds);
    json["energy"] = tidy(entry.energy);
    json["pitch_hz"] = tidy(entry.pitch_hz);
    json["salience"] = tidy(entry.salience);
    return json;
}

std::string as_json(const PreparedTrack& prepared, const Beats& beats) {
    const Track& track = prepared.track;
    const TrackFacts& facts = track.facts;
    Json json{{"title", printable(facts.title)},
              {"seconds", facts.seconds()},
              {"channels", facts.channels},
              {"frames", facts.frames()},
              {"bitrate_kbps", facts.bitrate / 1000.0},
              {"plain", facts.plain},
              {"expect_loss", prepared.expected_loss},
              {"bytes",
               {{"audio", track.packets.bytes()},
                {"header", track.header_bytes()},
                {"codebook", codebook_bytes(track)},
                {"redundancy", redundancy_bytes(track)}}},
              {"beats", Json::array()},
              {"codebook", Json::array()}};
    for (const Hit& hit : beats.hits) {
        json["beats"].push_back(std::round(seconds_into_input(hit, facts) * 1e4) / 1e4);
    }
    for (const BeatParameters& entry : beats.codebook) {
        json["codebook"].push_back(entry_json(entry));
    }
    return json.dump(2) + "\n";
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

std::string as_text(const PreparedTrack& prepared, const Beats& beats) {
    const Track& track = prepared.track;
    const TrackFacts& facts = track.facts;
    const auto size = [&](std::size_t bytes) {
        const auto milliseconds = static_cast<double>(facts.frames() * frame_duration.count());
        return fmt::format("{} bytes, {:.1f} kbit/s", bytes, static_cast<double>(bytes) * 8 / milliseconds);
    };
    std::string text = fmt::format("Title     {}\n", printable(facts.title));
    text += fmt::format("Length    {}, {}\n", clock_time(facts.seconds()), facts.channels == 1 ? "mono" : "stereo");
    text += fmt::format("Sending   {:g} kbit/s{}\n", facts.bitrate / 1000.0,
                        facts.plain ? ", plain: stock Opus with no repair data" : "");
    text += fmt::format("Audio     {}\n", size(track.packets.bytes()));
    text += fmt::format("Header    {}\n", size(track.header_bytes()));
    if (!prepared.expected_loss.empty()) {
        text +=
            fmt::format("Repairs   {}, against {}\n", size(redundancy_bytes(track)), printable(prepared.expected_loss));
    }
    if (!facts.plain) {
        text += fmt::format("Beats     {}\n", beats.hits.size());
        text += fmt::format("Codebook  {} entries, {} bytes\n", beats.codebook.size(), codebook_bytes(track));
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
    print_result(flags.json ? as_json(prepared, beats) : as_text(prepared, beats));
}

}  // namespace

void add_inspect_command(CLI::App& program) {
    CLI::App& command = add_command(program, {.name = "inspect",
                                              .summary = "Show a track's sizes, beats and codebook",
                                              .example = "ghostnote inspect song.opus --json"});
    const auto flags = std::make_shared<InspectFlags>();
    command.add_option("INPUT", flags->input, "An audio file or a prepared track, or - for standard input")
        ->required()
        ->type_name("");
    command.add_flag("--json", flags->json, "Print JSON, with the time of every beat");
    add_sending_options(command, flags->sending);
    command.callback([flags] { inspect(*flags); });
}

}  // namespace ghostnote
