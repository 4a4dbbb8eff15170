#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

namespace ghostnote::wavelet {

/// A table with a row for each moment and a column for each channel, so that filters in time run on whole rows.
template <typename Value>
class Grid {
public:
    Grid() = default;
    Grid(int rows, int columns) : rows_(rows), columns_(columns), values_(static_cast<std::size_t>(rows) * columns) {}

    [[nodiscard]] int rows() const { return rows_; }
    [[nodiscard]] int columns() const { return columns_; }

    [[nodiscard]] Value& operator()(int row, int column) { return values_[offset(row) + column]; }
    [[nodiscard]] const Value& operator()(int row, int column) const { return values_[offset(row) + column]; }

    [[nodiscard]] std::span<Value> row(int index) { return values().subspan(offset(index), columns_); }
    [[nodiscard]] std::span<const Value> row(int index) const { return values().subspan(offset(index), columns_); }

    [[nodiscard]] std::span<Value> values() { return values_; }
    [[nodiscard]] std::span<const Value> values() const { return values_; }

    [[nodiscard]] std::vector<Value> take_values() && { return std::move(values_); }

    bool operator==(const Grid&) const = default;

private:
    [[nodiscard]] std::size_t offset(int row) const { return static_cast<std::size_t>(row) * columns_; }

    int rows_ = 0;
    int columns_ = 0;
    std::vector<Value> values_;
};

using Coefficients = Grid<double>;

/// What `function` makes of each code.
template <typename Function>
Coefficients convert(const Grid<int>& codes, Function function) {
    Coefficients result(codes.rows(), codes.columns());
    std::ranges::transform(codes.values(), result.values().begin(), function);
    return result;
}

/// Where `index` falls among `count` things that are mirrored at both ends, over and over.
inline int reflect(int index, int count) {
    const int place = (index < 0 ? -1 - index : index) % (2 * count);
    return place < count ? place : 2 * count - 1 - place;
}

/// `count` rows from row `first`. Those beyond the grid's ends are its mirror image.
inline Coefficients mirrored_rows(const Coefficients& grid, int first, int count) {
    Coefficients result(count, grid.columns());
    for (int row = 0; row < count; ++row) {
        std::ranges::copy(grid.row(reflect(first + row, grid.rows())), result.row(row).begin());
    }
    return result;
}

inline int divide_up(int value, int divisor) {
    return (value + divisor - 1) / divisor;
}

}  // namespace ghostnote::wavelet
