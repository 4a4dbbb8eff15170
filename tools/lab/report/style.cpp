#include "tools/lab/report/style.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/format.h>

namespace ghostnote {
namespace {

struct MethodStyle {
    std::string_view method;
    std::string_view colour;
    std::string_view meaning;
};

// Mostly the colours of Okabe and Ito, which colour-blind readers can tell apart.
constexpr std::array<MethodStyle, 13> method_styles{{
    {"auto", "#0072b2", "auto: the best donor"},
    {"beat", "#e69f00", "drum hits from 16 parameters"},
    {"texture", "#009e73", "a similar earlier passage"},
    {"texture-model", "#7b52ab", "synthesised din and events"},
    {"repeat", "#56b4e9", "the frame before, spliced"},
    {"beat-pcm", "#8c5a2b", "drum hits sent as PCM"},
    {"predict", "#8a8f12", "autoregression alone"},
    {"repeat-plain", "#cc79a7", "the frame before, unspliced"},
    {"opus", "#d55e00", "libopus’s own concealment"},
    {"silence", "#4b5563", "lost frames left silent"},
    {"recovered", "#1d3f8f", "retransmitted or corrected"},
    {"no loss", "#9aa3b0", "stock Opus with every packet"},
    {"original", "#111827", "the input"},
}};

MethodStyle style_of(std::string_view method) {
    const auto* found = std::ranges::find(method_styles, method, &MethodStyle::method);
    return found == method_styles.end() ? MethodStyle{method, "#8b93a1", ""} : *found;
}

}  // namespace

std::string_view colour_of(std::string_view method) {
    return style_of(method).colour;
}

std::string_view meaning_of(std::string_view method) {
    return style_of(method).meaning;
}

std::string label_of(std::string_view method) {
    return std::string(method == "auto" ? "Ghostnote" : method == "opus" ? "stock Opus" : method);
}

std::string three_digits(double value) {
    const double magnitude = value == 0 ? 2 : std::floor(std::log10(std::abs(value) * 1.0005));
    return fmt::format("{:.{}f}", value, static_cast<int>(std::clamp(2 - magnitude, 0.0, 6.0)));
}

}  // namespace ghostnote
