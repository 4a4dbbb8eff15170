#include "tools/lab/report/spectrogram.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <png.h>

#include "common/base/error.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int picture_columns = 1000;
constexpr BandLayout picture_rows{.count = 160, .lowest_hz = 50, .highest_hz = 20000};
constexpr int picture_window = 1024;  // Short enough to show one lost frame.
constexpr int picture_fft_size = 4096;

// The power in a row, against the whole sound's.
constexpr float brightest_db = -8;
constexpr float darkest_db = -72;
constexpr int shades = 64;

/// From black through violet and orange to pale yellow, ever lighter.
std::array<std::uint8_t, std::size_t{3} * shades> make_palette() {
    constexpr std::array<std::array<float, 3>, 6> stops{
        {{4, 4, 16}, {48, 18, 100}, {130, 36, 120}, {214, 70, 90}, {252, 156, 70}, {252, 250, 200}}};
    std::array<std::uint8_t, std::size_t{3} * shades> palette{};
    for (std::size_t i = 0; i < palette.size(); ++i) {
        const std::size_t shade = i / 3;
        const float place = static_cast<float>(shade * (stops.size() - 1)) / shades;
        const auto stop = static_cast<std::size_t>(place);
        palette[i] = static_cast<std::uint8_t>(
            std::lerp(stops[stop][i % 3], stops[stop + 1][i % 3], place - static_cast<float>(stop)));
    }
    return palette;
}

Bytes encode_png(const Bytes& pixels) {
    png_image image{.version = PNG_IMAGE_VERSION,
                    .width = picture_columns,
                    .height = picture_rows.count,
                    .format = PNG_FORMAT_RGB_COLORMAP,
                    .flags = PNG_IMAGE_FLAG_FAST,
                    .colormap_entries = shades};
    Bytes png(2 * pixels.size());
    png_alloc_size_t size = png.size();
    if (png_image_write_to_memory(&image, png.data(), &size, 0, pixels.data(), 0, make_palette().data()) == 0) {
        throw Error("libpng failed: {}", image.message);
    }
    png.resize(size);
    return png;
}

}  // namespace

double spectrogram_height_of(double hz) {
    const double lowest = hz_to_erb(picture_rows.lowest_hz);
    return (hz_to_erb(hz) - lowest) / (hz_to_erb(picture_rows.highest_hz) - lowest);
}

Bytes draw_spectrogram(const Audio& audio, float loudness) {
    const std::size_t samples = audio.samples();
    std::vector<float> padded(samples + picture_window);
    mix_to_mono(audio.interleaved, audio.channels, std::span(padded).subspan(picture_window / 2, samples));
    BandMeter meter(picture_rows, hann_window(picture_window), picture_fft_size);
    const float gain = 1 / std::max(loudness, 1e-10F);
    std::vector<float> powers(picture_rows.count);
    Bytes pixels(picture_columns * picture_rows.count);
    for (std::size_t column = 0; column < picture_columns; ++column) {
        meter.measure(std::span(padded).subspan((2 * column + 1) * samples / picture_columns / 2, picture_window),
                      powers);
        for (std::size_t row = 0; row < powers.size(); ++row) {
            const float shade =
                shades * (power_to_db(gain * powers[row] + 1e-12F) - darkest_db) / (brightest_db - darkest_db);
            pixels[(powers.size() - 1 - row) * picture_columns + column] =
                static_cast<std::uint8_t>(std::clamp<float>(shade, 0, shades - 1));
        }
    }
    return encode_png(pixels);
}

}  // namespace ghostnote
