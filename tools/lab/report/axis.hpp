#pragma once

#include <vector>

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

}  // namespace ghostnote
