#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "server/source/stream_source.hpp"

namespace ghostnote {

/// A finished track as the source of a stream, without a copy. The track must outlive it.
std::shared_ptr<const StreamSource> source_of(const Track& track);

/// The streams that a server offers, by name. A name is never a path, so nothing else can be reached.
/// Once it is filled, any thread may `open`.
class Catalogue {
public:
    /// Must not wait. Null if the source cannot be had.
    using Opener = std::function<std::shared_ptr<const StreamSource>()>;

    /// Each returns the stream's name: the stem, with -2, -3 and so on after it if that is taken.
    std::string add(std::string_view stem, Track track);
    std::string offer(std::string_view stem, Opener opener);

    /// Null if there is none.
    [[nodiscard]] std::shared_ptr<const StreamSource> open(std::string_view name) const;

private:
    std::map<std::string, Opener, std::less<>> openers_;
};

}  // namespace ghostnote
