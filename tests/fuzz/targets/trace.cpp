#include "common/loss/trace.hpp"

#include "common/base/error.hpp"
#include "common/loss/model.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    try {
        require(parse_trace(text_of(input)).lost.size() <= input.size());
    } catch (const Error&) {
        // Refused, as it should be.
    }
    try {
        const LossModel model = parse_loss_model(text_of(input));
        const auto* markov = std::get_if<MarkovLoss>(&model);
        require(markov == nullptr || (markov->good_to_bad >= 0 && markov->good_to_bad <= 1));
    } catch (const Error&) {
        // Likewise.
    }
}

}  // namespace ghostnote::testing
