#pragma once

#include <vector>

#include "common/base/audio.hpp"
#include "tools/sound/texture/model.hpp"

namespace ghostnote {

struct MainSound {
    std::vector<float> mono;           ///< With no constant offset.
    std::vector<ChannelMix> channels;  ///< Gives back each channel's level, and their correlation.
};

/// The one signal that is modelled: the mean of the channels, or half their difference if the mean mostly cancels.
/// `audio` is not empty.
MainSound main_sound(const Audio& audio);

}  // namespace ghostnote
