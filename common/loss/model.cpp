#include "common/loss/model.hpp"

#include <algorithm>
#include <span>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Figures = std::span<const double>;

constexpr double max_outage_period_ms = 24 * 3600 * 1000;

std::vector<double> parse_figures(std::string_view text) {
    std::vector<double> figures;
    while (!text.empty()) {
        const std::string_view word = take_until(text, ':');
        const auto figure = parse_real(word.substr(0, word.size() - (word.ends_with('%') ? 1 : 0)));
        if (!figure) {
            throw Error("\"{}\" is not a number", printable(word));
        }
        figures.push_back(*figure);
    }
    return figures;
}

void expect_count(Figures figures, std::size_t least, std::size_t most, std::string_view form) {
    if (figures.size() < least || figures.size() > most) {
        throw Error("the form is {}", form);
    }
}

double probability(double percent) {
    if (percent < 0 || percent > 100) {
        throw Error("a rate is in percent, from 0 to 100");
    }
    return percent / 100;
}

MarkovLoss random_loss(Figures figures) {
    expect_count(figures, 1, 1, "random:RATE");
    return {.loss_when_good = probability(figures[0])};
}

MarkovLoss burst_loss(Figures figures) {
    expect_count(figures, 2, 2, "burst:RATE:MEAN_PACKETS");
    const double rate = probability(figures[0]);
    const double mean = figures[1];
    if (mean < 1) {
        throw Error("a burst is at least 1 packet long");
    }
    if (rate == 1) {
        return {.loss_when_good = 1};
    }
    const double highest_rate = mean / (mean + 1);  // At least one packet arrives between two bursts.
    if (rate > highest_rate + 1e-9) {
        throw Error("bursts of {} can lose at most {:.4g}% of the packets", mean, 100 * highest_rate);
    }
    return {.good_to_bad = std::min(rate / (1 - rate) / mean, 1.0), .bad_to_good = 1 / mean};
}

MarkovLoss gilbert_elliott_loss(Figures figures) {
    expect_count(figures, 1, 4, "gemodel:P:R:1-H:1-K");
    const auto figure = [&](std::size_t i, double otherwise) {
        return probability(i < figures.size() ? figures[i] : otherwise);
    };
    return {figure(0, 0), figure(1, 100 - figures[0]), figure(2, 100), figure(3, 0)};
}

OutageLoss outage_loss(Figures figures) {
    expect_count(figures, 2, 2, "outage:MS:EVERY_MS");
    if (figures[1] < 1 || figures[1] > max_outage_period_ms) {
        throw Error("EVERY_MS is from 1 to {}", max_outage_period_ms);
    }
    if (figures[0] < 0 || figures[0] > figures[1]) {
        throw Error("an outage lasts from 0 ms to EVERY_MS");
    }
    return {figures[0], figures[1]};
}

LossModel parse_model(std::string_view text) {
    const std::string_view name = take_until(text, ':');
    if (name == "random") {
        return random_loss(parse_figures(text));
    }
    if (name == "burst") {
        return burst_loss(parse_figures(text));
    }
    if (name == "gemodel") {
        return gilbert_elliott_loss(parse_figures(text));
    }
    if (name == "outage") {
        return outage_loss(parse_figures(text));
    }
    throw Error("use {}", loss_model_forms);
}

}  // namespace

LossModel parse_loss_model(std::string_view text) {
    try {
        return parse_model(text);
    } catch (const Error& error) {
        throw Error("\"{}\" is not a loss model: {}", printable(text), error.what());
    }
}

std::string fraction_warning(std::string_view model) {
    std::string_view rest = model;
    const std::string_view name = take_until(rest, ':');
    const std::vector<double> figures = parse_figures(rest);
    const Figures rates = Figures(figures).first(name == "gemodel" ? figures.size() : name == "outage" ? 0 : 1);
    if (model.find('%') != std::string_view::npos || std::ranges::any_of(rates, [](double rate) { return rate > 1; }) ||
        std::ranges::none_of(rates, [](double rate) { return rate > 0 && rate < 1; })) {
        return "";
    }
    std::string understood(name);
    std::string as_fractions(name);
    for (std::size_t i = 0; i < figures.size(); ++i) {
        understood += fmt::format(":{:g}{}", figures[i], i < rates.size() ? "%" : "");
        as_fractions += fmt::format(":{:g}", figures[i] * (i < rates.size() ? 100 : 1));
    }
    return fmt::format("{} is understood as {}, since rates are in percent; if you meant a fraction, write {}", model,
                       understood, as_fractions);
}

}  // namespace ghostnote
