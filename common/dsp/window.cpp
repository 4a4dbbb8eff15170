#include "common/dsp/window.hpp"

#include <cmath>
#include <numbers>

#include "common/dsp/vector.hpp"

namespace ghostnote {

std::vector<float> sine_window(std::size_t size) {
    std::vector<float> window(size);
    for (std::size_t i = 0; i < size; ++i) {
        const double position = (static_cast<double>(i) + 0.5) / static_cast<double>(size);
        window[i] = static_cast<float>(std::sin(std::numbers::pi * position));
    }
    return window;
}

std::vector<float> hann_window(std::size_t size) {
    std::vector<float> window = sine_window(size);
    multiply(window, window, window);
    return window;
}

std::vector<float> fade_in(std::size_t size) {
    std::vector<float> fade = hann_window(2 * size);
    fade.resize(size);
    return fade;
}

void fade_edges(std::span<float> signal, std::span<const float> fade) {
    for (std::size_t i = 0; i < fade.size(); ++i) {
        signal[i] *= fade[i];
        signal[signal.size() - 1 - i] *= fade[i];
    }
}

std::vector<float> tukey_window(std::size_t size, std::size_t fade) {
    std::vector<float> window(size, 1);
    fade_edges(window, fade_in(fade));
    return window;
}

}  // namespace ghostnote
