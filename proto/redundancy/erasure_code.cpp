#include "proto/redundancy/erasure_code.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <span>

namespace ghostnote::redundancy {
namespace {

/// Logarithms in GF(256), with the polynomial x^8 + x^4 + x^3 + x^2 + 1. That of 0 leads to the zeros at the end of
/// the powers, so a product needs no test.
struct FieldTables {
    static constexpr std::size_t order = 255;

    std::array<std::uint16_t, order + 1> logs{2 * order};
    std::array<std::uint8_t, 4 * order + 1> powers{};

    constexpr FieldTables() {
        unsigned value = 1;
        for (std::size_t power = 0; power < order; ++power) {
            powers[power] = powers[power + order] = static_cast<std::uint8_t>(value);
            logs[value] = static_cast<std::uint16_t>(power);
            value = value << 1U ^ (value >= 0x80 ? 0x11dU : 0);
        }
    }
};
constexpr FieldTables field;

std::uint8_t inverse(unsigned value) {
    return field.powers[FieldTables::order - field.logs[value]];
}

/// sum += factor * values
void add_multiple(std::span<std::uint8_t> sum, ByteView values, std::uint8_t factor) {
    const std::uint8_t* const products = &field.powers[field.logs[factor]];
    for (std::size_t i = 0; i < values.size(); ++i) {
        sum[i] ^= products[field.logs[values[i]]];
    }
}

/// The packet in a sum that has one member left, with a weight of 1. Empty if that is not what it holds.
ByteView packet_left_in(ByteView sum) {
    ByteReader reader(sum);
    const ByteView packet = reader.take(reader.u16());
    return std::ranges::all_of(reader.rest(), std::logical_not()) ? packet : ByteView();
}

/// Gauss-Jordan elimination on the weights alone, which finds the mixture of equations that leaves one packet.
class Elimination {
public:
    static constexpr int equations = ErasureDecoder::kept_carriers;
    static constexpr int unknowns = 2 * equations + reach_frames;

    /// The weight of each unknown, and then how much of each equation has gone into it.
    using Row = std::array<std::uint8_t, unknowns + equations>;

    static bool is_used(std::uint8_t weight) { return weight != 0; }

    void add(Row row) {
        for (int i = 0; i < count_; ++i) {
            add_multiple(row, rows_[i], row[pivots_[i]]);
        }
        const auto pivot = std::find_if(row.begin(), row.begin() + unknowns, is_used) - row.begin();
        if (pivot == unknowns) {
            return;
        }
        Row& added = rows_[count_];
        add_multiple(added, row, inverse(row[pivot]));
        for (int i = 0; i < count_; ++i) {
            add_multiple(rows_[i], added, rows_[i][pivot]);
        }
        pivots_[count_++] = static_cast<int>(pivot);
    }

    struct Solution {
        int unknown;
        ByteView mixture;
    };

    [[nodiscard]] std::optional<Solution> solution() const {
        for (int i = 0; i < count_; ++i) {
            if (std::count_if(rows_[i].begin(), rows_[i].begin() + unknowns, is_used) == 1) {
                return Solution{pivots_[i], ByteView(rows_[i]).last(equations)};
            }
        }
        return std::nullopt;
    }

private:
    std::array<Row, equations> rows_{};
    std::array<int, equations> pivots_{};
    int count_ = 0;
};

}  // namespace

// The matrix is 1 / (x + y), where x is 64 more than the carrier's key, and y is the key that the member would have.
std::uint8_t coefficient(Kind kind, std::uint8_t key, int distance) {
    const unsigned member = (key + key_count - distance) % key_count;
    return kind == Kind::coded_parity ? inverse((key_count + key) ^ member) : 1;
}

void add_to_parity(ByteView packet, std::uint8_t coefficient, Bytes& sum) {
    const std::array<std::uint8_t, parity_length_bytes> length{static_cast<std::uint8_t>(packet.size() >> 8U),
                                                               static_cast<std::uint8_t>(packet.size())};
    sum.resize(std::max(sum.size(), length.size() + packet.size()));
    add_multiple(sum, length, coefficient);
    add_multiple(std::span(sum).subspan(length.size()), packet, coefficient);
}

ErasureDecoder::ErasureDecoder(std::size_t most_packet_bytes) : most_packet_bytes_(most_packet_bytes) {
    for (Equation& equation : equations_) {
        equation.sum.reserve(parity_length_bytes + most_packet_bytes);
    }
    solution_.reserve(parity_length_bytes + most_packet_bytes);
}

void ErasureDecoder::add(const Repair& parity, std::int64_t carrier) {
    if (parity.body.size() > parity_length_bytes + most_packet_bytes_) {
        return;
    }
    for (Equation& equation : equations_) {
        equation.members = std::abs(equation.carrier - carrier) < kept_carriers ? equation.members : 0;
    }
    Equation& equation = equations_[static_cast<std::uint64_t>(carrier) % kept_carriers];
    equation.carrier = latest_carrier_ = carrier;
    equation.kind = parity.kind;
    equation.key = parity.key;
    equation.members = parity.members;
    equation.sum.assign(parity.body.begin(), parity.body.end());
    changed_ = true;
}

void ErasureDecoder::clear() {
    for (Equation& equation : equations_) {
        equation.members = 0;
    }
}

void ErasureDecoder::take_out(std::int64_t number, ByteView packet, Equation& equation) {
    const std::int64_t distance = equation.carrier - number;
    if (packet.empty() || packet.size() > most_packet_bytes_ || distance < 1 || distance > reach_frames ||
        (equation.members & member_at(static_cast<int>(distance))) == 0) {
        return;
    }
    equation.members ^= member_at(static_cast<int>(distance));
    add_to_parity(packet, coefficient(equation.kind, equation.key, static_cast<int>(distance)), equation.sum);
    changed_ = true;
}

std::optional<ErasureDecoder::Rebuilt> ErasureDecoder::rebuild_next() {
    if (!changed_) {
        return std::nullopt;
    }
    const std::int64_t first = latest_carrier_ - kept_carriers - reach_frames;
    Elimination elimination;
    for (int index = 0; index < kept_carriers; ++index) {
        if (const Equation& equation = equations_[index]; equation.members != 0) {
            Elimination::Row row{};
            row[Elimination::unknowns + index] = 1;
            for_each_member(equation.members, equation.carrier, [&](std::int64_t number) {
                row[number - first] =
                    coefficient(equation.kind, equation.key, static_cast<int>(equation.carrier - number));
            });
            elimination.add(row);
        }
    }
    const auto solution = elimination.solution();
    if (!solution) {
        changed_ = false;
        return std::nullopt;
    }
    Rebuilt rebuilt{.number = first + solution->unknown, .carrier = first};
    solution_.clear();
    for (int index = 0; index < kept_carriers; ++index) {
        if (const Equation& equation = equations_[index]; solution->mixture[index] != 0) {
            solution_.resize(std::max(solution_.size(), equation.sum.size()));
            add_multiple(solution_, equation.sum, solution->mixture[index]);
            rebuilt.carrier = std::max(rebuilt.carrier, equation.carrier);
        }
    }
    rebuilt.packet = packet_left_in(solution_);
    if (rebuilt.packet.empty()) {
        clear();  // One of them was not what it claimed to be.
        return std::nullopt;
    }
    for (Equation& equation : equations_) {
        take_out(rebuilt.number, rebuilt.packet, equation);
    }
    return rebuilt;
}

}  // namespace ghostnote::redundancy
