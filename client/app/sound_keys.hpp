#pragma once

#include <string>

#include "client/app/controls.hpp"
#include "client/app/flags/receiving_flags.hpp"
#include "client/net/socket_client.hpp"
#include "client/playout/output_mixer.hpp"

namespace ghostnote {

/// What the keys for the switch, the loss and the volume do. Each prints a line that says how things now stand.
class SoundKeys {
public:
    /// All three must outlive it.
    SoundKeys(SocketClient& client, const LossFlags& loss, const ClientSettings& settings)
        : client_(client), loss_flags_(loss), settings_(settings) {}

    /// False if the key is none of these.
    bool obey(Key key);

    [[nodiscard]] OutputMixer& mixer() { return mixer_; }

private:
    void flip_switch();
    void step_loss(int steps);
    void step_volume(int steps);
    void explain_unheard_loss();

    SocketClient& client_;
    const LossFlags& loss_flags_;
    const ClientSettings& settings_;
    OutputMixer mixer_;
    int loss_step_ = 0;
    int volume_db_ = 0;
    bool has_explained_ = false;
};

}  // namespace ghostnote
