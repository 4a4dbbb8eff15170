#include "server/dtls/association.hpp"

// What stands in for DTLS in a build without encryption, where no identity and so no association can be made.
namespace ghostnote::dtls {

class Association::State {};

Identity make_identity() {
    return {tls::make_context()};
}

Association::Association(const Identity& /*identity*/, const webrtc::Fingerprint& /*peer*/) {}
Association::~Association() = default;

void Association::receive(ByteView /*datagram*/) {}
void Association::retransmit() {}
void Association::close() {}

Bytes Association::take_output() {
    return {};
}

std::optional<SrtpKeys> Association::take_keys() {
    return std::nullopt;
}

bool Association::has_ended() const {
    return true;
}

}  // namespace ghostnote::dtls
