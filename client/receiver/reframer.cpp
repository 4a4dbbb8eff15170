#include "client/receiver/reframer.hpp"

#include <algorithm>

#include <opus.h>

namespace ghostnote {

Reframer::Reframer() : repacketizer_(opus_repacketizer_get_size()) {}

Reframer::Status Reframer::add(SampleIndex time, ByteView packet) {
    opus_repacketizer_init(repacketizer());
    if (opus_repacketizer_cat(repacketizer(), packet.data(), static_cast<opus_int32>(packet.size())) != OPUS_OK) {
        return Status::malformed;
    }
    const int piece_samples = opus_packet_get_samples_per_frame(packet.data(), sample_rate);
    if (piece_samples > frame_samples) {
        return Status::too_long;
    }
    if (time + piece_samples / 2 < 0) {
        return Status::malformed;
    }
    const SampleIndex first = (time + piece_samples / 2) / piece_samples;
    for (int index = 0; index < opus_repacketizer_get_nb_frames(repacketizer()); ++index) {
        keep_piece(index, first + index, frame_samples / piece_samples);
    }
    return Status::ok;
}

void Reframer::keep_piece(int index, SampleIndex number, int count) {
    const FrameIndex frame = number / count;
    Assembly& assembly = assemblies_[frame % std::ssize(assemblies_)];
    if (assembly.frame != frame || assembly.count != count) {
        assembly.frame = frame;
        assembly.count = count;
        assembly.pieces = {};
        assembly.used = 0;
    }
    ByteView& piece = assembly.pieces[number % count];
    if (!piece.empty()) {
        return;
    }
    const auto room = std::span(assembly.bytes).subspan(assembly.used);
    const int size = opus_repacketizer_out_range(repacketizer(), index, index + 1, room.data(),
                                                 static_cast<opus_int32>(room.size()));
    piece = room.first(std::max(size, 0));
    assembly.used += piece.size();
}

std::optional<Reframer::Framed> Reframer::take() {
    for (Assembly& assembly : assemblies_) {
        if (assembly.count == 0 ||
            std::ranges::any_of(std::span(assembly.pieces).first(assembly.count), &ByteView::empty)) {
            continue;
        }
        const ByteView packet = join(assembly);
        assembly.count = 0;
        if (!packet.empty()) {
            return Framed{assembly.frame, packet};
        }
    }
    return std::nullopt;
}

ByteView Reframer::join(const Assembly& assembly) {
    opus_repacketizer_init(repacketizer());
    for (const ByteView piece : std::span(assembly.pieces).first(assembly.count)) {
        if (opus_repacketizer_cat(repacketizer(), piece.data(), static_cast<opus_int32>(piece.size())) != OPUS_OK) {
            return {};
        }
    }
    const int size = opus_repacketizer_out(repacketizer(), packet_.data(), max_packet_bytes);
    return ByteView(packet_).first(std::max(size, 0));
}

}  // namespace ghostnote
