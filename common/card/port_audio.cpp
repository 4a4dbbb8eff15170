#include "common/card/port_audio.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <portaudio.h>
#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

/// Something of ALSA's, or null: PortAudio may have been built without it.
template <typename Symbol>
Symbol* alsa_symbol(const char* name) {
    return reinterpret_cast<Symbol*>(dlsym(RTLD_DEFAULT, name));
}

void ignore_alsa_message(const char*, int, const char*, int, const char*, ...) {}

/// ALSA also prints while it runs, for each underrun or overrun.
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

}  // namespace

StderrSilencer::StderrSilencer() : saved_(Descriptor::copy_of(STDERR_FILENO)) {
    const Descriptor nowhere(::open("/dev/null", O_WRONLY | O_CLOEXEC));
    if (saved_.is_open() && nowhere.is_open()) {
        ::dup2(nowhere.number(), STDERR_FILENO);
    }
}

StderrSilencer::~StderrSilencer() {
    ::dup2(saved_.number(), STDERR_FILENO);
}

PortAudioLibrary::PortAudioLibrary() {
    silence_alsa();
    if (alsa_is_unconfigured()) {
        throw Error("there is no sound card");
    }
    if (const PaError status = Pa_Initialize(); status < 0) {
        throw Error("there is no sound card: {}", Pa_GetErrorText(status));
    }
}

PortAudioLibrary::~PortAudioLibrary() {
    const StderrSilencer silencer;
    Pa_Terminate();
}

}  // namespace ghostnote
