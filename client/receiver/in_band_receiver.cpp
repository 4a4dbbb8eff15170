#include "client/receiver/in_band_receiver.hpp"

#include <algorithm>
#include <utility>
#include <variant>

#include "proto/header/frame_code.hpp"

namespace ghostnote {
namespace {

/// Enough for every member of the parities that are kept.
constexpr std::size_t known_frames =
    std::size_t{redundancy::ErasureDecoder::kept_carriers + redundancy::reach_frames} * UnitCodes::max_frames;

/// Each extension is held with its length, which the last of a packet comes without.
constexpr std::size_t held_bytes = in_band::max_description_bytes + 2;

/// A cue with the longest of texts is well within this.
constexpr std::size_t max_cue_bytes = 1024;

}  // namespace

InBandReceiver::InBandReceiver(DescriptionStore& descriptions)
    : descriptions_(descriptions), held_(held_frames), units_(known_frames) {
    packet_.reserve(max_packet_bytes);
    cue_.reserve(max_cue_bytes);
    for (Held& held : held_) {
        held.padding.reserve(held_bytes);
    }
    for (KnownUnit& unit : units_) {
        unit.code.reserve(in_band::max_unit_bytes);
    }
}

void InBandReceiver::receive(FrameIndex carrier, const in_band::Extension& extension) {
    constexpr std::size_t most_framing_bytes = 3;
    const auto update =
        extension.id == in_band::ExtensionId::update ? in_band::read_update(extension.body) : std::nullopt;
    if (const auto* const cue = update ? std::get_if<in_band::CueUpdate>(&*update) : nullptr) {
        if (cue->part.size() <= max_cue_bytes) {
            cue_.assign(cue->part.begin(), cue->part.end());
            cue_carrier_ = carrier;
        }
        return;
    }
    Held& held = held_[static_cast<std::size_t>(carrier) % held_.size()];
    if (held.carrier != carrier) {
        read(held);
        held.carrier = carrier;
    }
    if (held.padding.size() + extension.body.size() + most_framing_bytes <= held_bytes) {
        in_band::append_extension(extension, false, held.padding);
    }
}

std::optional<InBandReceiver::CarriedCue> InBandReceiver::take_cue() {
    const auto carrier = std::exchange(cue_carrier_, std::nullopt);
    return carrier ? std::optional(CarriedCue{*carrier, cue_}) : std::nullopt;
}

void InBandReceiver::read_until(FrameIndex carrier) {
    for (FrameIndex age = held_frames - 1; age >= 0; --age) {
        if (Held& held = held_[static_cast<std::size_t>(carrier - age) % held_.size()]; held.carrier <= carrier) {
            read(held);
        }
    }
}

void InBandReceiver::clear() {
    for (Held& held : held_) {
        held.padding.clear();
    }
    for (KnownUnit& unit : units_) {
        unit.first = -1;
    }
    parities_.clear();
    descriptions_.forget_frames();
}

void InBandReceiver::read(Held& held) {
    using enum in_band::ExtensionId;
    if (held.padding.empty()) {
        return;
    }
    for (ByteView rest = held.padding; const auto extension = in_band::take_extension(rest);) {
        const auto [id, body] = *extension;
        if (const auto read = id == unit ? in_band::read_unit(body) : std::nullopt) {
            read_unit(held.carrier + read->offset, read->code);
        } else if (const auto parity = id == unit_parity ? in_band::read_unit_parity(body) : std::nullopt) {
            read_parity(held.carrier, *parity);
        } else if (const auto changed = id == update ? in_band::read_update(body) : std::nullopt) {
            if (const auto* const entry = std::get_if<in_band::EntryUpdate>(&*changed)) {
                descriptions_.set_entry(entry->entry, entry->beat);
            } else if (const auto* const texture = std::get_if<CompactTexture>(&*changed)) {
                descriptions_.set_texture(*texture);
            }
        }
    }
    held.padding.clear();
    parities_.solve(
        [this](FrameIndex number) {
            const FrameIndex first = unit_phase_ + number * unit_frames_;
            return place_of(first).first == first ? ByteView(place_of(first).code) : ByteView();
        },
        [&](const redundancy::ErasureDecoder::Rebuilt& rebuilt) {
            read_unit(unit_phase_ + rebuilt.number * unit_frames_, rebuilt.packet);
        });
}

void InBandReceiver::read_unit(FrameIndex first, ByteView code) {
    KnownUnit& known = place_of(first);
    known.first = first;
    known.code.assign(code.begin(), code.end());
    const UnitCodes unit = decode_unit(code);
    for (int frame = 0; frame < unit.frame_count; ++frame) {
        descriptions_.add(first + frame, dequantise(unit.frames[frame], unit.scale));
    }
}

void InBandReceiver::read_parity(FrameIndex carrier, const in_band::UnitParity& parity) {
    const FrameIndex first = carrier + parity.offset;
    const FrameIndex phase = (first % parity.unit_frames + parity.unit_frames) % parity.unit_frames;
    if (parity.unit_frames != unit_frames_ || phase != unit_phase_) {
        parities_.clear();
        unit_frames_ = parity.unit_frames;
        unit_phase_ = phase;
    }
    parities_.add(parity.parity, (first - phase) / unit_frames_);
}

InBandReceiver::KnownUnit& InBandReceiver::place_of(FrameIndex first) {
    return units_[static_cast<std::size_t>(first) % units_.size()];
}

}  // namespace ghostnote
