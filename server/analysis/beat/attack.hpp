#pragma once

#include <span>

namespace ghostnote {

inline constexpr int attack_search_samples = 1024;

/// Finds the instant at which a new sound enters. The first half of `sound` is taken as
/// the background; the result counts from the start of the second half, and lies inside it. Does not allocate.
int find_attack(std::span<const float, 2 * attack_search_samples> sound);

}  // namespace ghostnote
