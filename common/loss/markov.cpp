#include "common/loss/markov.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <variant>
#include <vector>

#include <Eigen/Core>
#include <fmt/format.h>

#include "common/base/audio.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

/// The chance of what has been seen so far together with the good state, and together with the bad one.
using States = Eigen::Vector2d;

/// The forward algorithm's step, which takes `States` past one packet or more.
using Step = Eigen::Matrix2d;

double share_bad(const MarkovLoss& model) {
    const double moves = model.good_to_bad + model.bad_to_good;
    return moves > 0 ? model.good_to_bad / moves : 0;
}

States stationary_states(const MarkovLoss& model) {
    return {1 - share_bad(model), share_bad(model)};
}

/// One packet meets its fate, and then the chain moves on.
Step step_for(const MarkovLoss& model, PacketFate fate) {
    Step step;
    for (const bool bad : {false, true}) {
        const double loss = model.chance_of_loss(bad);
        const double seen = fate == PacketFate::either ? 1 : fate == PacketFate::lost ? loss : 1 - loss;
        const double leaves = model.chance_of_leaving(bad);
        step.col(bad ? 1 : 0) = seen * (bad ? States(leaves, 1 - leaves) : States(1 - leaves, leaves));
    }
    return step;
}

/// Gilbert's chain for so many packets lost and kept, with the losses in `bursts` runs.
MarkovLoss chain_of_bursts(double lost, double kept, double bursts) {
    if (lost <= 0 || kept <= 0) {
        return {.loss_when_good = lost > 0 ? 1.0 : 0.0};
    }
    bursts = std::min({bursts, lost, kept});
    return {.good_to_bad = bursts / kept, .bad_to_good = bursts / lost};
}

MarkovLoss chain_of_bursts(const LossSummary& summary) {
    return chain_of_bursts(static_cast<double>(summary.lost), static_cast<double>(summary.packets - summary.lost),
                           static_cast<double>(summary.bursts));
}

/// Rates models on one trace. The steps are linear, so eight of them are looked up as one.
class TraceLikelihood {
public:
    explicit TraceLikelihood(const TraceLoss& trace)
        : octets_(trace.lost.size() / 8), tail_(trace.lost.begin() + 8 * std::ssize(octets_), trace.lost.end()) {
        for (std::size_t packet = 0; packet < 8 * octets_.size(); ++packet) {
            octets_[packet / 8] |= trace.lost[packet] ? 1U << packet % 8 : 0U;
        }
    }

    /// Minus the log-likelihood, in bits.
    [[nodiscard]] double bits(const MarkovLoss& model) const {
        const Step arrives = step_for(model, PacketFate::arrives);
        const Step lost = step_for(model, PacketFate::lost);
        // Each round adds one packet, whose fate is the next bit up in the index.
        std::array<Step, 256> octet_steps;
        octet_steps[0].setIdentity();
        for (std::size_t known = 1; known < octet_steps.size(); known *= 2) {
            for (std::size_t octet = 0; octet < known; ++octet) {
                octet_steps[known + octet] = lost * octet_steps[octet];
                octet_steps[octet] = arrives * octet_steps[octet];
            }
        }
        constexpr double rescaling_bits = 300;
        const double small = std::exp2(-rescaling_bits);
        States states = stationary_states(model);
        double rescaled_bits = 0;
        for (const std::uint8_t octet : octets_) {
            states = octet_steps[octet] * states;
            if (states.sum() < small) {
                states /= small;
                rescaled_bits += rescaling_bits;
            }
        }
        for (const bool is_lost : tail_) {
            states = (is_lost ? lost : arrives) * states;
        }
        return rescaled_bits - std::log2(states.sum());
    }

private:
    std::vector<std::uint8_t> octets_;
    std::vector<bool> tail_;
};

/// A model's four chances as log-odds, so that every point is valid.
using LogOdds = Eigen::Vector4d;

LogOdds point_of(const MarkovLoss& model) {
    const LogOdds chances(model.good_to_bad, model.bad_to_good, model.loss_when_bad, model.loss_when_good);
    return chances.unaryExpr([](double chance) { return std::log(chance / (1 - chance)); });
}

MarkovLoss model_at(const LogOdds& point) {
    constexpr double most = 20;
    const auto chance = [&](Eigen::Index i) { return 1 / (1 + std::exp(-std::clamp(point[i], -most, most))); };
    return chance(2) >= chance(3) ? MarkovLoss{chance(0), chance(1), chance(2), chance(3)}
                                  : MarkovLoss{chance(1), chance(0), chance(3), chance(2)};
}

struct Vertex {
    LogOdds point;
    double bits;
};

/// Nelder and Mead's simplex search. Baum-Welch creeps where the states are alike, and needs memory for each packet.
MarkovLoss refine(const MarkovLoss& start, const TraceLikelihood& likelihood) {
    constexpr int max_steps = 1000;
    constexpr double close_bits = 1e-4;
    const auto vertex_at = [&](const LogOdds& point) { return Vertex{point, likelihood.bits(model_at(point))}; };
    std::array<Vertex, 5> simplex{};
    for (int axis = 0; axis < LogOdds::SizeAtCompileTime; ++axis) {
        simplex[axis] = vertex_at(point_of(start) + LogOdds::Unit(axis));
    }
    simplex.back() = vertex_at(point_of(start));
    for (int step = 0;; ++step) {
        std::ranges::sort(simplex, {}, &Vertex::bits);
        const Vertex best = simplex.front();
        Vertex& worst = simplex.back();
        if (step == max_steps || worst.bits - best.bits < close_bits) {
            return model_at(best.point);
        }
        const LogOdds centre = (best.point + simplex[1].point + simplex[2].point + simplex[3].point) / 4;
        const auto tried = [&](double share) { return vertex_at(centre + share * (worst.point - centre)); };
        if (const Vertex reflected = tried(-1); reflected.bits < simplex[3].bits) {
            worst = reflected.bits < best.bits ? std::ranges::min(reflected, tried(-2), {}, &Vertex::bits) : reflected;
        } else if (const Vertex contracted = tried(0.5); contracted.bits < worst.bits) {
            worst = contracted;
        } else {
            for (Vertex& vertex : simplex) {
                vertex = vertex_at((best.point + vertex.point) / 2);
            }
        }
    }
}

}  // namespace

MarkovLoss markov_chain_of(const LossModel& model) {
    if (const auto* outage = std::get_if<OutageLoss>(&model)) {
        constexpr auto frame_ms = static_cast<double>(frame_duration.count());
        return chain_of_bursts(outage->length_ms / frame_ms, (outage->period_ms - outage->length_ms) / frame_ms, 1);
    }
    if (const auto* trace = std::get_if<TraceLoss>(&model)) {
        return chain_of_bursts(summarise_losses(*trace));
    }
    return std::get<MarkovLoss>(model);
}

double loss_rate(const MarkovLoss& model) {
    return std::lerp(model.loss_when_good, model.loss_when_bad, share_bad(model));
}

double chance_of(const MarkovLoss& model, std::span<const PacketFate> fates) {
    States states = stationary_states(model);
    for (const PacketFate fate : fates) {
        states = step_for(model, fate) * states;
    }
    return states.sum();
}

LossFit fit_gilbert_elliott(const TraceLoss& trace) {
    const LossSummary summary = summarise_losses(trace);
    const double rate = summary.percent() / 100;
    const MarkovLoss independent{rate, 1 - rate};
    if (summary.lost == 0 || summary.lost == summary.packets) {
        return {independent, 1, 0};
    }
    const TraceLikelihood likelihood(trace);
    const auto packets = static_cast<double>(summary.packets);
    const auto fit_of = [&](const MarkovLoss& model, int parameters) {
        return LossFit{model, parameters, likelihood.bits(model) / packets};
    };
    const auto bursts = static_cast<double>(summary.bursts);
    const MarkovLoss gilbert{std::min(bursts / (packets * (1 - rate)), 1.0), 1 / summary.mean_burst()};
    std::vector<LossFit> fits{fit_of(independent, 1), fit_of(gilbert, 2)};

    // The likelihood can have a peak for short dense bursts, and another for long thin ones.
    for (const double stay : {3.0, 30.0, 300.0}) {
        fits.push_back(fit_of(refine({rate / stay, (1 - rate) / stay, (1 + rate) / 2, rate / 4}, likelihood), 4));
    }
    return std::ranges::min(fits, {}, [&](const LossFit& fit) {
        return fit.bits_per_packet * packets + fit.parameters * std::log2(packets) / 2;
    });
}

std::string to_text(const MarkovLoss& model) {
    const auto percent = [](double chance) { return std::round(chance * 1e8) / 1e6; };
    return fmt::format("gemodel:{:.4g}:{:.4g}:{:.4g}:{:.4g}", percent(model.good_to_bad), percent(model.bad_to_good),
                       percent(model.loss_when_bad), percent(model.loss_when_good));
}

}  // namespace ghostnote
