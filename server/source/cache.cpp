#include "server/source/cache.hpp"

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>
#include <tuple>
#include <vector>

#include <xxhash.h>

#include "common/base/version.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view entry_extension = ".analysis";

/// The folder may be the user's own, so nothing is deleted that is not named as an entry is.
bool begins_as_entry(std::string_view name) {
    constexpr std::size_t key_digits = 32;
    return name.find_first_not_of("0123456789abcdef") == key_digits &&
           name.substr(key_digits).starts_with(entry_extension);
}

fs::path folder_in(const char* variable) {
    const char* value = std::getenv(variable);
    return value != nullptr && *value == '/' ? value : "";
}

class Hash {
public:
    Hash() {
        if (!state_) {
            throw std::bad_alloc();
        }
        XXH3_128bits_reset(state_.get());
    }

    void add(std::string_view text) { XXH3_128bits_update(state_.get(), text.data(), text.size()); }

    void add(InputFile& file) {
        Bytes block(std::size_t{1} << 18U);
        for (std::int64_t offset = 0; offset < file.size(); offset += std::ssize(block)) {
            const std::size_t size = file.read(offset, block);
            XXH3_128bits_update(state_.get(), block.data(), size);
        }
    }

    [[nodiscard]] XXH128_hash_t value() const { return XXH3_128bits_digest(state_.get()); }
    [[nodiscard]] std::string digits() const { return fmt::format("{:016x}{:016x}", value().high64, value().low64); }

private:
    std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state_{XXH3_createState(), XXH3_freeState};
};

/// Two builds of one version may analyse differently, and a cache must never hide that.
std::string program_identity() {
    try {
        Hash hash;
        InputFile program("/proc/self/exe");
        hash.add(program);
        return hash.digits();
    } catch (const Error&) {
        return std::string(version());
    }
}

std::string settings_text(const SendingFlags& flags) {
    const AnalysisSettings settings = analysis_settings(flags);
    return fmt::format("{} {} {} {}", settings.bitrate, settings.plain, settings.codebook_entries, flags.expected_loss);
}

}  // namespace

std::string key_prefix(const SendingFlags& flags) {
    constexpr std::size_t prefix_digits = 12;
    static const std::string program = program_identity();
    Hash hash;
    hash.add(settings_text(flags));
    hash.add(program);
    return hash.digits().substr(0, prefix_digits);
}

Fingerprint fingerprint(InputFile& file, const SendingFlags& flags) {
    Hash hash;
    hash.add(file);
    hash.add(settings_text(flags));
    const std::string prefix = key_prefix(flags);
    return {static_cast<std::uint32_t>(hash.value().low64), prefix + hash.digits().substr(prefix.size())};
}

fs::path default_cache_folder() {
    if (fs::path given = folder_in("CACHE_DIRECTORY"); !given.empty()) {
        return given;
    }
    if (const fs::path caches = folder_in("XDG_CACHE_HOME"); !caches.empty()) {
        return caches / "ghostnote";
    }
    const fs::path home = folder_in("HOME");
    return home.empty() ? home : home / ".cache/ghostnote";
}

std::optional<Track> Cache::find(std::string_view key) {
    if (!holds(key)) {
        return std::nullopt;
    }
    const fs::path path = path_of(key);
    std::error_code ignored;
    try {
        InputFile file(path);
        if (auto prepared = read_prepared(file, {})) {
            fs::last_write_time(path, fs::file_time_type::clock::now(), ignored);
            return std::move(prepared->track);
        }
        warn_(fmt::format("{}: it is damaged; analysing the track again", path.string()));
    } catch (const Error& error) {
        warn_(fmt::format("{}; analysing the track again", error.what()));
    }
    fs::remove(path, ignored);
    return std::nullopt;
}

bool Cache::holds(std::string_view key) const {
    std::error_code unreachable;
    return !settings_.folder.empty() && fs::is_regular_file(path_of(key), unreachable);
}

void Cache::store(std::string_view key, const PreparedTrack& prepared) {
    if (settings_.folder.empty()) {
        return;
    }
    try {
        std::error_code error;
        fs::create_directories(settings_.folder, error);
        if (error) {
            throw Error("{}: cannot make the folder: {}", settings_.folder.string(), error.message());
        }
        OutputFile file(path_of(key));
        write_prepared(prepared, file);
        file.commit();
    } catch (const Error& error) {
        if (!failed_.exchange(true)) {
            warn_(fmt::format("{}; serving without the cache while that lasts", error.what()));
        }
    }
    trim();
}

bool Cache::has_room() {
    if (settings_.folder.empty() || failed_) {
        return false;
    }
    if (!measured_) {
        trim();
    }
    return own_bytes_ < settings_.max_bytes / 10 * 9;
}

fs::path Cache::path_of(std::string_view key) const {
    return settings_.folder / fmt::format("{}{}", key, entry_extension);
}

/// It also deletes what a server that was killed left half written.
void Cache::trim() {
    const auto long_ago = fs::file_time_type::clock::now() - std::chrono::hours(1);
    std::vector<std::tuple<fs::file_time_type, std::uint64_t, fs::path>> entries;
    std::error_code error;
    for (fs::directory_iterator next(settings_.folder, error), end; next != end; next.increment(error)) {
        const std::string name = next->path().filename();
        std::error_code gone;
        const fs::file_time_type used = next->last_write_time(gone);
        const std::uint64_t size = gone ? 0 : next->file_size(gone);
        if (!gone && begins_as_entry(name) && name.ends_with(entry_extension)) {
            entries.emplace_back(used, size, next->path());
        } else if (!gone && name.starts_with(".ghostnote-") && name.ends_with(".tmp") && used < long_ago) {
            fs::remove(next->path(), gone);
        }
    }
    std::ranges::sort(entries, std::greater());
    std::uint64_t kept = 0;
    std::uint64_t own = 0;
    for (const auto& [used, size, path] : entries) {
        if (kept + size <= settings_.max_bytes || !fs::remove(path, error)) {
            kept += size;
            own += path.filename().native().starts_with(own_prefix_) ? size : 0;
        }
    }
    own_bytes_ = own;
    measured_ = true;
}

}  // namespace ghostnote
