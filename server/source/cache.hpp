#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "server/source/prepared.hpp"

namespace ghostnote {

/// What tells one analysis from another.
struct Fingerprint {
    std::uint32_t checksum = 0;  ///< Of the content and the settings. Any server gives the same.
    std::string key;             ///< 32 hexadecimal digits, of those and of this build of the program.
};

/// The start that all keys share which this build of the program makes with these flags.
std::string key_prefix(const SendingFlags& flags);

/// Reads the whole file. Its name and date do not count.
Fingerprint fingerprint(InputFile& file, const SendingFlags& flags);

struct CacheSettings {
    std::filesystem::path folder;  ///< Empty for no cache.
    std::uint64_t max_bytes = std::uint64_t{4096} << 20U;
};

/// CACHE_DIRECTORY, as systemd sets it; or else "ghostnote" in XDG_CACHE_HOME or ~/.cache. Empty if there is none.
std::filesystem::path default_cache_folder();

/// Analysed tracks on disk, each a prepared track that is named by its key. Any threads and processes may share one.
/// No failure is an error: the track is analysed again.
class Cache {
public:
    /// `own_prefix` begins each key that will be asked for.
    Cache(CacheSettings settings, std::string own_prefix, Warn warn)
        : settings_(std::move(settings)), own_prefix_(std::move(own_prefix)), warn_(std::move(warn)) {}

    /// A damaged entry is reported and deleted.
    std::optional<Track> find(std::string_view key);

    /// Does not look for damage.
    [[nodiscard]] bool holds(std::string_view key) const;

    /// Then deletes the entries that were used longest ago, down to the limit. Only the first failure is reported.
    void store(std::string_view key, const PreparedTrack& prepared);

    /// Whether it is worth filling with tracks that nobody has asked for: it works, and is under nine tenths full.
    /// The entries of other versions and settings do not count, or after a few upgrades it would never be filled again.
    [[nodiscard]] bool has_room();

private:
    [[nodiscard]] std::filesystem::path path_of(std::string_view key) const;
    void trim();

    CacheSettings settings_;
    std::string own_prefix_;
    Warn warn_;
    std::atomic<bool> failed_ = false;
    std::atomic<bool> measured_ = false;
    std::atomic<std::uint64_t> own_bytes_ = 0;
};

}  // namespace ghostnote
