#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "server/input/stop_signal.hpp"
#include "server/input/stream_decoder.hpp"
#include "server/source/live_sink.hpp"

struct SRC_STATE_tag;

namespace ghostnote {

/// Brings a source's sound to a sink's format: finite, within `max_input_amplitude`, in its channels and at its rate.
/// The source's format may change at any block. Sound at `sample_rate` is not held back at all, and other sound by at
/// most 50 samples of the lower rate. Each call that writes throws `InputStopped` if the signal is raised or the sink
/// is closed.
class SinkWriter {
public:
    SinkWriter(LiveSink& sink, const StopSignal& stop);

    void write(const SoundBlock& block);

    /// Decodes and writes each stream in `bytes`, to their end. Music with no tags of its own has those of the
    /// `station`.
    void write_streams(ByteStream& bytes, const std::optional<PcmFormat>& raw, const Tags& station = {});

    /// Writes what is held back and tells the sink, unless the source gave no sound. Returns the samples that it gave.
    std::int64_t end_source();

    /// Tells the sink if they are new. Any thread may call.
    void set_tags(const Tags& tags);

private:
    std::span<const float> to_sink_channels(const SoundBlock& block);
    void resample(std::span<const float> interleaved, bool last);
    void finish_resampling();
    void send(std::span<const float> interleaved);

    LiveSink& sink_;
    const StopSignal& stop_;
    int channels_;
    int rate_;
    std::int64_t written_ = 0;
    std::vector<Speaker> speakers_;
    std::optional<Downmix> downmix_;
    std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> resampler_;
    std::vector<float> mended_;
    std::vector<float> stereo_;
    std::vector<float> changed_;
    std::vector<float> resampled_;

    std::mutex tags_mutex_;
    Tags tags_;
};

}  // namespace ghostnote
