#include "common/conceal/repairing_decoder.hpp"

#include <algorithm>

#include "common/codec/opus.hpp"

namespace ghostnote {

class RepairingDecoder::State {
public:
    Decoder decoder;
    Method method;
};

RepairingDecoder::RepairingDecoder(const DecoderSettings& settings)
    : state_(std::make_unique<State>(State{Decoder(settings.channels), settings.method})) {}
RepairingDecoder::RepairingDecoder(RepairingDecoder&&) noexcept = default;
RepairingDecoder& RepairingDecoder::operator=(RepairingDecoder&&) noexcept = default;
RepairingDecoder::~RepairingDecoder() = default;

Source RepairingDecoder::decode(FrameIndex, std::span<const ByteView> packets, const Guide&, std::span<float> out) {
    if (state_->decoder.decode(packets.front(), out)) {
        return Source::packet;
    }
    state_->decoder.conceal(out);
    if (state_->method == Method::silence) {
        std::ranges::fill(out, 0.0F);
        return Source::silence;
    }
    return Source::opus;
}

}  // namespace ghostnote
