#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "common/files/audio_reader.hpp"
#include "common/files/resampler.hpp"
#include "proto/header/cue.hpp"
#include "server/source/listing.hpp"

namespace ghostnote {

/// The sound of a list, played round and round with nothing between its tracks. Tracks of one rate pass through one
/// resampler, so music that was cut between them is whole again. A track that cannot be read is reported once, and
/// tried again on each lap. After a lap that gave no sound there is a second of silence.
class Playlist final : public AudioSource {
public:
    /// Throws `Error` if no track can be played. With 0 `channels`, it has those of its tracks.
    Playlist(Listing listing, Warn warn, int channels = 0);

    /// Left to itself, it has 2, unless the list is short and all of it is mono.
    [[nodiscard]] int channels() const override { return channels_; }
    [[nodiscard]] SampleIndex expected_samples() const override { return 0; }
    std::size_t read(std::span<float> interleaved) override;

    /// The next of the tracks that begin in what has been read. Its start counts the samples read before it.
    std::optional<Cue> take_cue();

private:
    int probe_channels();
    void make_more();
    void open_next();
    void decode_block(AudioReader& reader);
    void change_rate(int rate);
    void take(std::span<const float> interleaved);
    void skip(const Error& error);
    [[nodiscard]] SampleIndex position() const { return rate_start_ + resampled_length(taken_, rate_, sample_rate); }

    Listing listing_;
    Warn warn_;
    std::deque<Cue> cues_;
    SampleIndex read_ = 0;
    std::vector<bool> reported_ = std::vector<bool>(listing_.tracks.size());
    std::vector<bool> played_ = reported_;
    int channels_;

    std::size_t next_ = 0;   ///< In the order.
    std::size_t index_ = 0;  ///< Of the track that is being read.
    std::unique_ptr<AudioReader> reader_;
    SampleIndex lap_start_ = 0;

    int rate_ = sample_rate;
    std::optional<Resampler> resampler_;
    SampleIndex rate_start_ = 0;  ///< When this rate began.
    std::int64_t taken_ = 0;      ///< Samples at this rate.

    std::vector<float> ready_;
    std::size_t given_ = 0;  ///< Of `ready_`.
};

}  // namespace ghostnote
