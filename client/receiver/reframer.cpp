#include "client/receiver/reframer.hpp"

#include <algorithm>

#include <opus.h>

namespace ghostnote {

Reframer::Reframer() : repacketizer_(opus_repacketizer_get_size()) {}

void Reframer::add(SampleIndex time, ByteView packet) {
    opus_repacketizer_init(repacketizer());
    if (opus_repacketizer_cat(repacketizer(), packet.data(), static_cast<opus_int32>(packet.size())) != OPUS_OK) {
        return;
    }
    const int piece_samples = opus_packet_get_samples_per_frame(packet.data(), sample_rate);
    for (int index = 0; index < opus_repacketizer_get_nb_frames(repacketizer()); ++index, time += piece_samples) {
        for (FrameIndex frame = time / frame_samples; frame * frame_samples < time + piece_samples; ++frame) {
            keep_piece(index, time, time + piece_samples, frame);
        }
    }
}

void Reframer::add_pause(SampleIndex from, SampleIndex to) {
    pause_from_ = from;
    pause_to_ = to;
}

void Reframer::clear() {
    for (Assembly& assembly : assemblies_) {
        assembly.frame = -1;
    }
}

unsigned Reframer::slots_between(FrameIndex frame, SampleIndex from, SampleIndex to) {
    const auto slots_before = [frame](SampleIndex time) {
        return (1U << std::clamp<SampleIndex>(time / min_piece_samples - frame * slots, 0, slots)) - 1;
    };
    return slots_before(to) & ~slots_before(from);
}

/// Null if a later frame has its room.
Reframer::Assembly* Reframer::assembly_of(FrameIndex frame) {
    Assembly& assembly = assemblies_[frame % std::ssize(assemblies_)];
    if (assembly.frame < frame) {
        assembly.frame = frame;
        assembly.filled = assembly.paused = 0;
        assembly.pieces = {};
        assembly.used = 0;
    }
    return assembly.frame == frame ? &assembly : nullptr;
}

void Reframer::keep_piece(int index, SampleIndex from, SampleIndex to, FrameIndex frame) {
    Assembly* const assembly = assembly_of(frame);
    const unsigned covered = slots_between(frame, from, to);
    if (assembly == nullptr || (assembly->filled & covered) != 0) {
        return;
    }
    const auto room = std::span(assembly->bytes).subspan(assembly->used);
    const int size = opus_repacketizer_out_range(repacketizer(), index, index + 1, room.data(),
                                                 static_cast<opus_int32>(room.size()));
    if (size > 0) {
        const auto start = static_cast<int>(from - frame * frame_samples);
        assembly->pieces[std::max(start, 0) / min_piece_samples] = {start, room.first(size)};
        assembly->used += size;
        assembly->filled |= covered;
    }
}

Reframer::Assembly* Reframer::first_whole() {
    Assembly* first = nullptr;
    for (Assembly& assembly : assemblies_) {
        if (assembly.frame >= 0 && (assembly.filled | assembly.paused) == all_slots &&
            (first == nullptr || assembly.frame < first->frame)) {
            first = &assembly;
        }
    }
    return first;
}

std::optional<Reframer::Framed> Reframer::take() {
    for (;;) {
        if (Assembly* const whole = first_whole()) {
            const Framed framed{whole->frame, join(*whole), whole->filled == 0};
            whole->frame = -1;
            if (!framed.packet.empty()) {
                return framed;
            }
        } else if (pause_from_ < pause_to_) {
            const FrameIndex frame = pause_from_ / frame_samples;
            if (Assembly* const assembly = assembly_of(frame)) {
                assembly->paused |= slots_between(frame, pause_from_, pause_to_);
            }
            pause_from_ = (frame + 1) * frame_samples;
        } else {
            return std::nullopt;
        }
    }
}

/// An Opus packet is preferred, since the concealer looks ahead only at those.
ByteView Reframer::join(const Assembly& assembly) {
    std::array<BundledPiece, slots> room;
    const auto is_there = [](const BundledPiece& piece) { return !piece.packet.empty(); };
    const std::span pieces(room.begin(), std::ranges::copy_if(assembly.pieces, room.begin(), is_there).out);
    const bool has_earlier_piece = !pieces.empty() && pieces.front().start < 0;
    if (assembly.filled == all_slots && !has_earlier_piece) {
        if (const ByteView packet = join_as_opus(pieces); is_one_frame(packet)) {
            return packet;
        }
    }
    // A piece that began earlier can be left out, since the decoder needs it again only after a loss.
    const ByteView bundle = write_bundle(pieces, packet_);
    return bundle.empty() && has_earlier_piece ? write_bundle(pieces.subspan(1), packet_) : bundle;
}

ByteView Reframer::join_as_opus(std::span<const BundledPiece> pieces) {
    opus_repacketizer_init(repacketizer());
    for (const auto& [start, piece] : pieces) {
        if (opus_repacketizer_cat(repacketizer(), piece.data(), static_cast<opus_int32>(piece.size())) != OPUS_OK) {
            return {};
        }
    }
    const int size = opus_repacketizer_out(repacketizer(), packet_.data(), max_packet_bytes);
    return ByteView(packet_).first(std::max(size, 0));
}

}  // namespace ghostnote
