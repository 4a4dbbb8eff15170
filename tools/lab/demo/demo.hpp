#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "client/app/flags/receiving_flags.hpp"
#include "client/receiver/settings.hpp"
#include "common/base/audio.hpp"
#include "server/source/prepared.hpp"

namespace ghostnote {

inline constexpr std::string_view default_demo_loss = "burst:10:4";
inline constexpr double default_excerpt_seconds = 30;

struct DemoSettings {
    std::optional<std::string> input;  ///< Without one, a piece is composed.
    std::string folder = "ghostnote-demo";
    double start_seconds = 30;
    std::optional<double> seconds;
    SendingFlags sending;
    ReceiverSettings receiver{.recovery = Recovery::none};
    LossFlags loss{.model = parse_loss_model(default_demo_loss), .model_name = std::string(default_demo_loss)};
};

/// Streams some music to three listeners: stock Opus without loss and with it, and Ghostnote with the same loss. Writes
/// what each heard and a report into the folder, and prints a comparison.
void run_demo(const DemoSettings& settings);

struct DemoExcerpt {
    Audio audio;
    SampleIndex start = 0;
    bool whole = false;  ///< Nothing was left out.
};

/// Takes `length` samples from `start`. From a source that ends too soon, it takes the last `length`.
DemoExcerpt take_excerpt(AudioSource& source, SampleIndex start, SampleIndex length);

}  // namespace ghostnote
