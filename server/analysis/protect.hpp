#pragma once

#include "common/files/temporary_audio.hpp"
#include "common/loss/model.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

/// Moves bytes from a track's audio into redundancy, for as long as that lowers the damage to be expected under `loss`.
/// The bytes of the two together do not grow. If no redundancy lowers the expected damage, the track is left as it is.
/// `input` holds the frames that were encoded, at `audio_bitrate`, and the track's `damage` is known.
void protect(Track& track, TemporaryAudio& input, int audio_bitrate, const LossModel& loss);

}  // namespace ghostnote
