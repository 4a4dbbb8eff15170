#include "common/files/file_decoder.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <limits>

#include "common/base/error.hpp"
#include "common/files/fields.hpp"
#include "common/files/ogg.hpp"

namespace ghostnote {
namespace {

/// The offset after the ID3v2 tags that taggers put in front of any format.
std::int64_t skip_id3(InputFile& file) {
    constexpr std::size_t header_bytes = 10;
    constexpr int max_tags = 16;
    constexpr unsigned has_footer = 0x10;
    std::int64_t offset = 0;
    for (int tags = 0; tags < max_tags; ++tags) {
        const Bytes header = file.read(offset, header_bytes);
        if (header.size() < header_bytes || !has_mark(header, "ID3")) {
            break;
        }
        std::size_t size = 0;
        for (const std::uint8_t byte : ByteView(header).last(4)) {
            size = size << 7U | (byte & 0x7fU);
        }
        offset += static_cast<std::int64_t>(size + header_bytes * ((header[5] & has_footer) != 0 ? 2 : 1));
    }
    return offset;
}

/// The name of a format that people have and that no decoder here reads; empty for any other.
std::string_view foreign_format(ByteView first) {
    struct Signature {
        std::string_view mark;
        std::size_t offset;
        std::string_view name;
    };
    constexpr std::array<Signature, 15> signatures{{
        {"ftyp", 4, "an M4A or MP4 file (AAC or ALAC)"},
        {"ADIF", 0, "an AAC file"},
        {"\xff\xf0", 0, "an AAC file"},
        {"\xff\xf1", 0, "an AAC file"},
        {"\xff\xf8", 0, "an AAC file"},
        {"\xff\xf9", 0, "an AAC file"},
        {"\x1a\x45\xdf\xa3", 0, "a WebM or Matroska file"},
        {"\x30\x26\xb2\x75", 0, "a WMA file"},
        {"\x0b\x77", 0, "an AC-3 file"},
        {"wvpk", 0, "a WavPack file"},
        {"MAC ", 0, "a Monkey's Audio file"},
        {"DSD ", 0, "a DSD file"},
        {"AVI ", 8, "an AVI file"},
        {"Speex", 28, "a Speex file"},
        {"\177FLAC", 28, "FLAC in an Ogg file"},
    }};
    const auto* found = std::ranges::find_if(
        signatures, [&](const Signature& signature) { return has_mark(first, signature.mark, signature.offset); });
    return found == signatures.end() ? "" : found->name;
}

bool is_common_container(ByteView first) {
    constexpr std::array marks{"RIFF", "RIFX", "RF64", "BW64", "riff", "FORM", "fLaC", "OggS", "caff", ".snd"};
    return std::ranges::any_of(marks, [&](std::string_view mark) { return has_mark(first, mark); });
}

/// Whether a pipe is still flowing after more bytes than it is worth copying to find out what they are.
bool is_endless(InputFile& file) {
    constexpr std::int64_t patience_bytes = std::int64_t{16} << 20U;
    return !file.read(patience_bytes, 1).empty() && file.is_arriving();
}

}  // namespace

std::unique_ptr<FileDecoder> open_decoder(InputFile& file) {
    constexpr std::size_t signature_bytes = 64;
    if (file.read(0, 1).empty()) {
        throw Error("{}: it is empty", file.name());
    }
    const std::int64_t start = skip_id3(file);
    const Bytes first = file.read(start, signature_bytes);
    if (const std::string_view format = foreign_format(first); !format.empty()) {
        throw Error("{}: it is {}, which Ghostnote cannot read; convert it first: ffmpeg -i FILE -vn song.flac",
                    file.name(), format);
    }
    std::unique_ptr<FileDecoder> decoder;
    if (has_mark(first, "OggS")) {
        decoder = open_opus(file);
    }
    // MPEG audio has no signature, and other bytes may come before its first frame.
    const bool starts_as_mpeg = start > 0 || has_mark(first, "\xff");
    const bool container = is_common_container(first);
    if (!decoder && (container || (!starts_as_mpeg && !is_endless(file)))) {
        decoder = open_sndfile(file, start);
    }
    if (!decoder && !container && (starts_as_mpeg || !file.is_arriving())) {
        decoder = open_mpeg(file, start);
    }
    if (!decoder && (container || start > 0)) {
        throw Error("{}: it starts as an audio file does, but it is damaged, cut off or of another kind", file.name());
    }
    if (!decoder) {
        throw Error("{}: it is not audio in a format that Ghostnote reads (WAV, FLAC, AIFF, MP3, Ogg Vorbis, Opus)",
                    file.name());
    }
    return decoder;
}

Cursor::Cursor(InputFile& file, std::int64_t start, std::int64_t end, Bytes prefix)
    : file_(file),
      start_(start),
      prefix_(std::move(prefix)),
      size_(std::ssize(prefix_) + std::max<std::int64_t>(0, end - start)) {}

std::int64_t Cursor::read(void* out, std::int64_t count) noexcept {
    if (position_ >= size_ || count <= 0) {
        return 0;
    }
    return guard_.run(std::int64_t{0}, [&] {
        const std::span wanted(static_cast<std::uint8_t*>(out),
                               static_cast<std::size_t>(std::min(count, size_ - position_)));
        const ByteView ours = ByteView(prefix_).subspan(std::min<std::size_t>(position_, prefix_.size()));
        std::size_t filled = std::min(ours.size(), wanted.size());
        std::copy_n(ours.begin(), filled, wanted.begin());
        filled +=
            file_.read(start_ + std::max<std::int64_t>(0, position_ - std::ssize(prefix_)), wanted.subspan(filled));
        position_ += static_cast<std::int64_t>(filled);
        return static_cast<std::int64_t>(filled);
    });
}

std::int64_t Cursor::seek(std::int64_t offset, int whence) noexcept {
    const std::int64_t origin = whence == SEEK_CUR ? position_ : whence == SEEK_END ? size_ : 0;
    if (offset < -origin || offset > std::numeric_limits<std::int64_t>::max() - origin) {
        return -1;
    }
    return position_ = origin + offset;
}

OggScan scan_ogg(InputFile& file) {
    OggScan scan;
    OggReader reader(file);
    while (const OggPage* page = reader.next()) {
        scan.last_granule = std::max(scan.last_granule, page->granule);
        if (page->after_gap) {
            scan.flaw = Flaw::damaged;
        }
    }
    if (!reader.ended()) {
        scan.flaw = Flaw::cut_off;
    } else if (reader.chained()) {
        scan.flaw = Flaw::chained;
    }
    return scan;
}

}  // namespace ghostnote
