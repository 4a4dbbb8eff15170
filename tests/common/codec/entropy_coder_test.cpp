#include "common/codec/entropy_coder.hpp"

#include <cmath>

#include "common/base/random.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

/// Codes each value in all three ways.
template <typename Coder>
std::vector<int> code_values(Coder& coder, const std::vector<int>& values) {
    SignedModel signed_model;
    std::array<BitModel, 4> count_model;
    std::vector<int> coded;
    for (const int value : values) {
        coded.push_back(code_signed(coder, signed_model, value, 50));
        coded.push_back(code_count(coder, count_model, std::abs(value), 50));
        coded.push_back(code_uniform(coder, value * 40'000, -2'000'000, 2'000'000));
    }
    return coded;
}

TEST(EntropyCoder, ReadsBackWhatItWrote) {
    check_property([] {
        const auto values = *rc::gen::container<std::vector<int>>(rc::gen::inRange(-50, 51));
        EntropyEncoder encoder;
        const std::vector<int> written = code_values(encoder, values);
        const Bytes bytes = std::move(encoder).finish();
        EntropyDecoder decoder(bytes);
        const std::vector<int> read = code_values(decoder, std::vector<int>(values.size()));
        RC_ASSERT(read == written);
        for (std::size_t i = 0; i < values.size(); ++i) {
            RC_ASSERT(read[3 * i] == values[i] && read[3 * i + 1] == std::abs(values[i]) &&
                      read[3 * i + 2] == values[i] * 40'000);
        }
    });
}

TEST(EntropyCoder, ComesWithinThreePercentOfTheEntropy) {
    constexpr int count = 100'000;
    constexpr double chance = 0.1;
    Random random(1);
    EntropyEncoder encoder;
    BitModel model;
    for (int i = 0; i < count; ++i) {
        code_bit(encoder, model, random.chance(chance));
    }
    const double bytes = count * -(chance * std::log2(chance) + (1 - chance) * std::log2(1 - chance)) / 8;
    EXPECT_NEAR(static_cast<double>(std::move(encoder).finish().size()), bytes, 0.03 * bytes);
}

}  // namespace
}  // namespace ghostnote::testing
