#include "server/live/description_packer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/header/frame_code.hpp"
#include "proto/header/header.hpp"
#include "proto/redundancy/erasure_code.hpp"

namespace ghostnote {
namespace {

using in_band::ExtensionId;

/// A listener with the default buffer reads no description that comes later than this after its frame.
constexpr int latest_carrier_frames = redundancy::reach_frames;

constexpr std::size_t max_waiting_updates = 64;

}  // namespace

DescriptionPacker::DescriptionPacker(const DescriptionPlan& plan)
    : plan_(plan), most_saved_(plan.bitrate / 8.0), saved_(most_saved_ / 2) {}

/// An update goes with the first unit that needs it, however long before that it was made.
void DescriptionPacker::note_models(const LiveDescriptions& batch) {
    for (std::size_t entry = 0; entry < batch.codebook.size(); ++entry) {
        if (entry >= codebook_.size() || codebook_[entry] != batch.codebook[entry]) {
            updates_.push_back(
                write_update(in_band::EntryUpdate{static_cast<std::uint8_t>(entry), batch.codebook[entry]}));
        }
    }
    codebook_ = batch.codebook;
    if (const auto& texture = batch.described.texture; texture && texture != texture_) {
        texture_ = texture;
        updates_.push_back(in_band::write_update(*texture));
    }
}

void DescriptionPacker::set_cue(const Cue& cue) {
    cue_ = write_cues({&cue, 1});
    updates_.push_front(write_update(in_band::CueUpdate{cue_}));
    is_cue_new_ = true;
}

Bytes DescriptionPacker::padding_for(FrameIndex carrier, std::size_t packet_bytes) {
    saved_ = std::min(saved_ + plan_.bitrate / (8.0 * frames_per_second), most_saved_);
    messages_.clear();
    // A parity goes before this carrier's units, since it could not make up for losing them.
    add_parity(carrier);
    add_units(carrier);
    add_update(carrier, packet_bytes);

    Bytes padding;
    for (const Message& message : messages_) {
        in_band::append_extension({message.id, message.body}, &message == &messages_.back(), padding);
    }
    saved_ -= static_cast<double>(padding.empty() ? 0 : padding.size() + in_band::padding_overhead_bytes);
    return padding;
}

/// False if the padding has no room for it.
bool DescriptionPacker::try_to_add(ExtensionId id, Bytes body) {
    constexpr std::size_t most_framing_bytes = 3;
    std::size_t bytes = body.size() + most_framing_bytes;
    for (const Message& message : messages_) {
        bytes += message.body.size() + most_framing_bytes;
    }
    if (!messages_.empty() && bytes > in_band::max_description_bytes) {
        return false;
    }
    messages_.push_back({id, std::move(body)});
    return true;
}

void DescriptionPacker::add_units(FrameIndex carrier) {
    for (; !waiting_.empty() && waiting_.front().described.first <= carrier + DescriptionPlan::max_lead_frames;
         waiting_.pop_front()) {
        note_models(waiting_.front());
        const DescribedFrames& unit = waiting_.front().described;
        if (carrier >= unit.first + plan_.unit_frames() + latest_carrier_frames || saved_ < -most_saved_ / 2) {
            continue;
        }
        const double fullness = std::clamp(saved_ / most_saved_, 0.0, 1.0);
        const double step = std::lerp(LevelScale::coarsest_step, LevelScale::finest_step, fullness);
        Bytes code = encode_unit(quantise_unit(unit.frames, static_cast<int>(step)));
        if (code.size() > in_band::max_unit_bytes) {
            continue;
        }
        if (!try_to_add(ExtensionId::unit, in_band::write_unit({static_cast<int>(unit.first - carrier), code}))) {
            return;
        }
        sent_.push_back({unit.first, std::move(code)});
    }
}

void DescriptionPacker::add_parity(FrameIndex carrier) {
    const int frames = plan_.unit_frames();
    while (!sent_.empty() && (sent_.front().first + latest_carrier_frames + frames / 2 < carrier ||
                              sent_.back().first - sent_.front().first >= redundancy::reach_frames * frames)) {
        sent_.pop_front();
    }
    // With little saved, the levels are already as coarse as is of any use, and so parities give way.
    if (sent_.empty() || saved_ < most_saved_ / 8 || carrier % plan_.parity_interval != plan_.parity_phase) {
        return;
    }
    const FrameIndex own_carrier = sent_.back().first / frames + 1;
    unsigned members = 0;
    for (int index = 0; index < std::min<std::ptrdiff_t>(plan_.parity_members, std::ssize(sent_)); ++index) {
        members |= redundancy::member_at(static_cast<int>(own_carrier - sent_[index].first / frames));
    }
    const auto code_of = [&](FrameIndex number) {
        return ByteView(std::ranges::find(sent_, number * frames, &SentUnit::first)->code);
    };
    Bytes sum;
    try_to_add(ExtensionId::unit_parity,
               in_band::write_unit_parity(
                   {static_cast<int>(own_carrier * frames - carrier), frames,
                    redundancy::make_parity(redundancy::Kind::coded_parity, static_cast<redundancy::Members>(members),
                                            own_carrier, code_of, sum)}));
}

void DescriptionPacker::add_update(FrameIndex carrier, std::size_t packet_bytes) {
    if (updates_.empty()) {
        repeat_in_turn(carrier);
    }
    updates_.resize(std::min(updates_.size(), max_waiting_updates));
    if (updates_.empty() || saved_ < 0) {
        return;
    }
    constexpr std::size_t always_fits_bytes = 1 + packed_texture_bytes;
    const bool fits =
        updates_.front().size() <= always_fits_bytes || packet_bytes + updates_.front().size() <= max_payload_bytes;
    if (!fits || try_to_add(ExtensionId::update, updates_.front())) {
        updates_.pop_front();
    }
}

/// In a group, everything comes round in eight seconds, unless the codebook is larger than usual. Other listeners have
/// had it all in the header, and need only the entries that they have since lost.
void DescriptionPacker::repeat_in_turn(FrameIndex carrier) {
    constexpr FrameIndex model_interval = 4 * frames_per_second;
    const FrameIndex entry_interval = plan_.one_way ? frames_per_second / 2 : 2 * frames_per_second;
    if (carrier % entry_interval == 0 && !codebook_.empty()) {
        const auto entry = static_cast<std::uint8_t>(carrier / entry_interval % std::ssize(codebook_));
        updates_.push_back(write_update(in_band::EntryUpdate{entry, codebook_[entry]}));
    } else if (plan_.one_way && carrier % model_interval == model_interval / 5 && texture_) {
        updates_.push_back(in_band::write_update(*texture_));
    } else if ((plan_.one_way || is_cue_new_) && carrier % model_interval == 3 * model_interval / 5 && !cue_.empty()) {
        is_cue_new_ = false;
        updates_.push_back(write_update(in_band::CueUpdate{cue_}));
    }
}

}  // namespace ghostnote
