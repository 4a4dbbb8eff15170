#include "server/status/status_json.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include <nlohmann/json.hpp>

#include "common/base/text.hpp"
#include "common/base/version.hpp"
#include "proto/header/frame_code.hpp"
#include "proto/header/header.hpp"
#include "proto/in_band/messages.hpp"
#include "proto/in_band/padding.hpp"
#include "server/status/qr_code.hpp"

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

constexpr int status_format = 1;

double to_seconds(SampleIndex samples) {
    return static_cast<double>(samples) / sample_rate;
}

/// A name may be any bytes, so it travels as it does in its URL.
Json stream_json(std::string_view name, std::string_view title, const StatusContext& context) {
    const std::string path = rtsp::percent_encode(name);
    return {{"stream", path},
            {"title", printable(title)},
            {"page", "listen?stream=" + rtsp::percent_encode(name_on_page(std::string(name)))},
            {"url", rtsp::write(rtsp::Url{context.rtsp, path, context.tls})}};
}

Json listener_json(const ListenerStatus& listener, const StatusContext& context) {
    Json json = stream_json(listener.stream, listener.source->cue_at(listener.frame).title, context);
    json["address"] = listener.address;
    json["transport"] = audio_transport_names[static_cast<std::size_t>(listener.transport)];
    json["playing"] = listener.playing;
    json["bitrate"] = listener.bitrate;
    if (const auto& reception = listener.reception) {
        json["loss"] = listener.loss.value_or(0);
        json["lost"] = std::max(reception->lost, 0);
        json["jitter_ms"] = 1000 * to_seconds(reception->jitter_samples);
    }
    if (listener.round_trip) {
        json["round_trip_ms"] = std::chrono::duration<double, std::milli>(*listener.round_trip).count();
    }
    for (std::size_t method = 0; listener.frames && method < rtcp::frame_methods.size(); ++method) {
        json["frames"][std::string(rtcp::frame_methods[method])] = (*listener.frames)[method];
    }
    return json;
}

/// A stream is shown where its furthest listener is.
Json playing_json(const std::vector<ListenerStatus>& listeners, const StatusContext& context) {
    std::map<std::string_view, std::vector<const ListenerStatus*>> audiences;
    for (const ListenerStatus& listener : listeners) {
        audiences[listener.stream].push_back(&listener);
    }
    Json streams = Json::array();
    for (const auto& [name, audience] : audiences) {
        const ListenerStatus& lead = **std::ranges::max_element(
            audience, {}, [](const ListenerStatus* listener) { return std::pair(listener->playing, listener->frame); });
        Json& json = streams.emplace_back(stream_json(name, lead.source->cue_at(lead.frame).title, context));
        json["listeners"] = audience.size();
        json["playing"] = lead.playing;
        json["frame"] = lead.frame;
    }
    return streams;
}

std::vector<Hit> hits_in_sections(const StreamSource& source, FrameIndex frame) {
    std::vector<Hit> hits;
    const FrameIndex section = frame / section_frames;
    for (FrameIndex index = std::max<FrameIndex>(section - 1, 0); index <= section + 2; ++index) {
        LiveSection read;
        if (read_live_section(source.part(part_of(index * section_frames)).value_or(Bytes()), read) == PartStatus::ok) {
            read.section.append_hits(hits);
        }
    }
    return hits;
}

std::vector<Hit> hits_in_padding(const StreamSource& source, FrameIndex frame) {
    std::vector<Hit> hits;
    for (FrameIndex carrier = std::max<FrameIndex>(frame - section_frames, 0); carrier <= frame; ++carrier) {
        const PacketRange range = source.packets_at(carrier).value_or(PacketRange());
        ByteView padding = range.holds(carrier) ? range.track->padding[carrier - range.offset] : ByteView();
        while (const auto extension = in_band::take_extension(padding)) {
            const auto unit =
                extension->id == in_band::ExtensionId::unit ? in_band::read_unit(extension->body) : std::nullopt;
            const UnitCodes codes = unit ? decode_unit(unit->code) : UnitCodes();
            for (int index = 0; unit && index < codes.frame_count; ++index) {
                if (const auto hit = dequantise(codes.frames[index], codes.scale).hit) {
                    hits.push_back(hit->in_frame(carrier + unit->offset + index));
                }
            }
        }
    }
    return hits;
}

Json health_json(const BroadcastHealth& health) {
    return {{"late", health.is_late},
            {"shedding", health.is_shedding},
            {"input", health.has_input ? Json(*health.has_input) : Json()}};
}

/// An address that no other machine can use has no code.
Json invitation_json(const Invitation& invitation) {
    return {{"url", invitation.url},
            {"shown_url", invitation.shown_url},
            {"obstacle", invitation.obstacle},
            {"qr_code", invitation.obstacle.empty() ? make_qr_code(invitation.url) : QrCode()}};
}

}  // namespace

std::string write_status(const ServerStatus& status, const StatusContext& context,
                         const std::optional<BroadcastHealth>& health) {
    std::vector<const ListenerStatus*> shown;
    shown.reserve(status.listeners.size());
    for (const ListenerStatus& listener : status.listeners) {
        shown.push_back(&listener);
    }
    if (shown.size() > max_shown_listeners) {
        std::ranges::stable_sort(shown, std::greater(),
                                 [](const ListenerStatus* listener) { return listener->loss.value_or(-1); });
        shown.resize(max_shown_listeners);
    }
    Json json{{"version", status_format},
              {"program", version()},
              {"loss", context.loss ? Json(*context.loss) : Json()},
              {"broadcast", health ? health_json(*health) : Json()},
              {"listener_count", status.listeners.size()},
              {"playing", playing_json(status.listeners, context)},
              {"listeners", Json::array()}};
    for (const ListenerStatus* listener : shown) {
        json["listeners"].push_back(listener_json(*listener, context));
    }
    return json.dump();
}

std::string write_tracks(const CatalogueSummary& catalogue, const StatusContext& context,
                         const Invitation& invitation) {
    Json json{{"version", status_format},
              {"playable", catalogue.playable},
              {"unreadable", catalogue.unreadable},
              {"invitation", invitation_json(invitation)},
              {"tracks", Json::array()}};
    if (context.listener_query) {
        json["listener_query"] = *context.listener_query;
    }
    for (const CatalogueSummary::Item& item : catalogue.items) {
        json["tracks"].emplace_back(stream_json(item.name, item.title, context))["seconds"] = to_seconds(item.samples);
    }
    return json.dump();
}

std::string write_streams(const CatalogueSummary& catalogue) {
    Json json{{"version", status_format}, {"total", catalogue.playable}, {"streams", Json::array()}};
    for (const CatalogueSummary::Item& item : catalogue.items) {
        json["streams"].push_back({{"name", name_on_page(item.name)},
                                   {"title", printable(item.title)},
                                   {"seconds", item.samples > 0 ? Json(to_seconds(item.samples)) : Json()}});
    }
    return json.dump();
}

std::string write_timeline(const StreamSource& source, FrameIndex frame) {
    const Cue cue = source.cue_at(frame);
    Json json{{"version", status_format},
              {"title", printable(cue.title)},
              {"live", source.info().broadcast.has_value()},
              {"plain", source.info().facts.plain},
              {"now", to_seconds(frame * frame_samples)},
              {"start", to_seconds(cue.start)},
              {"seconds", to_seconds(cue.samples)},
              {"beats", Json::array()}};
    for (const Hit& hit : source.info().in_band ? hits_in_padding(source, frame) : hits_in_sections(source, frame)) {
        json["beats"].push_back({{"time", to_seconds(hit.start - source.info().facts.pre_skip)},
                                 {"entry", hit.entry},
                                 {"gain_db", std::lround(20 * std::log10(hit.gain))}});
    }
    return json.dump();
}

}  // namespace ghostnote
