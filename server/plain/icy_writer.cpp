#include "server/plain/icy_writer.hpp"

#include <utility>

#include "common/base/text.hpp"

namespace ghostnote {
namespace {

/// The format has no escapes, and players end a title at "';". So such a semicolon becomes a comma.
std::string icy_text(const Cue& cue) {
    const std::string& artist = cue.credits.artist;
    std::string title = printable(artist.empty() ? cue.title : artist + " - " + cue.title, IcyWriter::max_title_bytes);
    for (std::size_t at = title.find("';"); at != std::string::npos; at = title.find("';", at)) {
        title[at + 1] = ',';
    }
    return "StreamTitle='" + title + "';";
}

}  // namespace

void IcyWriter::write(std::string_view bytes, const Cue& cue, std::string& out) {
    while (bytes.size() >= bytes_until_title_) {
        out += bytes.substr(0, bytes_until_title_);
        bytes.remove_prefix(std::exchange(bytes_until_title_, interval));
        write_title(cue, out);
    }
    out += bytes;
    bytes_until_title_ -= bytes.size();
}

void IcyWriter::write_title(const Cue& cue, std::string& out) {
    constexpr std::size_t unit_bytes = 16;
    std::string text = icy_text(cue);
    if (std::exchange(last_text_, text) == text) {
        text.clear();
    }
    const std::size_t units = (text.size() + unit_bytes - 1) / unit_bytes;
    text.resize(units * unit_bytes, '\0');
    out += static_cast<char>(units);
    out += text;
}

}  // namespace ghostnote
