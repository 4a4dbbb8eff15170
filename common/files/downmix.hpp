#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace ghostnote {

/// Where a channel is meant to sound, as far as that matters to a stereo mix.
enum class Speaker : std::uint8_t { left, right, centre, surround_left, surround_right, surround_centre, low };

/// The order of channels in WAV and FLAC files that do not state one.
std::vector<Speaker> wav_speakers(int channels);

/// The order of channels in Vorbis and Opus.
std::vector<Speaker> vorbis_speakers(int channels);

/// Mixes channels to stereo with the gains of ITU-R BS.775, but keeps the low-frequency channel too.
/// The mix is scaled so that channels inside full scale stay inside it.
class Downmix {
public:
    explicit Downmix(std::span<const Speaker> speakers);

    /// `stereo` has two values for each sample of `interleaved`.
    void mix(std::span<const float> interleaved, std::span<float> stereo) const;

private:
    std::vector<float> left_;
    std::vector<float> right_;
};

}  // namespace ghostnote
