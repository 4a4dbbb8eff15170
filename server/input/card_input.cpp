// A sound card's input, through PortAudio.
#include <atomic>
#include <cmath>

#include <boost/lockfree/spsc_queue.hpp>
#include <portaudio.h>

#include "common/base/audio.hpp"
#include "common/card/port_audio.hpp"
#include "server/input/input.hpp"

namespace ghostnote {
namespace {

void check_recording(PaError status) {
    if (status < 0) {
        throw Error("it cannot record: {}", Pa_GetErrorText(status));
    }
}

/// The input of this very name, or else the first whose name holds it in any case.
PaDeviceIndex find_card(std::string_view name) {
    if (name.empty() && Pa_GetDefaultInputDevice() != paNoDevice) {
        return Pa_GetDefaultInputDevice();
    }
    std::optional<PaDeviceIndex> found;
    std::string names;
    for (PaDeviceIndex device = 0; device < Pa_GetDeviceCount(); ++device) {
        const PaDeviceInfo& info = *Pa_GetDeviceInfo(device);
        if (info.maxInputChannels > 0) {
            names += fmt::format("{}\"{}\"", names.empty() ? "" : ", ", info.name);
            if (info.name == name || (!found && lower_case(info.name).find(lower_case(name)) != std::string::npos)) {
                found = device;
            }
        }
    }
    if (!found) {
        throw names.empty() ? Error("there is no sound card that records")
                            : Error("no sound card has that name; those that record are {}", names);
    }
    return *found;
}

/// A card that records into a queue from when this is made until it goes.
class CardRecorder {
public:
    CardRecorder(std::string_view name, const std::optional<PcmFormat>& format) {
        const StderrSilencer silencer;
        port_audio_.emplace();
        PaStreamParameters input{.device = find_card(name), .sampleFormat = paFloat32};
        const PaDeviceInfo& info = *Pa_GetDeviceInfo(input.device);
        input.channelCount = format ? format->channels : std::min(info.maxInputChannels, max_channels);
        input.suggestedLatency = info.defaultLowInputLatency;
        rate_ = format ? format->rate : sample_rate;
        if (!format && Pa_IsFormatSupported(&input, nullptr, rate_) != paFormatIsSupported) {
            rate_ = static_cast<int>(std::lround(info.defaultSampleRate));
        }
        check_rate_and_channels(rate_, input.channelCount);
        name_ = info.name;
        speakers_ = wav_speakers(input.channelCount);
        block_.resize(frame_samples * speakers_.size());
        queue_.emplace(rate_ / 2 * speakers_.size());
        check_recording(
            Pa_OpenStream(&stream_, &input, nullptr, rate_, paFramesPerBufferUnspecified, paNoFlag, record, this));
        check_recording(Pa_StartStream(stream_));
    }

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] bool is_running() const { return Pa_IsStreamActive(stream_) == 1; }

    /// Whether sound has been lost since the last call.
    bool take_overrun() { return overrun_.exchange(false); }

    /// Some of what has been recorded, which may be nothing. It is valid until the next call.
    SoundBlock take() { return {rate_, speakers_, std::span(block_).first(queue_->pop(block_.data(), block_.size()))}; }

private:
    /// The card's callback, which must not allocate, lock or wait.
    static int record(const void* input, void*, unsigned long samples, const PaStreamCallbackTimeInfo*,
                      PaStreamCallbackFlags flags, void* self) {
        CardRecorder& recorder = *static_cast<CardRecorder*>(self);
        const std::size_t values = samples * recorder.speakers_.size();
        const bool fits = input != nullptr && recorder.queue_->write_available() >= values;
        if (fits) {
            recorder.queue_->push(static_cast<const float*>(input), values);
        }
        if (!fits || (flags & paInputOverflow) != 0) {
            recorder.overrun_ = true;
        }
        return paContinue;
    }

    std::string name_;
    int rate_ = 0;
    std::vector<Speaker> speakers_;
    std::vector<float> block_;
    std::optional<boost::lockfree::spsc_queue<float>> queue_;
    std::atomic<bool> overrun_ = false;
    PaStream* stream_ = nullptr;
    std::optional<PortAudioLibrary> port_audio_;  ///< Last, so that the callback has stopped before the rest goes.
};

class CardInput final : public Input {
public:
    CardInput(const InputContext& context, std::string_view name) : context_(context), name_(name) {
        try {
            recorder_ = open();
        } catch (const Error& error) {
            throw Error("{}: {}", context.settings.source, error.what());
        }
    }

    void run() override {
        keep_trying(context_, context_.settings.source, [this](const Warn& say) {
            const auto recorder = recorder_ ? std::move(recorder_) : open();
            say(fmt::format("recording from \"{}\"", recorder->name()));
            record(*recorder);
        });
    }

private:
    [[nodiscard]] std::unique_ptr<CardRecorder> open() const {
        return std::make_unique<CardRecorder>(name_, context_.settings.format);
    }

    void record(CardRecorder& recorder) const {
        constexpr std::chrono::milliseconds poll_interval{3};
        constexpr std::chrono::minutes overrun_notice_interval{1};
        auto last_sound = std::chrono::steady_clock::now();
        for (auto next_notice = last_sound;;) {
            const auto now = std::chrono::steady_clock::now();
            if (now >= next_notice && recorder.take_overrun()) {
                context_.notice(
                    fmt::format("{}: some sound was lost, as it was not taken in time", context_.settings.source));
                next_notice = now + overrun_notice_interval;
            }
            if (const SoundBlock block = recorder.take(); !block.interleaved.empty()) {
                context_.writer.write(block);
                last_sound = std::chrono::steady_clock::now();
            } else if (!recorder.is_running() || now - last_sound > context_.settings.stall_limit) {
                throw Error("it has stopped");
            } else {
                context_.stop.sleep(poll_interval);
            }
        }
    }

    const InputContext& context_;
    std::string name_;
    std::unique_ptr<CardRecorder> recorder_;  ///< Until `run` takes it.
};

}  // namespace

std::unique_ptr<Input> open_card_input(const InputContext& context, std::string_view name) {
    return std::make_unique<CardInput>(context, name);
}

}  // namespace ghostnote
