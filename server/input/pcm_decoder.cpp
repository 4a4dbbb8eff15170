#include "server/input/pcm_decoder.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <map>

#include "common/base/error.hpp"
#include "common/files/fields.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t wav_mark_bytes = wav_marks.front().size();
constexpr std::size_t riff_chunk_header_bytes = 8;

std::size_t bytes_per_value(PcmEncoding encoding) {
    constexpr std::array<std::size_t, 7> sizes{1, 1, 2, 3, 4, 4, 8};
    return sizes[static_cast<std::size_t>(encoding)];
}

float pcm_value(ByteView field, PcmEncoding encoding) {
    const std::uint64_t bits = little_endian(field);
    switch (encoding) {
    case PcmEncoding::uint8:
        return (static_cast<float>(bits) - 128) / 128;
    case PcmEncoding::float32:
        return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    case PcmEncoding::float64:
        return static_cast<float>(std::bit_cast<double>(bits));
    default:
        return static_cast<float>(static_cast<std::int32_t>(bits << (32 - 8 * field.size()))) * 0x1p-31F;
    }
}

class RawPcmDecoder : public StreamDecoder {
public:
    RawPcmDecoder(ByteStream& bytes, const PcmFormat& format, std::uint64_t channel_mask)
        : bytes_(bytes), format_(format), speakers_(speakers_in_mask(channel_mask, format.channels)) {}

    [[nodiscard]] Tags tags() const override { return {}; }

    std::optional<SoundBlock> next() override {
        const std::size_t held = bytes_.peek(sample_bytes()).size();
        if (held < sample_bytes()) {
            bytes_.skip(held);
            return std::nullopt;
        }
        return take(held / sample_bytes());
    }

    [[nodiscard]] std::size_t sample_bytes() const { return bytes_per_value(format_.encoding) * speakers_.size(); }

    /// Decodes samples that have come.
    SoundBlock take(std::size_t samples) {
        const std::size_t size = bytes_per_value(format_.encoding);
        values_.resize(samples * speakers_.size());
        const ByteView held = bytes_.peek(values_.size() * size);
        for (std::size_t i = 0; i < values_.size(); ++i) {
            values_[i] = pcm_value(held.subspan(i * size, size), format_.encoding);
        }
        bytes_.skip(values_.size() * size);
        return {format_.rate, speakers_, values_};
    }

private:
    ByteStream& bytes_;
    PcmFormat format_;
    std::vector<Speaker> speakers_;
    std::vector<float> values_;
};

struct WavStreamHeader {
    PcmFormat format;
    std::uint64_t channel_mask = 0;
    Tags tags;
    std::uint64_t data_bytes = 0;
};

PcmEncoding wav_encoding(std::uint64_t tag, std::uint64_t value_bytes) {
    constexpr std::uint64_t integers = 1;
    constexpr std::uint64_t floats = 3;
    if (tag == integers && value_bytes >= 1 && value_bytes <= 4) {
        return std::array{PcmEncoding::uint8, PcmEncoding::int16, PcmEncoding::int24,
                          PcmEncoding::int32}[value_bytes - 1];
    }
    if (tag == floats && (value_bytes == 4 || value_bytes == 8)) {
        return value_bytes == 4 ? PcmEncoding::float32 : PcmEncoding::float64;
    }
    throw Error("its WAV samples have format {:#06x} in {} bytes, and Ghostnote reads integers and floats", tag,
                value_bytes);
}

void read_format_chunk(ByteView chunk, WavStreamHeader& header) {
    constexpr std::uint64_t extensible = 0xfffe;
    const auto field = [&](std::size_t offset, std::size_t size) {
        if (chunk.size() < offset + size) {
            throw Error("its WAV header is cut off");
        }
        return static_cast<std::uint32_t>(little_endian(chunk.subspan(offset, size)));
    };
    const bool extended = field(0, 2) == extensible;
    check_rate_and_channels(field(4, 4), field(2, 2));
    header.format = {.rate = static_cast<int>(field(4, 4)),
                     .encoding = wav_encoding(field(extended ? 24 : 0, 2), (field(14, 2) + 7) / 8),
                     .channels = static_cast<int>(field(2, 2))};
    header.channel_mask = extended ? field(20, 4) : 0;
}

/// The body of a LIST chunk of the type INFO.
Tags info_tags(ByteView list) {
    std::map<std::string_view, std::string_view> texts;
    for (ByteReader reader(list.subspan(4)); !reader.rest().empty();) {
        const std::string_view id = text_of(reader.take(4));
        const std::size_t size = little_endian(reader.take(4));
        const std::string_view text = text_of(reader.take(size));
        texts[id] = text.substr(0, text.find('\0'));
        reader.take(size % 2);
    }
    return tags_from(texts["INAM"], texts["IART"], texts["IPRD"]);
}

/// Takes the byte that pads a chunk of odd size, which some programs forget.
void skip_padding(ByteStream& bytes, std::uint64_t chunk_bytes) {
    if (chunk_bytes % 2 != 0 && !bytes.at_end() && bytes.peek(1).front() == 0) {
        bytes.skip(1);
    }
}

WavStreamHeader read_wav_stream_header(ByteStream& bytes) {
    constexpr std::size_t max_parsed_bytes = 65536;
    WavStreamHeader header;
    bytes.skip(wav_mark_bytes);
    for (std::uint64_t passed = 0;;) {
        const ByteView head = bytes.peek(riff_chunk_header_bytes);
        if (head.size() < riff_chunk_header_bytes) {
            throw Error("its WAV header is cut off");
        }
        const std::string id(text_of(head.first(4)));
        const std::uint64_t size = little_endian(head.subspan(4, 4));
        bytes.skip(riff_chunk_header_bytes);
        if (id == "data") {
            header.data_bytes = size;
            return header.format.rate > 0 ? header : throw Error("its WAV header does not give the samples' format");
        }
        passed += riff_chunk_header_bytes + size;
        if (passed > max_soundless_bytes) {
            throw Error("its WAV header has more than {} MiB", max_soundless_bytes >> 20U);
        }
        const auto wanted = static_cast<std::size_t>(std::min<std::uint64_t>(size, max_parsed_bytes));
        const ByteView held = bytes.peek(wanted);
        const ByteView body = held.first(std::min(held.size(), wanted));
        if (id == "fmt ") {
            read_format_chunk(body, header);
        } else if (id == "LIST" && has_mark(body, "INFO")) {
            header.tags = info_tags(body);
        }
        bytes.skip(size);
        skip_padding(bytes, size);
    }
}

/// The first offset at which `bytes` hold a WAV mark, or as much of one as fits before their end. Otherwise their size.
std::size_t find_wav_mark(ByteView bytes) {
    const std::string_view text = text_of(bytes);
    for (std::size_t offset = 0; offset < text.size(); ++offset) {
        const std::string_view start = text.substr(offset, wav_mark_bytes);
        const auto fits = [&](std::string_view mark) {
            return std::equal(start.begin(), start.end(), mark.begin(),
                              [](char a, char b) { return b == '?' || a == b; });
        };
        if (std::ranges::any_of(wav_marks, fits)) {
            return offset;
        }
    }
    return text.size();
}

class WavStreamDecoder final : public StreamDecoder {
public:
    explicit WavStreamDecoder(ByteStream& bytes)
        : bytes_(bytes),
          header_(read_wav_stream_header(bytes)),
          samples_(bytes, header_.format, header_.channel_mask) {}

    [[nodiscard]] Tags tags() const override { return header_.tags; }

    std::optional<SoundBlock> next() override {
        const std::size_t size = samples_.sample_bytes();
        if (declared_left_ == 0) {
            skip_trailing_chunks();
        }
        if (declared_left_ < size) {
            declared_left_ = std::numeric_limits<std::uint64_t>::max();
        }
        // A sample that ends in what may be the start of a header waits for the next few bytes to tell.
        for (std::size_t least = size;;) {
            const ByteView held = bytes_.peek(least);
            const bool ended = held.size() < least;
            const std::size_t mark = find_wav_mark(held);
            const bool whole_mark = held.size() - mark >= wav_mark_bytes;
            const std::size_t sound = ended && !whole_mark ? held.size() : mark;
            if (sound >= size) {
                const auto samples = static_cast<std::size_t>(std::min<std::uint64_t>(sound, declared_left_) / size);
                declared_left_ -= samples * size;
                return samples_.take(samples);
            }
            if (ended || whole_mark) {
                bytes_.skip(sound);
                return std::nullopt;
            }
            least = held.size() + 1;
        }
    }

private:
    /// Tags and the like follow the samples of a whole file, and would be heard as noise.
    void skip_trailing_chunks() {
        constexpr std::array<std::string_view, 14> ids{"LIST", "id3 ", "ID3 ", "JUNK", "cue ", "smpl", "inst",
                                                       "acid", "bext", "iXML", "_PMX", "PEAK", "fact", "cart"};
        for (std::uint64_t size = header_.data_bytes;;) {
            const ByteView held = bytes_.peek(size % 2 + riff_chunk_header_bytes);
            const std::size_t padding = size % 2 != 0 && !held.empty() && held.front() == 0 ? 1 : 0;
            const ByteView head = held.subspan(padding);
            if (head.size() < riff_chunk_header_bytes) {
                bytes_.skip(head.empty() ? padding : 0);
                return;
            }
            size = little_endian(head.subspan(4, 4));
            if (std::ranges::count(ids, text_of(head.first(4))) == 0 || size > max_soundless_bytes) {
                return;
            }
            bytes_.skip(padding + riff_chunk_header_bytes + size);
        }
    }

    ByteStream& bytes_;
    WavStreamHeader header_;
    RawPcmDecoder samples_;
    std::uint64_t declared_left_ = header_.data_bytes;
};

}  // namespace

std::unique_ptr<StreamDecoder> open_raw_stream(ByteStream& bytes, const PcmFormat& format) {
    return std::make_unique<RawPcmDecoder>(bytes, format, 0);
}

std::unique_ptr<StreamDecoder> open_wav_stream(ByteStream& bytes) {
    return std::make_unique<WavStreamDecoder>(bytes);
}

}  // namespace ghostnote
