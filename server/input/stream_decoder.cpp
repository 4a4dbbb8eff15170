#include "server/input/stream_decoder.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <string_view>

#include "common/base/error.hpp"
#include "common/files/fields.hpp"
#include "server/input/av_decoder.hpp"
#include "server/input/pcm_decoder.hpp"

namespace ghostnote {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view first_ogg_page_mark = "OggS\0\2"sv;

/// Whether the bytes from `offset` are `mark`, in which "?" stands for any byte. It waits for none after one that
/// differs.
bool comes_at(ByteStream& bytes, std::size_t offset, std::string_view mark) {
    for (const char letter : mark) {
        const std::string_view held = text_of(bytes.peek(offset + 1));
        if (held.size() <= offset || (letter != '?' && held[offset] != letter)) {
            return false;
        }
        ++offset;
    }
    return true;
}

/// The size of the ID3v2 tag that comes first, or 0.
std::size_t leading_id3_bytes(ByteStream& bytes) {
    constexpr std::size_t header_bytes = 10;
    if (!comes_at(bytes, 0, "ID3?\0?????"sv)) {
        return 0;
    }
    const ByteView header = bytes.peek(header_bytes).first(header_bytes);
    std::size_t size = 0;
    for (const std::uint8_t digit : header.last(4)) {
        size = size << 7U | (digit & 0x7fU);
    }
    const bool has_footer = (header[5] & 0x10U) != 0;
    return header[3] >= 2 && header[3] <= 4 ? size + (has_footer ? 2 : 1) * header_bytes : 0;
}

/// The size of the MPEG audio frame with this header (ISO/IEC 11172-3 and 13818-3), or 0. It knows layers II and III.
std::size_t mpeg_frame_size(ByteView header) {
    constexpr std::array<int, 16> layer_2_kbps{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0};
    constexpr std::array<int, 16> layer_3_kbps{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0};
    constexpr std::array<int, 16> low_rate_kbps{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0};
    constexpr std::array<int, 4> rates{44100, 48000, 32000, 0};
    constexpr std::array<int, 4> rate_divisors{4, 0, 2, 1};
    const int divisor = rate_divisors[header[1] >> 3U & 3U];
    const unsigned layer = 4 - (header[1] >> 1U & 3U);
    const int kbps = (divisor > 1 ? low_rate_kbps : layer == 2 ? layer_2_kbps : layer_3_kbps)[header[2] >> 4U];
    const int rate = rates[header[2] >> 2U & 3U];
    if (header[0] != 0xff || header[1] < 0xe0 || (layer != 2 && layer != 3) || divisor * kbps * rate == 0) {
        return 0;
    }
    const int samples = divisor > 1 && layer == 3 ? 576 : 1152;
    return samples / 8 * 1000 * kbps / (rate / divisor) + (header[2] >> 1U & 1U);
}

/// The size of the AAC frame with this ADTS header (ISO/IEC 14496-3), or 0.
std::size_t adts_frame_size(ByteView header) {
    constexpr unsigned rate_count = 13;
    constexpr std::size_t header_bytes = 7;
    const std::size_t size = (header[3] & 3U) << 11U | header[4] << 3U | header[5] >> 5U;
    const bool valid = header[0] == 0xff && (header[1] & 0xf6U) == 0xf0 && (header[2] >> 2U & 15U) < rate_count;
    return valid && size > header_bytes ? size : 0;
}

/// MP3 and AAC have no mark but each frame's header, which PCM often resembles. Several in step are not chance.
bool frames_come_at(ByteStream& bytes, std::size_t offset, std::size_t (*size_of)(ByteView)) {
    constexpr int frames = 4;
    constexpr std::size_t header_bytes = 6;
    std::optional<unsigned> kind;  // The version, the layer and two bits of the rate, which no stream changes.
    for (int i = 0; i < frames; ++i) {
        if (!comes_at(bytes, offset, "\xff?????")) {
            return false;
        }
        const ByteView header = bytes.peek(offset + header_bytes).subspan(offset);
        const unsigned own_kind = header[1] << 8U | (header[2] & 0x0cU);
        if (size_of(header) == 0 || own_kind != kind.value_or(own_kind)) {
            return false;
        }
        kind = own_kind;
        offset += size_of(header);
    }
    return true;
}

/// libavformat's name for the format that begins at `offset`, or null. No other demuxer ever sees a source's bytes.
const char* demuxer_at(ByteStream& bytes, std::size_t offset) {
    constexpr std::array<std::pair<std::string_view, const char*>, 3> marks{
        {{first_ogg_page_mark, "ogg"}, {"fLaC?\0\0\x22"sv, "flac"}, {"\x1a\x45\xdf\xa3", "matroska"}}};
    for (const auto& [mark, demuxer] : marks) {
        if (comes_at(bytes, offset, mark)) {
            return demuxer;
        }
    }
    if (frames_come_at(bytes, offset, mpeg_frame_size)) {
        return "mp3";
    }
    return frames_come_at(bytes, offset, adts_frame_size) ? "aac" : nullptr;
}

/// The pages of one link of an Ogg chain (RFC 3533). Each link gets a demuxer and a decoder of its own, because
/// libavformat follows only some changes of rate, channels and codec.
class OggLink {
public:
    explicit OggLink(ByteStream& bytes) : bytes_(&bytes) {}

    std::size_t operator()(std::span<std::uint8_t> out) {
        if (left_in_page_ == 0) {
            const bool first_page = comes_at(*bytes_, 0, first_ogg_page_mark);
            if (first_page && past_first_pages_) {
                return 0;
            }
            past_first_pages_ = !first_page;
            left_in_page_ = page_bytes();
        }
        const std::size_t count = bytes_->read(out.first(std::min(out.size(), left_in_page_)));
        left_in_page_ -= count;
        return count;
    }

private:
    /// It is 1 for a byte that begins no page. A page that was cut off ends where the next link begins.
    std::size_t page_bytes() {
        constexpr std::size_t header_bytes = 27;
        if (!comes_at(*bytes_, 0, "OggS") || bytes_->peek(header_bytes).size() < header_bytes) {
            return 1;
        }
        const std::size_t segments = bytes_->peek(header_bytes)[header_bytes - 1];
        const ByteView table = bytes_->peek(header_bytes + segments).subspan(header_bytes);
        const std::size_t size =
            std::accumulate(table.data(), table.data() + std::min(segments, table.size()), header_bytes + segments);
        const std::string_view page = text_of(bytes_->peek(size)).substr(0, size);
        return std::min(page.size(), page.find(first_ogg_page_mark, 1));
    }

    ByteStream* bytes_;
    std::size_t left_in_page_ = 0;
    bool past_first_pages_ = false;
};

std::unique_ptr<StreamDecoder> open_demuxer(ByteStream& bytes, const char* demuxer) {
    if (demuxer == "ogg"sv) {
        return open_av_stream(OggLink(bytes), demuxer);
    }
    return open_av_stream([&bytes](std::span<std::uint8_t> out) { return bytes.read(out); }, demuxer);
}

Error unknown_format_error(std::string_view start) {
    const std::string text = lower_case(trim(start.substr(0, 16)));
    if (text.starts_with("#extm3u") || text.starts_with("[playlist]") || text.starts_with("http")) {
        return Error("it is a playlist; give the address of a stream that it lists");
    }
    if (text.starts_with("<!doctype") || text.starts_with("<html")) {
        return Error("it is a web page, and not a stream of sound");
    }
    return Error("it is not WAV, FLAC, Ogg, WebM, MP3 or AAC; for raw PCM, add --format RATE:BITS:CHANNELS");
}

}  // namespace

std::unique_ptr<StreamDecoder> open_stream(ByteStream& bytes, const std::optional<PcmFormat>& raw) {
    if (std::ranges::any_of(wav_marks, [&](std::string_view mark) { return comes_at(bytes, 0, mark); })) {
        return open_wav_stream(bytes);
    }
    const std::size_t tag_bytes = leading_id3_bytes(bytes);
    if (tag_bytes > max_soundless_bytes) {
        throw Error("its ID3 tag has more than {} MiB", max_soundless_bytes >> 20U);
    }
    if (const char* demuxer = demuxer_at(bytes, tag_bytes)) {
        return open_demuxer(bytes, demuxer);
    }
    if (tag_bytes > 0 && bytes.peek(tag_bytes + 1).size() <= tag_bytes) {
        throw Error("it is cut off before any sound");
    }
    if (raw && tag_bytes == 0) {
        return open_raw_stream(bytes, *raw);
    }
    // A server may begin in the middle of a frame, and none is longer than this.
    constexpr std::size_t max_frame_bytes = 8192;
    const std::string start(text_of(bytes.peek(1)).substr(0, 64));
    for (std::size_t offset = tag_bytes + 1; offset <= tag_bytes + max_frame_bytes; ++offset) {
        if (const char* demuxer = demuxer_at(bytes, offset)) {
            bytes.skip(offset);
            return open_demuxer(bytes, demuxer);
        }
    }
    throw unknown_format_error(start);
}

std::vector<Speaker> speakers_in_mask(std::uint64_t mask, int channels) {
    using enum Speaker;
    constexpr std::array by_bit{left, right, centre,          low,           surround_left, surround_right,
                                left, right, surround_centre, surround_left, surround_right};
    if (std::popcount(mask) != channels || mask >> by_bit.size() != 0) {
        return wav_speakers(channels);
    }
    std::vector<Speaker> speakers;
    for (; mask != 0; mask &= mask - 1) {
        speakers.push_back(by_bit[std::countr_zero(mask)]);
    }
    return speakers;
}

}  // namespace ghostnote
