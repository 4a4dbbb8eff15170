#include "tools/lab/report/report.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include <fmt/format.h>

#include "common/base/text.hpp"
#include "common/base/version.hpp"
#include "tools/lab/report/cells.hpp"
#include "tools/lab/report/chart.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/player.hpp"
#include "tools/lab/report/style.hpp"

namespace ghostnote {

/// The build compiles the page's files into this.
std::string_view report_file(std::string_view name);

namespace {

template <typename Value>
std::size_t count_distinct(const Report& report, Value Observation::*member) {
    std::set<Value> values;
    for (const Observation& observation : report.observations) {
        values.insert(observation.*member);
    }
    return values.size();
}

std::string counted(std::size_t count, std::string_view one, std::string_view many) {
    return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string render_scope(const Report& report) {
    return fmt::format("{} × {} × {} × {}. The methods are compared on the same losses.",
                       counted(count_distinct(report, &Observation::track), "track", "tracks"),
                       counted(count_distinct(report, &Observation::loss), "loss", "losses"),
                       counted(count_distinct(report, &Observation::method), "method", "methods"),
                       counted(count_distinct(report, &Observation::seed), "seed", "seeds"));
}

/// Ghostnote against stock Opus over all the runs, if both took part.
std::string render_headline(const std::vector<Cell>& cells) {
    std::string html;
    for (const auto& [name, distance] : {std::pair{"envelope", &Cell::envelope}, {"detail", &Cell::detail}}) {
        double ours = 0;
        double stock = 0;
        for (const Cell& cell : cells) {
            ours += cell.method == "auto" ? (cell.*distance).mean : 0;
            stock += cell.method == "opus" ? (cell.*distance).mean : 0;
        }
        if (ours > 0 && stock > 0) {
            html += fmt::format("<p><b>{:.0f}% {}</b> {} damage than stock Opus, over all runs</p>\n",
                                100 * std::abs(1 - ours / stock), ours > stock ? "more" : "less", name);
        }
    }
    return html;
}

std::string_view describe_intervals(const Report& report) {
    if (count_distinct(report, &Observation::seed) > 1) {
        return "Whiskers are 95% confidence intervals of the mean over the seeds, for this music.";
    }
    return count_distinct(report, &Observation::track) > 1
               ? "Whiskers are 95% confidence intervals of the mean over the tracks."
               : "One run of each method gives no confidence interval.";
}

std::string save_charts(const std::vector<Cell>& cells, const std::filesystem::path& folder) {
    make_folder(folder);
    std::string html;
    for (const Chart& chart : draw_charts(cells)) {
        write_document(folder / (chart.name + ".svg"), chart.svg);
        html += fmt::format(
            "<figure data-name=\"{}.svg\">{}<button class=\"save\" type=\"button\">Save SVG</button></figure>\n",
            chart.name, chart.svg);
    }
    return html;
}

std::string render_estimate(const Estimate& estimate, bool best) {
    const std::string mean = three_digits(estimate.mean);
    const std::size_t decimals = mean.size() - std::min(mean.find('.'), mean.size() - 1) - 1;
    return fmt::format("<td class=\"mean{}\">{}</td><td class=\"margin\">{}</td>", best ? " best" : "", mean,
                       estimate.margin > 0 ? fmt::format("± {:.{}f}", estimate.margin, decimals) : "");
}

/// The rows of one loss and setting, with the best of each figure in bold.
std::string render_rows(const std::vector<Cell>& cells) {
    const Cell& first = cells.front();
    std::string opening = fmt::format(
        R"(<th rowspan="{}" scope="rowgroup">{}<small>{}</small><small>{:.1f}% lost, in bursts of {:.1f}</small></th>)",
        cells.size(), escape_html(first.loss), escape_html(first.setting), first.loss_percent, first.mean_burst);
    std::string html = "<tbody>\n";
    for (const Cell& cell : cells) {
        const auto figure = [&](Estimate Cell::*member, double better) {
            const auto beats_it = [&](const Cell& other) {
                return better * ((other.*member).mean - (cell.*member).mean) > 0;
            };
            return render_estimate(cell.*member, std::ranges::none_of(cells, beats_it));
        };
        html += fmt::format(
            "<tr>{}<td class=\"name\"><span class=\"key\" style=\"--colour:{}\">{}</span></td>{}{}{}<td>{:.1f}</td>"
            "<td>{:.2f}</td></tr>\n",
            std::exchange(opening, ""), colour_of(cell.method), escape_html(label_of(cell.method)),
            figure(&Cell::envelope, -1), figure(&Cell::detail, -1), figure(&Cell::snr_db, 1), cell.kbps,
            cell.header_kbps);
    }
    return html + "</tbody>\n";
}

std::string render_table(const std::vector<Cell>& cells) {
    std::string html;
    for (const auto& rows : group_by(cells, [](const Cell& cell) { return std::pair(cell.setting, cell.loss); })) {
        html += render_rows(rows);
    }
    return html;
}

std::string render_settings(const Report& report) {
    std::string html;
    for (const auto& [name, value] : report.settings) {
        html += fmt::format("<dt>{}</dt><dd>{}</dd>\n", escape_html(name), escape_html(value));
    }
    return html;
}

}  // namespace

std::filesystem::path write_report(const Report& report, const std::filesystem::path& folder, unsigned threads) {
    const std::vector<Cell> cells = gather_cells(report.observations);
    std::string players;
    for (const ReportExcerpt& excerpt : report.excerpts) {
        players += render_player(excerpt, threads);
    }
    std::filesystem::path path = folder / "report.html";
    write_document(path,
                   fmt::format(fmt::runtime(report_file("report.html")), fmt::arg("style", report_file("report.css")),
                               fmt::arg("script", report_file("report.js")), fmt::arg("version", version()),
                               fmt::arg("scope", render_scope(report)), fmt::arg("headline", render_headline(cells)),
                               fmt::arg("intervals", describe_intervals(report)),
                               fmt::arg("charts", save_charts(cells, folder / "charts")), fmt::arg("players", players),
                               fmt::arg("table", render_table(cells)), fmt::arg("settings", render_settings(report))));
    return path;
}

}  // namespace ghostnote
