#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"
#include "common/base/progress.hpp"
#include "common/codec/opus.hpp"
#include "common/loss/model.hpp"
#include "common/model/beat.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

/// What the header may take of the bit rate, in bit/s. A track of a few seconds can need more.
inline constexpr int header_bitrate = 2480;

struct AnalysisSettings {
    int bitrate = 96'000;  ///< In bit/s, for all that is sent once: `min_bitrate` to `max_bitrate`.
    bool plain = false;    ///< Stock Opus at the whole bit rate, tuned for loss, with no repair data.
    int codebook_entries = default_codebook_entries;
    unsigned threads = 0;  ///< 0 for one on each core. The result does not depend on it.
    /// The loss to spend redundancy against. Without it, and on a plain track, there is none.
    std::optional<LossModel> expected_loss;
    /// Redundancy needs room on disk. If there is none, this is told why and the track goes without. Unset, it throws.
    Warn without_redundancy;
};

/// How `analyse` encodes the packets that it shows before any redundancy is planned. Unless they are plain, they
/// leave `description_bitrate` free.
EncoderSettings encoder_settings(const AnalysisSettings& settings, int channels,
                                 int description_bitrate = header_bitrate);

/// Fills a frame from a source, or with silence past its end, and returns the samples read, which it adds to the
/// track's length. Throws `Error` if that passes `max_track_samples`.
std::size_t read_frame(AudioSource& source, bool has_more, std::span<float> frame, TrackFacts& facts);

/// Is shown a track while it is made: after each second of packets, and then before and after each section of the
/// header, which is empty until the last packet is there. Redundancy may later replace the packets. It may throw to
/// abandon the work.
using Peek = std::function<void(const Track&)>;

/// Encodes a piece of music and works out its header. Memory does not grow with the length, but for the result.
/// Throws `Error` if the source is empty or longer than `max_track_samples`.
Track analyse(AudioSource& source, const std::string& title, const AnalysisSettings& settings,
              const Progress& progress = {}, const Peek& peek = {});

}  // namespace ghostnote
