#include "server/source/listing.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>
#include <set>
#include <utility>

#include <sys/stat.h>
#include <unistd.h>

#include "common/base/text.hpp"
#include "common/files/fields.hpp"
#include "common/files/input_file.hpp"
#include "proto/header/facts.hpp"
#include "server/source/locate.hpp"
#include "server/source/m3u.hpp"
#include "server/source/skipped.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

constexpr int max_list_depth = 8;

bool has_extension(const fs::path& path, std::initializer_list<std::string_view> extensions) {
    return std::ranges::count(extensions, lower_case(path.extension().native())) > 0;
}

bool is_list(const fs::path& path) {
    return has_extension(path, {".m3u", ".m3u8"});
}

/// Formats that Ghostnote cannot read count too, so that their owner is told.
bool looks_like_audio(const fs::path& path) {
    if (has_extension(path, {".wav", ".wave", ".w64", ".rf64", ".flac", ".aif",  ".aiff", ".aifc", ".caf",
                             ".au",  ".mp3",  ".mp2", ".ogg",  ".oga",  ".opus", ".m4a",  ".aac",  ".wma",
                             ".ape", ".wv",   ".dsf", ".mka",  ".m4b",  ".m4p",  ".mpc"})) {
        return true;
    }
    if (has_extension(path, {".jpg", ".jpeg", ".png", ".txt", ".cue", ".log", ".lrc", ".part", ".crdownload", ".tmp",
                             ".ogv", ".analysis"})) {
        return false;
    }
    try {
        constexpr std::size_t signature_bytes = 12;
        const Bytes first = InputFile(path).read(0, signature_bytes);
        return has_mark(first, "fLaC") || has_mark(first, "OggS") || has_mark(first, "ID3") ||
               has_mark(first, "WAVE", 8) || has_mark(first, "AIF", 8);
    } catch (const Error&) {
        return false;
    }
}

/// Sorts as people do: letters in either case, and numbers by their value.
std::string sort_key(const fs::path& path, bool is_folder) {
    constexpr std::size_t number_width = 20;
    const std::string name = lower_case((is_folder ? path.filename() : path.stem()).native());
    std::string key;
    for (std::string_view rest = name; !rest.empty();) {
        const std::size_t digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
        const std::string_view piece = rest.substr(0, std::max<std::size_t>(digits, 1));
        key.append(digits > 0 ? number_width - std::min(digits, number_width) : 0, '0').append(piece);
        rest.remove_prefix(piece.size());
    }
    return key;
}

std::string stem_of(const fs::path& path) {
    const std::string stem = path == "-" ? "stdin" : path.stem().string();
    return stem.empty() || stem == "." || stem == ".." ? "track" : stem;  // Players would tidy these out of a URL.
}

/// A file that is really called song-2 keeps that name, whatever comes before it.
void make_names_unique(std::vector<ListedTrack>& tracks) {
    std::map<std::string, int> copies;
    for (const ListedTrack& track : tracks) {
        copies[track.name] = 0;
    }
    for (ListedTrack& track : tracks) {
        const std::string stem = track.name;
        for (int& copy = copies[stem]; ++copy > 1;) {
            track.name = fmt::format("{}-{}", stem, copy);
            if (!copies.contains(track.name)) {
                break;
            }
        }
    }
}

class Lister {
public:
    /// Only what the user names may be a pipe.
    void add(const fs::path& path, const std::string& title, bool named_by_user) {
        struct stat status {};
        if (path == "-" && named_by_user) {
            add_track(path, title, {});
        } else if (::stat(path.c_str(), &status) != 0 || ::access(path.c_str(), R_OK) != 0) {
            skip(path.string(), system_cause(errno));
        } else if (const Identity identity{status.st_dev, status.st_ino}; S_ISDIR(status.st_mode)) {
            add_folder(path, identity);
        } else if (!S_ISREG(status.st_mode) && !named_by_user) {
            skip(path.string(), "it is not an ordinary file");
        } else if (is_list(path)) {
            add_list(path, identity);
        } else {
            add_track(path, title, identity);
        }
    }

    void add_input(const std::string& input) {
        const std::size_t before = listing_.order.size() + skipped_.size();
        walked_.clear();
        lists_.clear();
        add(input, "", true);
        if (listing_.order.size() + skipped_.size() == before) {
            skip(input, is_list(input) ? "it lists no tracks" : "there are no audio files in it");
        }
    }

    Listing finish(const Warn& warn) {
        report_skipped(skipped_, !listing_.tracks.empty(), warn);
        make_names_unique(listing_.tracks);
        return std::move(listing_);
    }

private:
    using Identity = std::pair<dev_t, ino_t>;

    void append(std::size_t track, const fs::path& named_by) {
        if (listing_.order.size() == max_listed_tracks) {
            throw Error("{}: there are more than {} tracks", named_by.string(), max_listed_tracks);
        }
        listing_.order.push_back(track);
    }

    void add_track(const fs::path& path, const std::string& title, const Identity& identity) {
        const std::string stem = stem_of(path);
        const auto [known, is_new] = indices_.try_emplace({identity, stem}, listing_.tracks.size());
        if (is_new) {
            listing_.tracks.push_back({path, stem, printable(title.empty() ? stem : title, max_title_bytes)});
        }
        append(known->second, path);
    }

    void add_folder(const fs::path& folder, const Identity& identity) {
        if (!walked_.insert(identity).second) {
            return;
        }
        std::set<std::pair<std::string, fs::path>> children;
        std::error_code error;
        for (fs::directory_iterator next(folder, error), end; next != end; next.increment(error)) {
            const fs::path& path = next->path();
            std::error_code dangling;
            const bool is_folder = next->is_directory(dangling);
            if (!path.filename().native().starts_with('.') &&
                (is_folder || (!next->is_other(dangling) && looks_like_audio(path)))) {
                children.emplace(sort_key(path, is_folder), path);
            }
        }
        if (error) {
            skip(folder.string(), error.message());
        }
        for (const auto& child : children) {
            add(child.second, "", false);
        }
    }

    /// A list that is named again gives the same tracks again, unless that is from within itself.
    void add_list(const fs::path& list, const Identity& identity) {
        if (const auto known = lists_.find(identity); known != lists_.end()) {
            for (std::size_t place = known->second.first; place < known->second.second; ++place) {
                append(listing_.order[place], list);
            }
            return;
        }
        if (list_depth_ == max_list_depth) {
            return skip(list.string(), fmt::format("it is more than {} lists deep", max_list_depth));
        }
        auto& [begin, end] = lists_[identity];
        begin = listing_.order.size();
        ++list_depth_;
        for (const M3uEntry& entry : read_list(list)) {
            add_entry(entry, list);
        }
        --list_depth_;
        end = listing_.order.size();
    }

    void add_entry(const M3uEntry& entry, const fs::path& list) {
        const fs::path folder = list.has_parent_path() ? list.parent_path() : ".";
        auto path = locator_.locate(entry.location, folder);
        if (!path && entry.undecoded != entry.location) {
            path = locator_.locate(entry.undecoded, folder);
        }
        if (!path) {
            return skip(fmt::format("{}, line {}: {}", list.string(), entry.line, printable(entry.location, 200)),
                        is_remote(entry.location) ? "it is not a file on this machine" : "there is no such file");
        }
        walked_.clear();
        add(*path, entry.title, false);
    }

    std::vector<M3uEntry> read_list(const fs::path& list) {
        try {
            InputFile file(list);
            if (!file.read(max_list_bytes, 1).empty()) {
                throw Error("{}: it is over {} MiB, too large for a list", file.name(), max_list_bytes >> 20U);
            }
            const Bytes bytes = file.read(0, static_cast<std::size_t>(file.size()));
            return parse_m3u(std::string(bytes.begin(), bytes.end()));
        } catch (const Error& error) {
            skipped_.emplace_back(error.what());
            return {};
        }
    }

    void skip(std::string_view what, std::string_view cause) { skipped_.push_back(fmt::format("{}: {}", what, cause)); }

    Listing listing_;
    std::map<std::pair<Identity, std::string>, std::size_t> indices_;
    Locator locator_;
    std::set<Identity> walked_;  ///< The folders of this input or entry, since links can lead in circles.
    std::map<Identity, std::pair<std::size_t, std::size_t>> lists_;  ///< Where each begins and ends in the order.
    int list_depth_ = 0;
    std::vector<std::string> skipped_;
};

}  // namespace

Listing list_tracks(std::span<const std::string> inputs, const Warn& warn) {
    Lister lister;
    for (const std::string& input : inputs) {
        lister.add_input(input);
    }
    return lister.finish(warn);
}

}  // namespace ghostnote
