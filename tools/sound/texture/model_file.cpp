#include "tools/sound/texture/model_file.hpp"

#include <algorithm>
#include <cstdint>

#include "common/base/error.hpp"
#include "common/files/sealed_file.hpp"

namespace ghostnote {
namespace {

constexpr SealedFormat texture_format{.magic = 0x474e5458,  // "GNTX"
                                      .version = 1,
                                      .max_bytes = max_model_bytes,
                                      .noun = "texture model",
                                      .maker = "ghostnote texture fit"};
constexpr unsigned gain_shift = 9;  // Under the gain, a frame has its two indices as one number below 400.

template <typename Codebook>
void write_codebook(const Codebook& codebook, ByteWriter& out) {
    out.u8(static_cast<std::uint8_t>(codebook.size()));
    for (const auto& entry : codebook) {
        write_reflections(entry, out);
    }
}

void write_class(const TextureEventClass& kind, ByteWriter& out) {
    out.u32(kind.events_per_hour);
    out.u16(static_cast<std::uint16_t>(kind.events.size()));
    for (const TextureEvent& event : kind.events) {
        out.u8(static_cast<std::uint8_t>(event.size()));
        for (const EventFrame& frame : event) {
            const std::size_t indices = frame.colour * max_texture_entries + frame.envelope;
            out.u16(static_cast<std::uint16_t>(frame.gain << gain_shift | indices));
        }
    }
}

/// Reads the fields after the version, and checks each against its limit before it is used.
class TextureModelReader {
public:
    TextureModelReader(ByteView body, std::string_view name) : in_(body), name_(name) {}

    TextureModel read() {
        model_.rate = static_cast<int>(within(in_.u32(), min_texture_rate, max_texture_rate, "the sample rate"));
        model_.channels.resize(within(in_.u8(), 1, max_channels, "the number of channels"));
        for (ChannelMix& mix : model_.channels) {
            mix = {static_cast<std::int16_t>(in_.u16()), static_cast<std::int16_t>(in_.u16())};
        }
        const std::size_t expected = Framing(model_.rate).band_layout().count;
        const std::size_t bands = within(in_.u8(), expected, expected, "the number of bands");
        model_.din_levels = codes(bands);
        model_.event_levels = codes(bands);
        for (LevelDrift& drift : model_.drifts) {
            drift = {in_.u8(), codes(bands)};
        }
        read_codebook(model_.colours);
        read_codebook(model_.envelopes);
        model_.classes.resize(within(in_.u8(), 0, max_event_classes, "the number of classes"));
        for (TextureEventClass& kind : model_.classes) {
            read_class(kind);
        }
        return model_;  // Any bytes that are left are fields of a later release, which this one can do without.
    }

private:
    std::size_t within(std::size_t value, std::size_t least, std::size_t most, std::string_view what) const {
        if (!in_.ok()) {
            throw Error("{}: the texture model is damaged: it ends before {}", name_, what);
        }
        if (value < least || value > most) {
            throw Error("{}: the texture model is damaged: {} is {}, not from {} to {}", name_, what, value, least,
                        most);
        }
        return value;
    }

    Bytes codes(std::size_t count) {
        const ByteView taken = in_.take(count);
        return {taken.begin(), taken.end()};
    }

    template <typename Codebook>
    void read_codebook(Codebook& codebook) {
        codebook.resize(within(in_.u8(), 0, max_texture_entries, "the size of a codebook"));
        for (auto& entry : codebook) {
            read_reflections(in_, entry);
        }
    }

    void read_class(TextureEventClass& kind) {
        constexpr std::size_t max_events_per_hour = 1'000'000;
        kind.events_per_hour = within(in_.u32(), 1, max_events_per_hour, "a rate of events");
        kind.events.resize(within(in_.u16(), 1, max_model_bytes / event_bytes(1), "the number of events"));
        for (TextureEvent& event : kind.events) {
            event.resize(within(in_.u8(), 1, max_event_frames, "the length of an event"));
            std::ranges::generate(event, [this] { return read_frame(); });
        }
    }

    EventFrame read_frame() {
        const unsigned bits = in_.u16();
        const unsigned indices = bits & ((1U << gain_shift) - 1);
        const EventFrame frame{.gain = static_cast<std::uint8_t>(bits >> gain_shift),
                               .colour = static_cast<std::uint8_t>(indices / max_texture_entries),
                               .envelope = static_cast<std::uint8_t>(indices % max_texture_entries)};
        within(frame.colour + 1U, 1, model_.colours.size(), "the colour of a frame");
        within(frame.envelope + 1U, 1, model_.envelopes.size(), "the envelope of a frame");
        return frame;
    }

    ByteReader in_;
    std::string_view name_;
    TextureModel model_;
};

}  // namespace

Bytes write_texture_model(const TextureModel& model) {
    Bytes body;
    ByteWriter out(body);
    out.u32(static_cast<std::uint32_t>(model.rate));
    out.u8(static_cast<std::uint8_t>(model.channels.size()));
    for (const ChannelMix& mix : model.channels) {
        out.u16(static_cast<std::uint16_t>(mix.sound));
        out.u16(static_cast<std::uint16_t>(mix.decorrelated));
    }
    out.u8(static_cast<std::uint8_t>(model.din_levels.size()));
    out.append(model.din_levels);
    out.append(model.event_levels);
    for (const LevelDrift& drift : model.drifts) {
        out.u8(drift.coherence);
        out.append(drift.depths);
    }
    write_codebook(model.colours, out);
    write_codebook(model.envelopes, out);
    out.u8(static_cast<std::uint8_t>(model.classes.size()));
    for (const TextureEventClass& kind : model.classes) {
        write_class(kind, out);
    }
    return texture_format.seal(body);
}

TextureModel read_texture_model(ByteView file, std::string_view name) {
    return TextureModelReader(texture_format.open(file, name), name).read();
}

}  // namespace ghostnote
