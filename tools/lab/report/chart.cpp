#include "tools/lab/report/chart.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "tools/lab/report/style.hpp"

namespace ghostnote {
namespace {

using Cells = std::vector<Cell>;

constexpr double chart_width = 640;
constexpr double plot_top = 72;
constexpr double foot_height = 56;
constexpr std::size_t max_heading_bytes = 64;

struct ChartedDistance {
    std::string_view name;
    std::string_view caption;
    Estimate Cell::*estimate;
};

constexpr std::array<ChartedDistance, 2> distances{
    {{"envelope", "Envelope damage (dB²)", &Cell::envelope}, {"detail", "Detail damage", &Cell::detail}}};

/// What losses have in common that differ only in their rate.
struct LossKind {
    std::string name;
    bool joined = true;  ///< Whether a line between two of them means anything.
};

LossKind kind_of(const Cell& cell) {
    std::string_view rest = cell.loss;
    const std::string_view model = take_until(rest, ':');
    const bool has_figures = !take_until(rest, ':').empty();
    if (has_figures && model == "random") {
        return {"Random loss"};
    }
    if (has_figures && model == "burst") {
        return {fmt::format("Bursts of {} packets", rest)};
    }
    if (has_figures && model == "outage") {
        return {fmt::format("An outage every {} ms", rest)};
    }
    return {has_figures && model == "gemodel" ? "Gilbert-Elliott loss" : "Traces", false};
}

/// The series 1, 2, 5, 10, 20 and so on, in which 1 is number 0.
double round_number(int number) {
    constexpr std::array<double, 3> digits{1, 2, 5};
    const double decade = std::floor(number / 3.0);
    return digits[static_cast<std::size_t>(number - 3 * decade)] * std::pow(10, decade);
}

/// The number in that series of the first one that is not under `value`.
int round_up(double value) {
    int number = 3 * static_cast<int>(std::floor(std::log10(value)));
    while (round_number(number) < value) {
        ++number;
    }
    return number;
}

std::string svg_text(double x, double y, std::string_view attributes, std::string_view text) {
    return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes, escape_html(text));
}

std::string svg_path(std::string_view steps, std::string_view colour, double width) {
    return fmt::format("<path d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"/>\n", steps, colour, width);
}

std::string grid_line(double x1, double y1, double x2, double y2) {
    return svg_path(fmt::format("M{:.1f} {:.1f}L{:.1f} {:.1f}", x1, y1, x2, y2), "#e3e6ea", 1);
}

/// Shapes keep the methods apart in grey print.
std::string marker(std::size_t series, double x, double y, std::string_view colour) {
    constexpr std::array<std::string_view, 5> shapes{"m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0", "m-4.5-4.5h9v9h-9z",
                                                     "m0-6l6 10h-12z", "m0-6l6 6l-6 6l-6-6z", "m0 6l6-10h-12z"};
    return fmt::format("<path d=\"M{:.1f} {:.1f}{}\" fill=\"{}\" stroke=\"{}\"/>\n", x, y,
                       shapes[series % shapes.size()], series < shapes.size() ? colour : "#fff", colour);
}

std::string draw_foot(const Axis& x, double bottom, std::string_view caption) {
    constexpr std::string_view centred = R"(text-anchor="middle" fill="#4b5563")";
    std::string svg;
    for (const double tick : x.ticks()) {
        svg += grid_line(x(tick), plot_top, x(tick), bottom);
        svg += svg_text(x(tick), bottom + 20, centred, fmt::format("{:g}", tick));
    }
    return svg + svg_text((x(0) + x(x.ticks().back())) / 2, bottom + 44, centred, caption);
}

/// A setting has a line of its own under the heading, which moves the rest down.
std::string frame_chart(double height, std::string_view heading, std::string_view setting, std::string_view subheading,
                        std::string_view body) {
    const double drop = setting.empty() ? 0 : 22;
    return fmt::format(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\" role=\"img\" "
        "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"15\" fill=\"#111827\">\n"
        "<title>{2}: {3}</title>\n<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n"
        "{4}{5}<g transform=\"translate(0 {6})\">\n{7}{8}</g>\n</svg>\n",
        chart_width, height + drop, escape_html(heading), escape_html(subheading),
        svg_text(16, 28, R"(font-size="18" font-weight="bold")", printable(heading, max_heading_bytes)),
        setting.empty() ? "" : svg_text(16, 50, R"(font-weight="bold")", setting), drop,
        svg_text(16, 50, R"(fill="#4b5563")", subheading), body);
}

/// Cells share a chart if this is the same.
std::string subject_of(const Cell& cell) {
    return kind_of(cell).name + (cell.setting.empty() ? "" : ", " + cell.setting);
}

double highest_bound(const Cells& cells, const ChartedDistance& distance) {
    double most = 0;
    for (const Cell& cell : cells) {
        most = std::max(most, (cell.*distance.estimate).mean + (cell.*distance.estimate).margin);
    }
    return most;
}

std::string draw_bars(const Cells& cells, const ChartedDistance& distance) {
    constexpr double row_height = 38;
    constexpr double left = 170;
    const double bottom = plot_top + row_height * static_cast<double>(cells.size());
    const Axis x = Axis::linear(highest_bound(cells, distance), left, chart_width - 64);
    std::string svg = draw_foot(x, bottom, distance.caption);
    double y = plot_top + row_height / 2;
    for (const Cell& cell : cells) {
        const auto [mean, margin] = cell.*distance.estimate;
        svg += svg_text(left - 10, y + 5, R"(text-anchor="end")", label_of(cell.method));
        svg += svg_path(fmt::format("M{} {}H{:.1f}", left, y, x(mean)), colour_of(cell.method), 24);
        if (margin > 0) {
            svg += svg_path(fmt::format("M{:.1f} {}v10m0-5H{:.1f}m0-5v10", x(mean - margin), y - 5, x(mean + margin)),
                            "#111827", 1.5);
        }
        svg += svg_text(x(mean + margin) + 8, y + 5, R"(font-weight="bold")", three_digits(mean));
        y += row_height;
    }
    return frame_chart(bottom + foot_height, cells.front().loss, cells.front().setting,
                       fmt::format("{:.1f}% of packets lost; shorter is better", cells.front().loss_percent), svg);
}

/// One method's points, from left to right. A whisker that leaves the chart has no end.
std::string draw_series(const Cells& cells, const ChartedDistance& distance, std::size_t series, const Axis& x,
                        const Axis& y) {
    const std::string_view colour = colour_of(cells.front().method);
    std::string line;
    std::string points;
    for (const Cell& cell : cells) {
        const auto [mean, margin] = cell.*distance.estimate;
        const double at = x(cell.loss_percent);
        line += fmt::format("{}{:.1f} {:.1f}", line.empty() ? 'M' : 'L', at, y(mean));
        if (margin > 0) {
            points += svg_path(fmt::format("M{:.1f} {:.1f}h10m-5 0V{:.1f}{}", at - 5, y(mean + margin),
                                           y(mean - margin), mean - margin < y.ticks().front() ? "" : "m-5 0h10"),
                               colour, 1.5);
        }
        points += fmt::format("<g><title>{}, {}: {}</title>{}</g>", escape_html(cell.method), escape_html(cell.loss),
                              three_digits(mean), marker(series, at, y(mean), colour));
    }
    return (kind_of(cells.front()).joined ? svg_path(line, colour, 2.5) : "") + points;
}

/// Names each series beside its last point, or as near to it as the other names allow.
std::string draw_names(const std::vector<Cells>& series, const ChartedDistance& distance, const Axis& y, double left,
                       double bottom) {
    constexpr double spacing = 20;
    std::vector<std::pair<double, std::size_t>> places;
    places.reserve(series.size());
    for (std::size_t i = 0; i < series.size(); ++i) {
        places.emplace_back(y((series[i].back().*distance.estimate).mean), i);
    }
    std::ranges::sort(places);
    std::string svg;
    double last = 0;
    for (std::size_t rank = 0; rank < places.size(); ++rank) {
        const auto [wanted, i] = places[rank];
        const std::string& method = series[i].front().method;
        last = std::min(std::max(wanted, last + spacing),
                        bottom - spacing * static_cast<double>(places.size() - rank - 1));
        svg += marker(i, left + 6, last, colour_of(method));
        svg += svg_text(left + 18, last + 5, method == "auto" ? R"(font-weight="bold")" : "", label_of(method));
    }
    return svg;
}

std::string draw_lines(Cells cells, const ChartedDistance& distance) {
    constexpr double height = 420;
    constexpr double left = 62;
    constexpr double right = chart_width - 150;
    constexpr double bottom = height - foot_height;
    constexpr double widest_linear_ratio = 8;

    const auto mean_of = [&](const Cell& cell) { return (cell.*distance.estimate).mean; };
    const double least = mean_of(*std::ranges::min_element(cells, {}, mean_of));
    const double most = highest_bound(cells, distance);
    const bool logarithmic = least > 0 && most > widest_linear_ratio * least;
    const Axis y =
        logarithmic ? Axis::logarithmic(least, most, bottom, plot_top) : Axis::linear(most, bottom, plot_top);
    std::stable_sort(cells.begin(), cells.end(),
                     [](const Cell& a, const Cell& b) { return a.loss_percent < b.loss_percent; });
    const Axis x = Axis::linear(cells.back().loss_percent, left, right);

    std::string svg = draw_foot(x, bottom, "Packets lost (%)");
    for (const double tick : y.ticks()) {
        svg += grid_line(left, y(tick), right, y(tick));
        svg += svg_text(left - 8, y(tick) + 5, R"(text-anchor="end" fill="#4b5563")", fmt::format("{:g}", tick));
    }
    const std::vector<Cells> series = group_by(cells, &Cell::method);
    for (std::size_t i = series.size(); i-- > 0;) {
        svg += draw_series(series[i], distance, i, x, y);
    }
    svg += draw_names(series, distance, y, right + 12, bottom);
    return frame_chart(height, kind_of(cells.front()).name, cells.front().setting,
                       fmt::format("{}{}; lower is better", distance.caption, logarithmic ? ", log scale" : ""), svg);
}

std::string slug_of(std::string_view text) {
    std::string slug;
    for (const char letter : lower_case(text.substr(0, max_heading_bytes))) {
        if ((letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9')) {
            slug += letter;
        } else if (!slug.ends_with('-')) {
            slug += '-';
        }
    }
    return slug.ends_with('-') ? slug : slug + '-';
}

}  // namespace

Axis Axis::linear(double most, double from, double to) {
    constexpr double most_steps = 7;
    most = most > 0 ? most : 1;
    const double step = round_number(round_up(most / most_steps));
    Axis axis(false, from, to);
    for (int tick = 0; step * (tick - 1) < most; ++tick) {
        axis.ticks_.push_back(step * tick);
    }
    return axis;
}

Axis Axis::logarithmic(double least, double most, double from, double to) {
    constexpr int most_steps = 11;
    int first = round_up(least) - 1;
    const int last = round_up(most);
    const int stride = last - first > most_steps ? 3 : 1;
    first -= (first % stride + stride) % stride;
    Axis axis(true, from, to);
    for (int number = first; number < last + stride; number += stride) {
        axis.ticks_.push_back(round_number(number));
    }
    return axis;
}

double Axis::operator()(double value) const {
    const double low = ticks_.front();
    const double high = ticks_.back();
    value = std::clamp(value, low, high);
    return std::lerp(from_, to_, logarithmic_ ? std::log(value / low) / std::log(high / low) : value / high);
}

std::vector<Chart> draw_charts(std::span<const Cell> cells) {
    std::vector<Chart> charts;
    std::size_t number = 0;
    for (const Cells& panel : group_by(cells, subject_of)) {
        const bool one_loss = group_by(panel, &Cell::loss).size() == 1;
        const std::string slug = slug_of(subject_of(panel.front()));
        ++number;
        for (const ChartedDistance& distance : distances) {
            charts.push_back({fmt::format("{}-{}{}", number, slug, distance.name),
                              one_loss ? draw_bars(panel, distance) : draw_lines(panel, distance)});
        }
    }
    return charts;
}

}  // namespace ghostnote
