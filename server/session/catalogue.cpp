#include "server/session/catalogue.hpp"

#include <utility>

#include <boost/crc.hpp>
#include <fmt/core.h>

namespace ghostnote {
namespace {

std::uint32_t checksum_of(const Track& track) {
    boost::crc_32_type crc;
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        crc.process_bytes(track.packets[frame].data(), track.packets[frame].size());
    }
    for (const Bytes& part : track.header) {
        crc.process_bytes(part.data(), part.size());
    }
    return crc.checksum();
}

}  // namespace

std::string Catalogue::add(std::string_view stem, Track track) {
    if (stem.empty() || stem == "." || stem == "..") {
        stem = "track";  // Players would tidy these out of a URL.
    }
    std::string name(stem);
    for (int copy = 2; tracks_.contains(name); ++copy) {
        name = fmt::format("{}-{}", stem, copy);
    }
    const std::uint32_t checksum = checksum_of(track);
    tracks_.emplace(name, Entry{std::move(track), checksum});
    return name;
}

const Catalogue::Entry* Catalogue::find(std::string_view name) const {
    const auto entry = tracks_.find(name);
    return entry == tracks_.end() ? nullptr : &entry->second;
}

}  // namespace ghostnote
