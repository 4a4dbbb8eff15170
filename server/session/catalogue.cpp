#include "server/session/catalogue.hpp"

#include <utility>

#include <boost/crc.hpp>
#include <fmt/format.h>

#include "server/source/growing_track.hpp"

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
    auto whole = std::make_shared<GrowingTrack>(checksum_of(track));
    whole->finish(std::move(track));
    return offer(stem, [whole]() -> std::shared_ptr<const StreamSource> { return {whole}; });
}

std::string Catalogue::offer(std::string_view stem, Opener opener) {
    if (stem.empty() || stem == "." || stem == "..") {
        stem = "track";  // Players would tidy these out of a URL.
    }
    std::string name(stem);
    for (int copy = 2; openers_.contains(name); ++copy) {
        name = fmt::format("{}-{}", stem, copy);
    }
    openers_.emplace(name, std::move(opener));
    return name;
}

std::shared_ptr<const StreamSource> Catalogue::open(std::string_view name) const {
    const auto entry = openers_.find(name);
    return entry == openers_.end() ? nullptr : entry->second();
}

}  // namespace ghostnote
