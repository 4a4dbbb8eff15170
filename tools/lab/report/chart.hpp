#pragma once

#include <span>
#include <string>
#include <vector>

#include "tools/lab/report/cells.hpp"

namespace ghostnote {

/// Maps values to a chart's pixels. Both ends are ticks, at round numbers.
class Axis {
public:
    /// From 0 to `most` or a little more, drawn between two pixels.
    static Axis linear(double most, double from, double to);

    /// `least` is above 0.
    static Axis logarithmic(double least, double most, double from, double to);

    /// A value beyond the axis is drawn at its end.
    double operator()(double value) const;

    [[nodiscard]] const std::vector<double>& ticks() const { return ticks_; }

private:
    Axis(bool logarithmic, double from, double to) : logarithmic_(logarithmic), from_(from), to_(to) {}

    bool logarithmic_;
    double from_;
    double to_;
    std::vector<double> ticks_;
};

struct Chart {
    std::string name;  ///< Lower-case ASCII that is safe in a file's name, and differs from the other charts'.
    std::string svg;   ///< A whole file, which can also stand inside a page.
};

/// Damage against loss rate, by both distances, for each setting and each kind of loss. A kind is the losses that
/// differ only in their rate. Where there is only one such loss, the methods are bars.
std::vector<Chart> draw_charts(std::span<const Cell> cells);

}  // namespace ghostnote
