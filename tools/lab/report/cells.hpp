#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "tools/lab/report/report.hpp"

namespace ghostnote {

struct Estimate {
    double mean = 0;
    double margin = 0;  ///< Half the width of Student's 95% confidence interval. 0 for a single value.
};

Estimate estimate_mean(std::span<const double> values);

/// All the runs of one method under one loss and setting.
struct Cell {
    std::string setting;
    std::string loss;
    std::string method;
    Estimate envelope;
    Estimate detail;
    Estimate snr_db;
    double loss_percent = 0;
    double mean_burst = 0;
    double kbps = 0;
    double header_kbps = 0;
};

/// The cells, in the order in which they first appear. A seed gives every track the same losses, so a seed's runs are
/// not independent: their mean is one sample. With one seed, each track is.
std::vector<Cell> gather_cells(std::span<const Observation> observations);

/// The items in groups that have the same key, in the order in which the keys first appear.
template <typename Items, typename Key>
auto group_by(const Items& items, Key key_of) {
    using Item = typename Items::value_type;
    std::map<std::decay_t<std::invoke_result_t<Key, const Item&>>, std::size_t> places;
    std::vector<std::vector<Item>> groups;
    for (const Item& item : items) {
        const std::size_t place = places.try_emplace(std::invoke(key_of, item), groups.size()).first->second;
        groups.resize(places.size());
        groups[place].push_back(item);
    }
    return groups;
}

}  // namespace ghostnote
