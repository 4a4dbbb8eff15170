#include "client/app/sound_keys.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/cli/console.hpp"

namespace ghostnote {
namespace {

constexpr std::array loss_percents{0, 2, 5, 10, 20, 30, 50};

constexpr int volume_step_db = 3;
constexpr int muted_db = -48;

}  // namespace

bool SoundKeys::obey(Key key) {
    if (key == Key::stock) {
        flip_switch();
    } else if (key == Key::more_loss || key == Key::less_loss) {
        step_loss(key == Key::more_loss ? 1 : -1);
    } else if (key == Key::louder || key == Key::quieter) {
        step_volume(key == Key::louder ? 1 : -1);
    } else {
        return false;
    }
    return true;
}

void SoundKeys::flip_switch() {
    mixer_.set_stock(!mixer_.is_stock());
    print_message(mixer_.is_stock() ? "stock Opus fills the gaps" : "Ghostnote fills the gaps");
    explain_unheard_loss();
}

/// It takes the place of any loss that the flags gave, except on the way to the server.
void SoundKeys::step_loss(int steps) {
    loss_step_ = std::clamp<int>(loss_step_ + steps, 0, loss_percents.size() - 1);
    const int percent = loss_percents[loss_step_];
    const LossPattern downlink(parse_loss_model(fmt::format("random:{}", percent)), loss_flags_.seed);
    client_.set_loss({downlink, uplink_pattern(loss_flags_)});
    print_message(percent > 0 ? fmt::format("losing {}% of the packets, at random", percent)
                              : "losing no packets on purpose");
    explain_unheard_loss();
}

void SoundKeys::step_volume(int steps) {
    volume_db_ = std::clamp(volume_db_ + steps * volume_step_db, muted_db, 0);
    const bool is_muted = volume_db_ == muted_db;
    mixer_.set_gain(is_muted ? 0 : std::pow(10.0F, static_cast<float>(volume_db_) / 20));
    print_message(is_muted ? "volume off" : fmt::format("volume {} dB", volume_db_));
}

/// Once is enough.
void SoundKeys::explain_unheard_loss() {
    if (has_explained_) {
        return;
    }
    if (settings_.interleaved) {
        print_message("the audio comes by TCP, where no packet is lost, so there are no gaps to hear");
        has_explained_ = true;
    } else if (wants_retransmission(settings_.receiver.recovery)) {
        print_message("lost packets are asked for again, so few leave a gap; to hear them, start with --recover none");
        has_explained_ = true;
    }
}

}  // namespace ghostnote
