#include "tests/client/api/capture/findings.hpp"

#include "common/base/checksum.hpp"
#include "common/base/error.hpp"
#include "common/codec/opus.hpp"
#include "common/loss/pattern.hpp"
#include "proto/header/header.hpp"
#include "proto/sdp/description.hpp"
#include "tests/client/api/capture/virtual_app.hpp"

namespace ghostnote::testing {
namespace {

void add_frame(const FrameCodes& frame, ByteWriter& out) {
    const HitCodes hit = frame.hit.value_or(HitCodes{.step = HitCodes::steps});
    out.u32(frame.lag);
    out.append(frame.levels);
    out.append(frame.ceiling.drops);
    for (const int value :
         {static_cast<int>(frame.short_gap), static_cast<int>(frame.long_gap), int{frame.ceiling.height},
          int{frame.ceiling.lean}, int{hit.step}, int{hit.entry}, int{hit.gain_steps}}) {
        out.u8(static_cast<std::uint8_t>(value));
    }
}

}  // namespace

std::uint32_t header_digest(const Capture& capture) {
    Bytes values;
    ByteWriter writer(values);
    for (std::size_t part = codebook_part; part < capture.parts.size(); ++part) {
        Codebook codebook;
        SectionCodes section;
        const ByteView bytes = capture.parts[part];
        if ((part == codebook_part ? read_codebook(bytes, codebook) : read_section(bytes, section)) != PartStatus::ok) {
            throw Error("part {} cannot be read", part);
        }
        if (part == codebook_part) {
            writer.append(write_codebook(codebook));
        }
        for (const FrameCodes& frame : std::span(section.frames).first(section.frame_count)) {
            add_frame(frame, writer);
        }
    }
    return crc32(values);
}

std::vector<float> stock_decode(const Capture& capture, const std::vector<bool>& lost) {
    const sdp::Description stream = sdp::parse(capture.sdp).value_or(sdp::Description());
    const std::size_t values = std::size_t{frame_samples} * stream.channels;
    Decoder decoder(stream.channels);
    std::vector<float> sound(capture.packets.size() * values);
    for (std::size_t packet = 0; packet < capture.packets.size(); ++packet) {
        const auto frame = std::span(sound).subspan(packet * values, values);
        if ((packet < lost.size() && lost[packet]) || !decoder.decode(capture.packets[packet], frame)) {
            decoder.conceal(frame);
        }
    }
    sound.erase(sound.begin(), sound.begin() + stream.pre_skip * stream.channels);
    sound.resize(stream.samples.value_or(0) * stream.channels);
    return sound;
}

Damage repair_of(const Capture& capture, std::uint32_t flags) {
    LossPattern pattern(parse_loss_model("burst:10:2"), 1);
    std::vector<bool> lost(capture.packets.size());
    for (std::size_t packet = 1; packet + 1 < lost.size(); ++packet) {
        lost[packet] = pattern.lost(static_cast<FrameIndex>(packet));
    }
    VirtualApp app(capture, {.flags = flags | GHOSTNOTE_EXACT | GHOSTNOTE_NO_RECOVERY});
    app.network().loss = {TraceLoss{lost}, 1};
    app.run();

    const auto stereo = [](std::vector<float> sound) { return Audio{.channels = 2, .interleaved = std::move(sound)}; };
    const Audio clean = stereo(stock_decode(capture));
    const Damage ours = measure_damage(clean, stereo(app.sound));
    const Damage stock = measure_damage(clean, stereo(stock_decode(capture, lost)));
    return {100 * (1 - ours.envelope / stock.envelope), 100 * (1 - ours.detail / stock.detail)};
}

}  // namespace ghostnote::testing
