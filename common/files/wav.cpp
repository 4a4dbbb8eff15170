#include "common/files/wav.hpp"

#include <algorithm>

#include "common/files/fields.hpp"
#include "common/files/input_file.hpp"

namespace ghostnote {
namespace {

constexpr std::uint64_t unknown_size = 0xffffffff;
constexpr int file_header_bytes = 12;
constexpr int chunk_header_bytes = 8;
constexpr int ds64_bytes = 28;

struct Chunk {
    std::string id;
    std::int64_t body = 0;  ///< Its offset in the file.
    std::uint64_t size = 0;

    [[nodiscard]] std::int64_t end() const { return body + static_cast<std::int64_t>(size); }
    [[nodiscard]] std::int64_t next() const { return end() + static_cast<std::int64_t>(size % 2); }

    [[nodiscard]] bool has_readable_id() const {
        return std::ranges::all_of(id, [](char letter) { return letter >= ' ' && letter <= '~'; });
    }
};

std::optional<Chunk> read_chunk(InputFile& file, std::int64_t offset, bool big_endian) {
    const Bytes header = file.read(offset, chunk_header_bytes);
    if (header.size() < chunk_header_bytes) {
        return std::nullopt;
    }
    const ByteView size = ByteView(header).subspan(4);
    return Chunk{.id = std::string(text_of(header).substr(0, 4)),
                 .body = offset + chunk_header_bytes,
                 .size = big_endian ? ByteReader(size).u32() : little_endian(size)};
}

/// The chunks up to and including the one that holds the samples; none if there is no such chunk.
std::vector<Chunk> chunks_until(std::string_view id, InputFile& file, std::int64_t start, bool big_endian) {
    constexpr std::size_t max_chunks = 4096;
    std::vector<Chunk> chunks;
    auto chunk = read_chunk(file, start + file_header_bytes, big_endian);
    while (chunk && chunks.size() < max_chunks) {
        chunks.push_back(*chunk);
        if (chunk->id == id) {
            return chunks;
        }
        // Some programs forget the byte that pads an odd size.
        const auto padded = read_chunk(file, chunk->next(), big_endian);
        const auto unpadded = read_chunk(file, chunk->end(), big_endian);
        chunk =
            unpadded && (unpadded->id == id || unpadded->id == "fmt " || unpadded->id == "LIST") ? unpadded : padded;
    }
    return {};
}

/// A program that cannot seek writes 0, or a size close to the largest signed or unsigned one.
bool is_placeholder(std::uint64_t size) {
    return size == 0 || (size >= 0x7eff0000 && size <= 0x80000000) || (size >= 0xffff0000 && size <= unknown_size);
}

/// Whether the samples are followed by the end of the file, or by a chunk that fits in it.
bool ends_where_declared(InputFile& file, const Chunk& data) {
    const auto after = read_chunk(file, data.next(), false);
    if (!after) {
        return data.size > 0 && data.next() <= file.size();
    }
    return after->next() <= file.size() + 1 && after->has_readable_id();
}

/// Whether libsndfile would lose its way among the chunks.
bool is_irregular(std::span<const Chunk> chunks) {
    const auto stumbles = [](const Chunk& chunk, const Chunk& after) {
        return !chunk.has_readable_id() || after.body != chunk.next() + chunk_header_bytes;
    };
    return std::ranges::adjacent_find(chunks, stumbles) != chunks.end();
}

Bytes true_header(InputFile& file, std::span<const Chunk> chunks, std::uint64_t data_bytes) {
    constexpr std::uint64_t max_kept_bytes = 65536;
    constexpr int block_align_offset = 12;
    Bytes kept;
    std::uint64_t block_align = 1;
    for (const Chunk& chunk : chunks) {
        if (chunk.id == "fmt ") {
            block_align = std::max<std::uint64_t>(1, little_endian(file.read(chunk.body + block_align_offset, 2)));
        }
        if (chunk.id == "fmt " || (chunk.id == "LIST" && kept.size() + chunk.size <= max_kept_bytes)) {
            const std::int64_t start = chunk.body - chunk_header_bytes;
            const auto size = std::min<std::uint64_t>(chunk.next() - start, max_kept_bytes);
            ByteWriter(kept).append(file.read(start, size));
        }
    }
    return wav_header(kept, data_bytes, static_cast<int>(block_align));
}

}  // namespace

Bytes wav_format(int channels, int rate, int bytes_per_value) {
    constexpr int pcm = 1;
    constexpr int ieee_float = 3;
    const bool floats = bytes_per_value == sizeof(float);
    Bytes chunk;
    append_text(chunk, "fmt ");
    append_little_endian(chunk, floats ? 18 : 16, 4);
    append_little_endian(chunk, floats ? ieee_float : pcm, 2);
    append_little_endian(chunk, channels, 2);
    append_little_endian(chunk, rate, 4);
    append_little_endian(chunk, bytes_per_value * channels * rate, 4);
    append_little_endian(chunk, bytes_per_value * channels, 2);
    append_little_endian(chunk, bytes_per_value * 8, 2);
    if (floats) {
        append_little_endian(chunk, 0, 2);  // No extension follows.
    }
    return chunk;
}

Bytes wav_header(ByteView chunks, std::optional<std::uint64_t> data_bytes, int bytes_per_sample) {
    const std::uint64_t data = data_bytes.value_or(0);
    const std::uint64_t riff_bytes =
        4 + chunk_header_bytes + ds64_bytes + chunks.size() + chunk_header_bytes + data + data % 2;
    const bool rf64 = riff_bytes >= unknown_size;
    const bool fits = data_bytes && !rf64;

    Bytes header;
    append_text(header, rf64 ? "RF64" : "RIFF");
    append_little_endian(header, fits ? riff_bytes : unknown_size, 4);
    append_text(header, rf64 ? "WAVEds64" : "WAVEJUNK");
    append_little_endian(header, ds64_bytes, 4);
    for (const std::uint64_t size : {riff_bytes, data, data / bytes_per_sample}) {
        append_little_endian(header, rf64 ? size : 0, 8);
    }
    append_little_endian(header, 0, 4);  // No other chunk needs 64 bits.
    ByteWriter(header).append(chunks);
    append_text(header, "data");
    append_little_endian(header, fits ? data : unknown_size, 4);
    return header;
}

ChunkScan scan_chunks(InputFile& file, std::int64_t start) {
    const Bytes mark = file.read(start, 4);
    const bool is_wav = has_mark(mark, "RIFF") || has_mark(mark, "RF64") || has_mark(mark, "BW64");
    if (!is_wav && !has_mark(mark, "RIFX") && !has_mark(mark, "FORM")) {
        return {};
    }
    const auto chunks = chunks_until(has_mark(mark, "FORM") ? "SSND" : "data", file, start, !is_wav);
    if (chunks.empty()) {
        return {};
    }
    Chunk data = chunks.back();
    const auto present = static_cast<std::uint64_t>(file.size() - data.body);
    if (chunks.front().id == "ds64") {
        data.size = little_endian(file.read(chunks.front().body + 8, 8));
    }
    const bool open_ended = is_placeholder(data.size) && !ends_where_declared(file, data);
    ChunkScan scan{.cut_off = !open_ended && data.size > present, .data_offset = data.body};
    if (is_wav && (open_ended || is_irregular(chunks) || has_mark(mark, "BW64"))) {
        scan.true_header = true_header(file, chunks, open_ended ? present : std::min(present, data.size));
    }
    return scan;
}

}  // namespace ghostnote
