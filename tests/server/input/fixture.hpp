#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <mutex>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/audio.hpp"
#include "common/files/fields.hpp"
#include "common/files/wav.hpp"
#include "server/input/live_input.hpp"
#include "server/input/sink_writer.hpp"
#include "tests/support/process.hpp"

namespace ghostnote::testing {

/// All that an input has done.
struct InputRecord {
    std::vector<float> sound;
    std::vector<std::string> titles;        ///< Each is TITLE|ARTIST|ALBUM.
    std::vector<std::size_t> title_places;  ///< The size of `sound` when each came.
    int sources_ended = 0;
    std::string log;
    std::optional<std::string> end;  ///< The error's message, or empty.
};

class RecordingSink final : public LiveSink {
public:
    explicit RecordingSink(int channels = 1) : channels_(channels) {}

    [[nodiscard]] int channels() const override { return channels_; }

    bool write(std::span<const float> interleaved) override {
        const std::scoped_lock turn(pacing);
        change([&] { record_.sound.insert(record_.sound.end(), interleaved.begin(), interleaved.end()); });
        return open;
    }

    void end_of_source() override {
        change([&] { ++record_.sources_ended; });
    }

    void set_title(std::string title, Credits credits) override {
        change([&] {
            record_.titles.push_back(title + '|' + credits.artist + '|' + credits.album);
            record_.title_places.push_back(record_.sound.size());
        });
    }

    /// An input that this records, with its log and its end.
    std::unique_ptr<LiveInput> start(LiveInputSettings settings) {
        const auto notice = [this](std::string_view line) { change([&] { (record_.log += line) += '\n'; }); };
        return std::make_unique<LiveInput>(std::move(settings), *this, notice, [this](const std::exception_ptr& error) {
            try {
                error ? std::rethrow_exception(error) : change([&] { record_.end = ""; });
            } catch (const Error& cause) {
                change([&] { record_.end = cause.what(); });
            }
        });
    }

    /// The record, once `condition` holds of it. Throws `Error` after `process_time_limit`.
    template <typename Condition>
    InputRecord when(const Condition& condition) {
        std::unique_lock lock(mutex_);
        if (!changed_.wait_for(lock, process_time_limit, [&] { return condition(record_); })) {
            throw Error("the input has given {} values, and has said: {}", record_.sound.size(), record_.log);
        }
        return record_;
    }

    InputRecord now() {
        return when([](const InputRecord&) { return true; });
    }
    InputRecord with_values(std::size_t count) {
        return when([&](const InputRecord& record) { return record.sound.size() >= count; });
    }
    InputRecord with_sources_ended(int count) {
        return when([&](const InputRecord& record) { return record.sources_ended >= count; });
    }
    InputRecord with_notice(std::string_view text) {
        return when([&](const InputRecord& record) { return record.log.find(text) != std::string::npos; });
    }
    InputRecord with_end() {
        return when([](const InputRecord& record) { return record.end.has_value(); });
    }

    std::atomic<bool> open = true;
    std::mutex pacing;  ///< While a test holds it, a write waits, as it does for a full queue.

private:
    template <typename Change>
    void change(const Change& apply) {
        const std::scoped_lock lock(mutex_);
        apply();
        changed_.notify_all();
    }

    int channels_;
    std::mutex mutex_;
    std::condition_variable changed_;
    InputRecord record_;
};

/// A server with the input's routes and no others.
struct IcecastServer {
    explicit IcecastServer(LiveInputSettings settings = {.source = "icecast"})
        : input(sink.start(std::move(settings))) {}

    RecordingSink sink;
    std::unique_ptr<LiveInput> input;
    HttpServer http{{"127.0.0.1", 0}, [this](const HttpRequest& request) {
                        return input->answer(request).value_or(HttpReply{404, "text/plain"});
                    }};
};

/// Gives `text`, which must outlive it, in pieces of at most this size.
inline ReadBytes in_pieces(std::string_view text, std::size_t piece = 4096) {
    return [text, piece](std::span<std::uint8_t> out) mutable {
        const std::size_t count = std::min({text.size(), piece, out.size()});
        std::ranges::copy(bytes_of(text).first(count), out.begin());
        text.remove_prefix(count);
        return count;
    };
}

/// What a sink gets of one source that sends these bytes.
inline InputRecord decoded(std::string_view text, const std::optional<PcmFormat>& raw = {}, int channels = 1,
                           std::size_t piece = 4096) {
    RecordingSink sink(channels);
    const StopSignal stop;
    SinkWriter writer(sink, stop);
    ByteStream bytes(in_pieces(text, piece));
    writer.write_streams(bytes, raw);
    writer.end_source();
    return sink.now();
}

inline constexpr PcmFormat mono_16{sample_rate, PcmEncoding::int16, 1};

inline std::string pcm_16(const std::vector<std::int16_t>& values) {
    Bytes bytes;
    for (const std::int16_t value : values) {
        append_little_endian(bytes, static_cast<std::uint16_t>(value), 2);
    }
    return std::string(text_of(bytes));
}

inline std::vector<float> as_floats(const std::vector<std::int16_t>& values) {
    std::vector<float> floats(values.size());
    std::ranges::transform(values, floats.begin(), [](std::int16_t value) { return value / 32768.0F; });
    return floats;
}

/// The header of 16-bit samples.
inline std::string wav_start(std::optional<std::uint64_t> data_bytes = {}, int channels = 1, int rate = sample_rate) {
    return std::string(text_of(wav_header(wav_format(channels, rate, 2), data_bytes, 2 * channels)));
}

/// The amplitude of one frequency in mono sound.
inline double amplitude_at(std::span<const float> sound, double hz) {
    std::complex<double> sum;
    for (std::size_t i = 0; i < sound.size(); ++i) {
        sum += static_cast<double>(sound[i]) * std::polar(1.0, 2 * std::numbers::pi * hz * i / sample_rate);
    }
    return 2 * std::abs(sum) / static_cast<double>(sound.size());
}

/// The start of an ffmpeg command whose input is a tone with an amplitude of 1/8.
inline std::vector<std::string> ffmpeg_tone(int hz, int rate, double seconds, const std::vector<std::string>& rest) {
    std::vector<std::string> command{
        "ffmpeg", "-v", "error", "-f", "lavfi", "-i", fmt::format("sine=f={}:r={}:d={}", hz, rate, seconds)};
    command.insert(command.end(), rest.begin(), rest.end());
    return command;
}

}  // namespace ghostnote::testing
