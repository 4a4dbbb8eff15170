#include "tools/lab/report/cells.hpp"

#include <cmath>
#include <numeric>
#include <tuple>

#include <boost/math/distributions/students_t.hpp>

namespace ghostnote {
namespace {

Cell cell_of(const std::vector<Observation>& runs) {
    auto samples = group_by(runs, &Observation::seed);
    if (samples.size() == 1) {
        samples = group_by(runs, &Observation::track);
    }
    const auto estimate = [&](auto figure) {
        std::vector<double> means;
        for (const std::vector<Observation>& sample : samples) {
            double sum = 0;
            for (const Observation& run : sample) {
                sum += std::invoke(figure, run);
            }
            means.push_back(sum / static_cast<double>(sample.size()));
        }
        return estimate_mean(means);
    };
    // A run that lost nothing has no burst, rather than one of length 0.
    const double lost = estimate(&Observation::loss_percent).mean;
    const double bursts = estimate([](const Observation& run) {
                              return run.mean_burst > 0 ? run.loss_percent / run.mean_burst : 0;
                          }).mean;
    return {.setting = runs.front().setting,
            .loss = runs.front().loss,
            .method = runs.front().method,
            .envelope = estimate([](const Observation& run) { return run.score.damage.envelope; }),
            .detail = estimate([](const Observation& run) { return run.score.damage.detail; }),
            .snr_db = estimate([](const Observation& run) { return run.score.snr_db; }),
            .loss_percent = lost,
            .mean_burst = bursts > 0 ? lost / bursts : 0,
            .kbps = estimate(&Observation::kbps).mean,
            .header_kbps = estimate(&Observation::header_kbps).mean};
}

}  // namespace

Estimate estimate_mean(std::span<const double> values) {
    if (std::ranges::count(values, values.front()) == std::ssize(values)) {
        return {values.front()};
    }
    const auto count = static_cast<double>(values.size());
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
    double squares = 0;
    for (const double value : values) {
        squares += (value - mean) * (value - mean);
    }
    // With long doubles, Boost works out constants as the program starts, and under Valgrind that throws.
    using Doubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    const boost::math::students_t_distribution<double, Doubles> distribution(count - 1);
    return {mean, quantile(distribution, 0.975) * std::sqrt(squares / (count - 1) / count)};
}

std::vector<Cell> gather_cells(std::span<const Observation> observations) {
    std::vector<Cell> cells;
    for (const auto& runs :
         group_by(observations, [](const Observation& run) { return std::tuple(run.setting, run.loss, run.method); })) {
        cells.push_back(cell_of(runs));
    }
    return cells;
}

}  // namespace ghostnote
