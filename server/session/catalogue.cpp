#include "server/session/catalogue.hpp"

#include <utility>

#include <fmt/format.h>

#include "common/base/checksum.hpp"
#include "server/source/growing_track.hpp"

namespace ghostnote {
namespace {

std::uint32_t checksum_of(const Track& track) {
    std::uint32_t checksum = 0;
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        checksum = crc32(track.packets[frame], checksum);
    }
    for (const Bytes& part : track.header) {
        checksum = crc32(part, checksum);
    }
    return checksum;
}

std::shared_ptr<const StreamSource> finished_source(const std::shared_ptr<const Track>& track) {
    auto source = std::make_shared<GrowingTrack>(checksum_of(*track));
    source->finish(track, track->header);
    return source;
}

}  // namespace

std::shared_ptr<const StreamSource> source_of(const Track& track) {
    return finished_source({std::shared_ptr<void>(), &track});
}

std::string Catalogue::add(std::string_view stem, Track track) {
    return offer(stem, [source = finished_source(std::make_shared<const Track>(std::move(track)))] { return source; });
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
