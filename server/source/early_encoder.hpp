#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

#include "common/codec/opus.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/input_file.hpp"
#include "server/analysis/analyse.hpp"
#include "server/source/growing_track.hpp"

// An analysis encodes a track from its start, but a listener may begin anywhere. `RunEncoder` encodes any run of a
// file, and `EarlyEncoder` does so for the runs that listeners want before the analysis has come to them.
namespace ghostnote {

/// Encodes runs of a file in any order. Each frame holds the same samples as that frame of the analysis, and has the
/// same settings, so one can stand in for the other. Their bytes differ, because the encoders have other pasts.
class RunEncoder {
public:
    /// The file is not read until it is needed.
    RunEncoder(InputFile file, AnalysisSettings settings) : file_(std::move(file)), settings_(std::move(settings)) {}

    /// The `GrowingTrack::run_frames` from `begin`, which is a multiple of that. There are fewer only if the sound
    /// ends. Gives nothing if it is told to stop, and throws `Error` if the file cannot be read.
    std::optional<PacketRange> encode(FrameIndex begin, const std::stop_token& stop = {});

    /// Set if the latest run came to the end of the sound. The sound is that long, or shorter if the run was beyond it.
    [[nodiscard]] std::optional<SampleIndex> sound_end() const { return sound_end_; }

private:
    bool move_to(std::chrono::seconds time, const std::stop_token& stop);
    bool seek(std::chrono::seconds time);
    void seek_short_of(std::chrono::seconds unreachable);
    void open();
    void read_frame();

    InputFile file_;
    AnalysisSettings settings_;
    std::unique_ptr<AudioReader> reader_;
    std::unique_ptr<Encoder> encoder_;
    std::vector<float> frame_;
    FrameIndex next_frame_ = 0;
    std::optional<SampleIndex> sound_end_;
};

/// Gives a track the runs that are wanted, until all of it is encoded or this is destroyed. Whatever listeners ask for,
/// they cost one thread and one reader. The thread has the priority of the one that constructs this.
class EarlyEncoder {
public:
    EarlyEncoder(InputFile file, AnalysisSettings settings, GrowingTrack& track);

private:
    std::jthread thread_;
};

}  // namespace ghostnote
