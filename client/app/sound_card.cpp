#include "client/app/sound_card.hpp"

#include <chrono>
#include <cmath>
#include <thread>

#include <dlfcn.h>
#include <fcntl.h>
#include <portaudio.h>
#include <unistd.h>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds drain_poll_interval{10};

/// While it lives, standard error goes nowhere: ALSA, JACK and PortAudio all print as they probe for devices.
class StderrSilencer {
public:
    StderrSilencer() {
        const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
        if (saved_ >= 0 && nowhere >= 0) {
            dup2(nowhere, STDERR_FILENO);
        }
        close(nowhere);
    }
    StderrSilencer(const StderrSilencer&) = delete;
    StderrSilencer& operator=(const StderrSilencer&) = delete;
    ~StderrSilencer() {
        dup2(saved_, STDERR_FILENO);
        close(saved_);
    }

private:
    int saved_ = dup(STDERR_FILENO);
};

/// Something of ALSA's, or null: PortAudio may have been built without it.
template <typename Symbol>
Symbol* alsa_symbol(const char* name) {
    return reinterpret_cast<Symbol*>(dlsym(RTLD_DEFAULT, name));
}

void ignore_alsa_message(const char*, int, const char*, int, const char*, ...) {}

/// ALSA also prints while playing, for each underrun.
void silence_alsa() {
    if (auto* set_handler = alsa_symbol<int(decltype(&ignore_alsa_message))>("snd_lib_error_set_handler")) {
        set_handler(ignore_alsa_message);
    }
}

/// PortAudio 19.6 aborts the program if ALSA's configuration is missing or empty.
bool alsa_is_unconfigured() {
    auto* update = alsa_symbol<int()>("snd_config_update");
    auto* search = alsa_symbol<int(void*, const char*, void**)>("snd_config_search");
    void** configuration = alsa_symbol<void*>("snd_config");
    if (update == nullptr || search == nullptr || configuration == nullptr) {
        return false;
    }
    void* found = nullptr;
    return update() < 0 || *configuration == nullptr || search(*configuration, "pcm.default", &found) < 0;
}

void check(PaError status) {
    if (status < 0) {
        throw Error("the sound card cannot play: {}", Pa_GetErrorText(status));
    }
}

/// PortAudio, for as long as this lives. Ending it closes its streams.
struct PortAudio {
    PortAudio() { check(Pa_Initialize()); }
    PortAudio(const PortAudio&) = delete;
    PortAudio& operator=(const PortAudio&) = delete;
    ~PortAudio() {
        const StderrSilencer silencer;
        Pa_Terminate();
    }
};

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
    PortAudio port_audio;  ///< After the playout, so that the callback has stopped before that goes.
    PaStream* stream = nullptr;
};

SoundCard::SoundCard(int channels) {
    const StderrSilencer silencer;
    silence_alsa();
    if (alsa_is_unconfigured()) {
        throw Error("there is no sound card");
    }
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
