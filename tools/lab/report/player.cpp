#include "tools/lab/report/player.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <vector>

#include <png.h>

#include "common/base/base64.hpp"
#include "common/base/bytes.hpp"
#include "common/base/error.hpp"
#include "common/base/parallel.hpp"
#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/style.hpp"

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

/// How far up a spectrogram a frequency lies, from 0 to 1. The scale is ERB, up to 20 kHz.
double spectrogram_height_of(double hz) {
    const double lowest = hz_to_erb(picture_rows.lowest_hz);
    return (hz_to_erb(hz) - lowest) / (hz_to_erb(picture_rows.highest_hz) - lowest);
}

/// A PNG picture of a sound's levels, in mono, against `loudness`, a mean square. Pictures with the same `loudness` can
/// be compared.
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

double seconds_of(SampleIndex samples) {
    return static_cast<double>(samples) / sample_rate;
}

std::string render_marks(const Clip& clip) {
    const double percent = 100 / static_cast<double>(clip.audio.samples());
    std::string html;
    for (const LossMark& mark : clip.marks) {
        html += fmt::format(R"(<i class="mark" style="left:{:.2f}%;width:{:.2f}%;color:{}" title="{:.0f} ms: {}"></i>)",
                            percent * static_cast<double>(mark.start), percent * static_cast<double>(mark.length),
                            colour_of(mark.fill), 1000 * seconds_of(mark.length), escape_html(mark.fill));
    }
    return html;
}

std::string render_frequencies() {
    std::string html;
    for (const auto& [hz, text] : {std::pair{250, "250 Hz"}, {2000, "2 kHz"}, {10000, "10 kHz"}}) {
        html += fmt::format(R"(<span class="hz" style="--height:{:.3f}">{}</span>)", spectrogram_height_of(hz), text);
    }
    return html;
}

std::string render_version(const ReportExcerpt::Version& version, const Clip& clip, float loudness) {
    return fmt::format(
        R"(<div class="version" data-csv="{csv}" style="--colour:{colour}">
<button class="choose" type="button" aria-pressed="false"><b>{label}</b><small>{meaning}</small></button>
<div class="picture"><img alt="Spectrogram: {label}" src="data:image/png;base64,{png}">{frequencies}{marks}</div>
<audio preload="none" src="data:audio/flac;base64,{flac}"></audio>
</div>
)",
        fmt::arg("csv", escape_html(csv_field(version.method))), fmt::arg("colour", colour_of(version.method)),
        fmt::arg("label", escape_html(label_of(version.method))), fmt::arg("meaning", meaning_of(version.method)),
        fmt::arg("png", to_base64(draw_spectrogram(clip.audio, loudness))),
        fmt::arg("frequencies", render_frequencies()), fmt::arg("marks", render_marks(clip)),
        fmt::arg("flac", to_base64(bytes_of(read_document(version.clip)))));
}

std::string render_legend(const std::vector<Clip>& clips) {
    std::set<std::string> fills;
    for (const Clip& clip : clips) {
        for (const LossMark& mark : clip.marks) {
            fills.insert(mark.fill);
        }
    }
    std::string html = fills.empty() ? "No packet was lost here." : "Lost frames, by what filled them:";
    for (const std::string& fill : fills) {
        html += fmt::format(R"( <span class="key" style="--colour:{}">{}</span>)", colour_of(fill), escape_html(fill));
    }
    return html;
}

std::string render_times(const Clip& clip) {
    constexpr int steps = 4;
    std::string html;
    for (int step = 0; step <= steps; ++step) {
        const double offset = static_cast<double>(clip.audio.samples()) * step / steps / sample_rate;
        html += fmt::format("<span>{}</span>", clock_time(seconds_of(clip.start) + offset));
    }
    return html;
}

}  // namespace

std::string render_player(const ReportExcerpt& excerpt, unsigned threads) {
    std::vector<Clip> clips(excerpt.versions.size());
    parallel_for(clips.size(), threads,
                 [&](std::size_t i, unsigned) { clips[i] = load_clip(excerpt.versions[i].clip); });
    const Clip& original = clips.front();
    const float loudness = energy(original.audio.interleaved) / static_cast<float>(original.audio.interleaved.size());
    std::vector<std::string> versions(clips.size());
    parallel_for(clips.size(), threads, [&](std::size_t i, unsigned) {
        versions[i] = render_version(excerpt.versions[i], clips[i], loudness);
    });

    const std::string about = fmt::format("{}{}{}{}", excerpt.title == excerpt.track ? "" : excerpt.track + " · ",
                                          excerpt.loss, excerpt.setting.empty() ? "" : " · ", excerpt.setting);
    const std::string csv =
        fmt::format("{},{},{}", csv_field(excerpt.track), csv_field(excerpt.loss), seconds_of(original.start));
    std::string html = fmt::format(R"(<article class="excerpt" data-csv="{}" tabindex="-1">
<header><button class="play" type="button">Play</button><h3>{} <small>{}</small></h3>
<input class="place" type="range" min="0" max="{}" step="any" value="0" aria-label="Position"></header>
<p class="trouble" role="alert"></p>
<div class="versions">
)",
                                   escape_html(csv), escape_html(excerpt.title), escape_html(about),
                                   static_cast<double>(original.audio.samples()) / sample_rate);
    for (const std::string& version : versions) {
        html += version;
    }
    return html + fmt::format(R"(<div class="times">{}</div><p class="legend">{}</p>
</div>
<div class="trials"></div>
</article>
)",
                              render_times(original), render_legend(clips));
}

}  // namespace ghostnote
