#include "common/loss/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <fmt/format.h>

#include "common/loss/summary.hpp"

namespace ghostnote {
namespace {

double share_bad(const MarkovLoss& model) {
    const double moves = model.good_to_bad + model.bad_to_good;
    return moves > 0 ? model.good_to_bad / moves : 0;
}

/// Weights on the good and the bad state.
struct States {
    double good = 0;
    double bad = 0;
};

/// The forward algorithm's step: one packet's fate is seen, and the chain moves on.
States observe(const MarkovLoss& model, States before, bool lost) {
    const double good = before.good * (lost ? model.loss_when_good : 1 - model.loss_when_good);
    const double bad = before.bad * (lost ? model.loss_when_bad : 1 - model.loss_when_bad);
    return {good * (1 - model.good_to_bad) + bad * model.bad_to_good,
            good * model.good_to_bad + bad * (1 - model.bad_to_good)};
}

/// Rates models on one trace. The steps are linear, so eight of them are looked up as one.
class Surprise {
public:
    explicit Surprise(const TraceLoss& trace)
        : octets_(trace.lost.size() / 8), tail_(trace.lost.begin() + 8 * std::ssize(octets_), trace.lost.end()) {
        for (std::size_t packet = 0; packet < 8 * octets_.size(); ++packet) {
            octets_[packet / 8] |= trace.lost[packet] ? 1U << packet % 8 : 0U;
        }
    }

    /// Minus the log-likelihood, in bits.
    double operator()(const MarkovLoss& model) const {
        std::array<States, 256> from_good;
        std::array<States, 256> from_bad;
        for (unsigned octet = 0; octet < from_good.size(); ++octet) {
            from_good[octet] = {.good = 1};
            from_bad[octet] = {.bad = 1};
            for (unsigned bit = 0; bit < 8; ++bit) {
                from_good[octet] = observe(model, from_good[octet], (octet >> bit & 1U) != 0);
                from_bad[octet] = observe(model, from_bad[octet], (octet >> bit & 1U) != 0);
            }
        }
        constexpr double rescaling_bits = 300;
        const double small = std::exp2(-rescaling_bits);
        States states{1 - share_bad(model), share_bad(model)};
        double bits = 0;
        for (const std::uint8_t octet : octets_) {
            states = {states.good * from_good[octet].good + states.bad * from_bad[octet].good,
                      states.good * from_good[octet].bad + states.bad * from_bad[octet].bad};
            if (states.good + states.bad < small) {
                states = {states.good / small, states.bad / small};
                bits += rescaling_bits;
            }
        }
        for (const bool lost : tail_) {
            states = observe(model, states, lost);
        }
        return bits - std::log2(states.good + states.bad);
    }

private:
    std::vector<std::uint8_t> octets_;
    std::vector<bool> tail_;
};

/// A model as log-odds, so that every point is valid.
using LogOdds = std::array<double, 4>;

MarkovLoss model_at(const LogOdds& point) {
    constexpr double most = 20;
    const auto chance = [&](std::size_t i) { return 1 / (1 + std::exp(-std::clamp(point[i], -most, most))); };
    return chance(2) >= chance(3) ? MarkovLoss{chance(0), chance(1), chance(2), chance(3)}
                                  : MarkovLoss{chance(1), chance(0), chance(3), chance(2)};
}

struct Vertex {
    LogOdds point;
    double bits;
};

/// Nelder and Mead's simplex search. Baum-Welch creeps where the states are alike, and needs memory for each packet.
MarkovLoss refine(const MarkovLoss& start, const Surprise& surprise) {
    constexpr int max_steps = 1000;
    constexpr double close_bits = 1e-4;
    const auto vertex_at = [&](const LogOdds& point) { return Vertex{point, surprise(model_at(point))}; };
    const auto along = [&](LogOdds from, const LogOdds& to, double share) {
        std::ranges::transform(from, to, from.begin(), [share](double a, double b) { return std::lerp(a, b, share); });
        return from;
    };
    std::array<Vertex, 5> simplex{};
    for (std::size_t i = 0; i < simplex.size(); ++i) {
        LogOdds point{start.good_to_bad, start.bad_to_good, start.loss_when_bad, start.loss_when_good};
        for (std::size_t axis = 0; axis < point.size(); ++axis) {
            point[axis] = std::log(point[axis] / (1 - point[axis])) + (axis == i ? 1 : 0);
        }
        simplex[i] = vertex_at(point);
    }
    for (int step = 0;; ++step) {
        std::ranges::sort(simplex, {}, &Vertex::bits);
        const Vertex best = simplex.front();
        Vertex& worst = simplex.back();
        if (step == max_steps || worst.bits - best.bits < close_bits) {
            return model_at(best.point);
        }
        const LogOdds centre =
            along(along(best.point, simplex[1].point, 0.5), along(simplex[2].point, simplex[3].point, 0.5), 0.5);
        const auto tried = [&](double share) { return vertex_at(along(centre, worst.point, share)); };
        if (const Vertex reflected = tried(-1); reflected.bits < simplex[3].bits) {
            worst = reflected.bits < best.bits ? std::ranges::min(reflected, tried(-2), {}, &Vertex::bits) : reflected;
        } else if (const Vertex contracted = tried(0.5); contracted.bits < worst.bits) {
            worst = contracted;
        } else {
            for (Vertex& vertex : simplex) {
                vertex = vertex_at(along(best.point, vertex.point, 0.5));
            }
        }
    }
}

}  // namespace

LossFit fit_gilbert_elliott(const TraceLoss& trace) {
    const LossSummary summary = summarise_losses(trace);
    const double rate = summary.percent() / 100;
    const MarkovLoss independent{rate, 1 - rate};
    if (summary.lost == 0 || summary.lost == summary.packets) {
        return {independent, 1, 0};
    }
    const Surprise surprise(trace);
    const auto packets = static_cast<double>(summary.packets);
    const auto fit_of = [&](const MarkovLoss& model, int parameters) {
        return LossFit{model, parameters, surprise(model) / packets};
    };
    const auto bursts = static_cast<double>(summary.bursts);
    const MarkovLoss gilbert{std::min(bursts / (packets * (1 - rate)), 1.0), 1 / summary.mean_burst()};
    std::vector<LossFit> fits{fit_of(independent, 1), fit_of(gilbert, 2)};

    // The likelihood can have a peak for short dense bursts, and another for long thin ones.
    for (const double stay : {3.0, 30.0, 300.0}) {
        fits.push_back(fit_of(refine({rate / stay, (1 - rate) / stay, (1 + rate) / 2, rate / 4}, surprise), 4));
    }
    return std::ranges::min(fits, {}, [&](const LossFit& fit) {
        return fit.bits_per_packet * packets + fit.parameters * std::log2(packets) / 2;
    });
}

double loss_rate(const MarkovLoss& model) {
    return std::lerp(model.loss_when_good, model.loss_when_bad, share_bad(model));
}

std::string to_text(const MarkovLoss& model) {
    const auto percent = [](double chance) { return std::round(chance * 1e8) / 1e6; };
    return fmt::format("gemodel:{:.4g}:{:.4g}:{:.4g}:{:.4g}", percent(model.good_to_bad), percent(model.bad_to_good),
                       percent(model.loss_when_bad), percent(model.loss_when_good));
}

}  // namespace ghostnote
