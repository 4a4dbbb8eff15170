#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "common/base/bytes.hpp"

// Adaptive binary arithmetic coding, in integers alone so that every machine agrees.
//
// The encoder and the decoder have the same calls: each takes the value to write, and returns the value written or
// read. So a format is stated once, as a template on the coder, and its two directions cannot drift apart.
namespace ghostnote {

/// The chance that a bit is 1, learnt from the bits so far: quickly at first, and then more steadily.
class BitModel {
public:
    static constexpr std::int32_t certain = 1 << 16;

    BitModel() = default;

    /// Starts from a chance that is known beforehand, from 1 to 99%, and is slow to leave it.
    explicit BitModel(int percent) : chance_(certain * percent / 100), memory_(prior_memory) {}

    [[nodiscard]] std::uint32_t chance() const { return static_cast<std::uint32_t>(chance_); }

    void learn(bool bit) {
        constexpr std::int32_t longest_memory = 256;
        constexpr std::int32_t least_chance = 64;
        memory_ = std::min(memory_ + 1, longest_memory);
        chance_ += ((bit ? certain - least_chance : least_chance) - chance_) / memory_;
    }

private:
    static constexpr std::int32_t prior_memory = 32;

    std::int32_t chance_ = certain / 2;
    std::int32_t memory_ = 1;
};

/// The range of numbers that the bits so far leave open.
class CodeInterval {
public:
    /// The last number that means a 1.
    [[nodiscard]] std::uint32_t split(std::uint32_t chance) const {
        return low_ + static_cast<std::uint32_t>(std::uint64_t{high_ - low_} * chance >> 16U);
    }

    /// Keeps one side of `split`, and calls `settled` with each leading byte that can no longer change.
    template <typename Settled>
    void narrow(bool bit, std::uint32_t split, Settled settled) {
        if (bit) {
            high_ = split;
        } else {
            low_ = split + 1;
        }
        while ((low_ ^ high_) >> 24U == 0) {
            settled(static_cast<std::uint8_t>(low_ >> 24U));
            low_ <<= 8U;
            high_ = high_ << 8U | 0xffU;
        }
    }

    /// A byte that, followed by zeros, is inside the interval.
    [[nodiscard]] std::uint8_t last_byte() const { return static_cast<std::uint8_t>(high_ >> 24U); }

private:
    std::uint32_t low_ = 0;
    std::uint32_t high_ = 0xffffffff;
};

class EntropyEncoder {
public:
    /// `chance` is out of `BitModel::certain`, and is neither 0 nor that.
    bool code(std::uint32_t chance, bool bit) {
        interval_.narrow(bit, interval_.split(chance), [this](std::uint8_t byte) { bytes_.push_back(byte); });
        return bit;
    }

    Bytes finish() && {
        bytes_.push_back(interval_.last_byte());
        return std::move(bytes_);
    }

private:
    CodeInterval interval_;
    Bytes bytes_;
};

/// Any bytes decode to something, and zeros follow the last of them. Does not allocate.
class EntropyDecoder {
public:
    explicit EntropyDecoder(ByteView bytes) : in_(bytes) {
        for (std::size_t i = 0; i < sizeof(number_); ++i) {
            shift();
        }
    }

    bool code(std::uint32_t chance, bool /*unused*/) {
        const std::uint32_t split = interval_.split(chance);
        const bool bit = number_ <= split;
        interval_.narrow(bit, split, [this](std::uint8_t) { shift(); });
        return bit;
    }

private:
    void shift() { number_ = number_ << 8U | in_.u8(); }

    CodeInterval interval_;
    ByteReader in_;
    std::uint32_t number_ = 0;
};

template <typename Coder>
bool code_bit(Coder& coder, BitModel& model, bool bit) {
    bit = coder.code(model.chance(), bit);
    model.learn(bit);
    return bit;
}

/// A value from `least` to `most`, all equally likely.
template <typename Coder>
int code_uniform(Coder& coder, int value, int least, int most) {
    while (least < most) {
        const int middle = least + (most - least) / 2;
        const auto chance = std::int64_t{BitModel::certain} * (most - middle) / (most - least + 1);
        if (coder.code(static_cast<std::uint32_t>(chance), value > middle)) {
            least = middle + 1;
        } else {
            most = middle;
        }
    }
    return least;
}

/// A value from 0 to `most`, where small ones are common: a bit for each step up. The last model serves all the steps
/// beyond it.
template <typename Coder, std::size_t size>
int code_count(Coder& coder, std::array<BitModel, size>& models, int value, int most) {
    int count = 0;
    while (count < most && code_bit(coder, models[std::min<std::size_t>(count, size - 1)], value > count)) {
        ++count;
    }
    return count;
}

struct SignedModel {
    BitModel nonzero;
    BitModel negative;
    std::array<std::array<BitModel, 3>, 2> magnitude;
};

/// A value from `-most` to `most`, where those near 0 are common.
template <typename Coder>
int code_signed(Coder& coder, SignedModel& model, int value, int most) {
    if (!code_bit(coder, model.nonzero, value != 0)) {
        return 0;
    }
    const bool negative = code_bit(coder, model.negative, value < 0);
    const int magnitude = 1 + code_count(coder, model.magnitude[negative ? 1 : 0], std::abs(value) - 1, most - 1);
    return negative ? -magnitude : magnitude;
}

}  // namespace ghostnote
