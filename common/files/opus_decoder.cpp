// Ogg Opus (RFC 7845), through libopus. libsndfile refuses a file whose comments are damaged, and a prepared track in
// that state must still play.

#include <algorithm>
#include <limits>
#include <utility>

#include <opus_multistream.h>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"
#include "common/files/file_decoder.hpp"
#include "common/files/ogg.hpp"
#include "common/files/opus_headers.hpp"

namespace ghostnote {
namespace {

constexpr int max_packet_samples = 120 * sample_rate / 1000;
constexpr std::int64_t max_gap_samples = 60 * sample_rate;

/// How much is decoded before the place that a seek goes to. It is the longest pre-skip, all of which must be decoded.
constexpr std::int64_t settling_samples = 65535;

int samples_in(ByteView packet) {
    const auto size = static_cast<opus_int32>(packet.size());
    return std::max(0, packet.empty() ? 0 : opus_packet_get_nb_samples(packet.data(), size, sample_rate));
}

class OpusFileDecoder final : public FileDecoder {
public:
    OpusFileDecoder(InputFile& file, const OpusHead& head) : file_(file), head_(head), scan_(scan_ogg(file)) {
        constexpr int projection_family = 3;
        state_.reset(opus_multistream_decoder_create(sample_rate, head.channels, head.streams, head.coupled_streams,
                                                     head.mapping.data(), nullptr));
        if (!state_ || head.family == projection_family) {
            throw Error("{}: its Opus header has a channel mapping that Ghostnote cannot use", file.name());
        }
        opus_multistream_decoder_ctl(state_.get(), OPUS_SET_GAIN_REQUEST, opus_int32{head.gain});
        Comments comments = read_opus_tags(rewind());
        title_ = comments["title"];
        credits_ = printable_credits(comments["artist"], comments["album"]);
    }

    [[nodiscard]] FileFacts facts() const override {
        return {.rate = sample_rate,
                .speakers = head_.family == 1 ? vorbis_speakers(head_.channels) : wav_speakers(head_.channels),
                .expected_samples = std::max<std::int64_t>(0, scan_.last_granule - head_.pre_skip),
                .title = title_,
                .credits = credits_,
                .can_seek = true};
    }

    std::size_t read(std::span<float> interleaved) override {
        while (ready_.empty()) {
            if (gap_samples_ == 0 && packets_.empty() && !next_page()) {
                return 0;
            }
            keep(gap_samples_ > 0 ? fill_gap() : decode_packet());
        }
        const std::size_t count = std::min(ready_.size(), interleaved.size());
        std::copy_n(ready_.begin(), count, interleaved.begin());
        ready_ = ready_.subspan(count);
        return count / head_.channels;
    }

    /// It counts the packets from the start without decoding them, so gaps and damage shift nothing.
    bool seek(std::int64_t sample) override {
        rewind();
        to_skip_ += sample;
        return true;
    }

    [[nodiscard]] Flaw flaw() const override { return scan_.flaw; }

private:
    /// Goes to the first packet of sound. Returns the comment header, if there is one, which is valid until a read.
    ByteView rewind() {
        reader_ = std::make_unique<OggReader>(file_);
        opus_multistream_decoder_ctl(state_.get(), OPUS_RESET_STATE);
        packets_ = {};
        ready_ = {};
        granule_ = 0;
        gap_samples_ = 0;
        to_skip_ = head_.pre_skip;
        to_keep_ = std::numeric_limits<std::int64_t>::max();
        reader_->next();
        if (!next_page() || !is_opus_tags(packets_.front())) {
            return {};
        }
        return std::exchange(packets_, packets_.subspan(1)).front();
    }

    /// A page's position tells how long a gap before it is, and where in the last page the sound ends.
    bool next_page() {
        const OggPage* page = reader_->next();
        if (page == nullptr) {
            return false;
        }
        packets_ = page->packets;
        const std::int64_t advance = std::max(page->granule, granule_) - granule_;
        if (page->after_gap) {
            std::int64_t missing = advance;
            for (const ByteView packet : packets_) {
                missing -= samples_in(packet);
            }
            gap_samples_ = std::clamp<std::int64_t>(missing, 0, max_gap_samples);
        }
        if (page->last) {
            to_keep_ = advance;
        }
        granule_ += advance;
        return true;
    }

    int fill_gap() {
        const auto samples = static_cast<int>(std::min<std::int64_t>(gap_samples_, max_packet_samples));
        gap_samples_ -= samples;
        std::ranges::fill(decoded_, 0.0F);
        return samples;
    }

    int decode_packet() {
        const ByteView packet = packets_.front();
        packets_ = packets_.subspan(1);
        const int samples = samples_in(packet);
        if (to_skip_ - samples > settling_samples) {
            return samples;
        }
        if (samples == 0 ||
            opus_multistream_decode_float(state_.get(), packet.data(), static_cast<opus_int32>(packet.size()),
                                          decoded_.data(), max_packet_samples, 0) != samples) {
            std::ranges::fill(decoded_, 0.0F);
            scan_.flaw = Flaw::damaged;
        }
        return samples;
    }

    /// Makes ready what lies after the pre-skip and before the end.
    void keep(int samples) {
        const std::int64_t end = std::min<std::int64_t>(samples, to_keep_);
        const std::int64_t begin = std::min(end, to_skip_);
        to_keep_ -= end;
        to_skip_ -= begin;
        ready_ = std::span(decoded_).subspan(begin * head_.channels, (end - begin) * head_.channels);
    }

    InputFile& file_;
    OpusHead head_;
    OggScan scan_;
    std::unique_ptr<OggReader> reader_;
    std::unique_ptr<OpusMSDecoder, void (*)(OpusMSDecoder*)> state_{nullptr, opus_multistream_decoder_destroy};
    std::string title_;
    Credits credits_;
    std::span<const ByteView> packets_;
    std::vector<float> decoded_ = std::vector<float>(max_packet_samples * head_.channels);
    std::span<const float> ready_;
    std::int64_t granule_ = 0;
    std::int64_t gap_samples_ = 0;
    std::int64_t to_skip_ = 0;
    std::int64_t to_keep_ = 0;
};

}  // namespace

std::unique_ptr<FileDecoder> open_opus(InputFile& file) {
    OggReader reader(file);
    const OggPage* first = reader.next();
    const auto head = first == nullptr ? std::nullopt : read_opus_head(first->packets.front());
    return head ? std::make_unique<OpusFileDecoder>(file, *head) : nullptr;
}

}  // namespace ghostnote
