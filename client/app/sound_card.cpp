#include "client/app/sound_card.hpp"

#include <chrono>
#include <cmath>
#include <thread>

#include <portaudio.h>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"
#include "common/card/port_audio.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds drain_poll_interval{10};

void check(PaError status) {
    if (status < 0) {
        throw Error("the sound card cannot play: {}", Pa_GetErrorText(status));
    }
}

}  // namespace

struct SoundCard::State {
    explicit State(int channel_count) : channels(channel_count) {}

    static int fill(const void*, void* output, unsigned long samples, const PaStreamCallbackTimeInfo*,
                    PaStreamCallbackFlags, void* self) {
        State& state = *static_cast<State*>(self);
        return state.playout->read({static_cast<float*>(output), samples * state.channels}, Clock::now()) ? paContinue
                                                                                                          : paComplete;
    }

    int channels;
    std::unique_ptr<Playout> playout;
    PortAudioLibrary port_audio;  ///< After the playout, so that the callback has stopped before that goes.
    PaStream* stream = nullptr;
};

SoundCard::SoundCard(int channels) {
    const StderrSilencer silencer;
    state_ = std::make_unique<State>(channels);
    if (Pa_GetDefaultOutputDevice() == paNoDevice) {
        throw Error("there is no sound card");
    }
    const auto open_at = [&](int rate) {
        return Pa_OpenDefaultStream(&state_->stream, 0, channels, paFloat32, rate, paFramesPerBufferUnspecified,
                                    State::fill, state_.get());
    };
    int rate = sample_rate;
    if (const PaError refusal = open_at(rate); refusal < 0) {
        rate = static_cast<int>(std::lround(Pa_GetDeviceInfo(Pa_GetDefaultOutputDevice())->defaultSampleRate));
        check(rate != sample_rate && rate >= min_output_rate && rate <= max_output_rate ? open_at(rate) : refusal);
    }
    const Seconds latency(Pa_GetStreamInfo(state_->stream)->outputLatency);
    state_->playout =
        std::make_unique<Playout>(PlayoutSettings{.channels = channels, .card_latency = latency, .rate = rate});
    check(Pa_StartStream(state_->stream));
}

SoundCard::~SoundCard() = default;

Playout& SoundCard::playout() {
    return *state_->playout;
}

void SoundCard::check_running() const {
    if (Pa_IsStreamActive(state_->stream) != 1) {
        throw Error("the sound card has stopped");
    }
}

void SoundCard::drain() {
    state_->playout->set_paused(false);
    state_->playout->close();
    const auto deadline = Clock::now() + 2 * PlayoutSettings().longest_block + std::chrono::seconds(1);
    while (Pa_IsStreamActive(state_->stream) == 1 && Clock::now() < deadline) {
        std::this_thread::sleep_for(drain_poll_interval);
    }
}

}  // namespace ghostnote
