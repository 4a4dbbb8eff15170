#include "tools/lab/report/player.hpp"

#include <set>

#include "common/base/base64.hpp"
#include "common/base/parallel.hpp"
#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/dsp/vector.hpp"
#include "common/files/fields.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/spectrogram.hpp"
#include "tools/lab/report/style.hpp"

namespace ghostnote {
namespace {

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
