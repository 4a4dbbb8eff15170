#include "server/session/catalogue.hpp"

#include <utility>

#include <fmt/core.h>

namespace ghostnote {

std::string Catalogue::add(std::string_view stem, Track track) {
    if (stem.empty() || stem == "." || stem == "..") {
        stem = "track";  // Players would tidy these out of a URL.
    }
    std::string name(stem);
    for (int copy = 2; tracks_.contains(name); ++copy) {
        name = fmt::format("{}-{}", stem, copy);
    }
    tracks_.emplace(name, std::move(track));
    return name;
}

const Track* Catalogue::find(std::string_view name) const {
    const auto entry = tracks_.find(name);
    return entry == tracks_.end() ? nullptr : &entry->second;
}

}  // namespace ghostnote
