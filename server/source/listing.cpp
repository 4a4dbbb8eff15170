#include "server/source/listing.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include <boost/locale/encoding_utf.hpp>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/fields.hpp"
#include "common/files/input_file.hpp"
#include "common/files/resampler.hpp"
#include "proto/header/facts.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

// The lines of an M3U list.

using boost::locale::conv::utf_to_utf;

/// Windows-1252 is Latin-1 but for the 32 bytes from 0x80.
std::string from_windows_1252(std::string_view bytes) {
    constexpr std::u16string_view from_0x80 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
    static_assert(from_0x80.size() == 32);
    std::u16string units;
    for (const char letter : bytes) {
        const auto byte = static_cast<std::uint8_t>(letter);
        units += byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : char16_t{byte};
    }
    return utf_to_utf<char>(units);
}

/// Each line is judged by itself, because people join lists that were saved in different encodings.
std::string decoded_line(std::string_view line) {
    const bool is_utf8 = utf_to_utf<char>(line.data(), line.data() + line.size()) == line;
    return is_utf8 ? std::string(line) : from_windows_1252(line);
}

/// What follows the first comma outside quotes, in `123 name="a,b",Title`.
std::string_view title_in(std::string_view information) {
    bool quoted = false;
    const auto* comma = std::ranges::find_if(information, [&quoted](char letter) {
        quoted = quoted != (letter == '"');
        return letter == ',' && !quoted;
    });
    return comma == information.end() ? "" : trim({comma + 1, information.end()});
}

// From an entry of a list to a file.

constexpr std::string_view file_scheme = "file:";
constexpr std::size_t max_location_bytes = 4096;

bool is_file_url(std::string_view location) {
    return equal_ignoring_case(location.substr(0, file_scheme.size()), file_scheme);
}

bool is_there(const fs::path& path) {
    std::error_code unreachable;
    return fs::exists(path, unreachable);
}

/// C:/Music, /C:/Music as in a URL, //host/share, or an absolute path to a folder that this machine lacks.
bool is_from_another_machine(std::string_view path) {
    return path.starts_with("//") || path.find(":/") <= 2 ||
           (path.starts_with('/') && !is_there(fs::path(path).parent_path()));
}

/// Whether an entry is a URL of something other than a file.
bool is_remote(std::string_view location) {
    return location.find("://") != std::string_view::npos && location.find(':') > 1 && !is_file_url(location);
}

/// Finds what the entries of lists mean. It reads each folder at most once.
class Locator {
public:
    /// The file or folder that an entry means, in a list that lies in `folder`. Lists travel between systems, so where
    /// nothing has that very name it tries: without quotes; backslashes as slashes; percent-decoded; ASCII letters in
    /// either case; and, for an absolute path from another machine, each of its endings under `folder`.
    std::optional<fs::path> locate(std::string_view location, const fs::path& folder);

private:
    std::optional<fs::path> find_spelling(std::string_view path, const fs::path& folder);
    std::optional<fs::path> descend(const fs::path& folder, const fs::path& path);
    std::optional<fs::path> child_in_any_case(const fs::path& folder, const fs::path& name);

    std::map<fs::path, std::map<std::string, std::string>> names_;  ///< For each folder, its names by their lower case.
};

std::optional<fs::path> Locator::locate(std::string_view location, const fs::path& folder) {
    if (location.size() > max_location_bytes || location.find('\0') != std::string_view::npos) {
        return std::nullopt;
    }
    if (is_there(folder / location)) {
        return folder / location;
    }
    if (location.size() > 2 && location.starts_with('"') && location.ends_with('"')) {
        location = location.substr(1, location.size() - 2);
    }
    if (is_file_url(location)) {
        location.remove_prefix(file_scheme.size());
        if (!take_prefix(location, "//localhost") && (location.starts_with("///") || location.find(":/") == 3)) {
            location.remove_prefix(2);
        }
    }
    std::string path(location);
    std::ranges::replace(path, '\\', '/');
    const auto found = find_spelling(rtsp::percent_decode(path), folder);
    return found ? found : find_spelling(path, folder);
}

std::optional<fs::path> Locator::find_spelling(std::string_view path, const fs::path& folder) {
    if (path.find('\0') != std::string_view::npos) {
        return std::nullopt;
    }
    auto found = descend(folder, path);
    if (!found && is_from_another_machine(path)) {
        for (take_until(path, '/'); !found && !path.empty(); take_until(path, '/')) {
            found = descend(folder, path);
        }
    }
    return found;
}

std::optional<fs::path> Locator::descend(const fs::path& folder, const fs::path& path) {
    std::optional<fs::path> reached = folder;
    for (const fs::path& name : path) {
        reached = reached ? child_in_any_case(*reached, name) : std::nullopt;
    }
    return reached;
}

std::optional<fs::path> Locator::child_in_any_case(const fs::path& folder, const fs::path& name) {
    if (is_there(folder / name)) {
        return folder / name;
    }
    const auto [known, is_new] = names_.try_emplace(folder);
    std::map<std::string, std::string>& names = known->second;
    if (std::error_code error; is_new) {
        for (fs::directory_iterator next(folder, error), end; next != end; next.increment(error)) {
            const std::string child = next->path().filename();
            names.emplace(lower_case(child), child);
        }
    }
    const auto found = names.find(lower_case(name.native()));
    return found == names.end() ? std::nullopt : std::optional(folder / found->second);
}

// From the inputs to their tracks.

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

std::vector<M3uEntry> parse_m3u(std::string_view bytes) {
    constexpr std::string_view information = "#EXTINF:";
    const std::string text = without_utf16(bytes);
    std::vector<M3uEntry> entries;
    std::string title;
    std::size_t number = 1;
    for (std::string_view rest = text; !rest.empty(); ++number) {
        std::string_view undecoded = take_text_line(rest);
        take_prefix(undecoded, utf8_mark);
        const std::string decoded = decoded_line(undecoded);
        const std::string_view line = trim(decoded);
        if (equal_ignoring_case(line.substr(0, information.size()), information)) {
            title = title_in(line);
        } else if (!line.empty() && !line.starts_with('#') && line != "\x1a") {  // DOS ends a file with Ctrl-Z.
            entries.push_back({number, std::string(line), std::exchange(title, {}), std::string(trim(undecoded))});
        }
    }
    return entries;
}

Probe probe(const ListedTrack& track, const AudioReader& reader) {
    const SampleIndex samples = resampled_length(reader.expected_samples(), reader.rate(), sample_rate);
    if (samples > max_track_samples) {
        throw Error("{}: it is longer than {} hours", track.path.string(), max_track_samples / sample_rate / 3600);
    }
    const std::string_view tag = trim(reader.title());  // Old tags are padded.
    return {tag.empty() ? track.title : printable(tag, max_title_bytes), reader.channels(), samples, reader.credits()};
}

Probe probe(const ListedTrack& track) {
    AudioReader reader(track.path, {}, ReadRate::original);
    std::array<float, max_channels> sample{};
    reader.read(sample);
    return probe(track, reader);
}

bool is_pipe(const ListedTrack& track) {
    std::error_code gone;
    return track.path == "-" || std::filesystem::is_other(track.path, gone);
}

void report_skipped(const std::vector<std::string>& causes, bool any_left, const Warn& warn) {
    if (!any_left) {
        const std::string others = causes.size() > 1 ? fmt::format(" (and {} more)", causes.size() - 1) : "";
        throw Error("{}{}", causes.empty() ? "there is no input" : causes.front(), others);
    }
    for (const std::string& cause : causes) {
        if (warn) {
            warn("skipping " + cause);
        }
    }
}

}  // namespace ghostnote
