#include "proto/webrtc/stun.hpp"

#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    if (const auto request = stun::parse_binding_request(input)) {
        require(!stun::is_signed_with(*request, "a password that no input knows"));
        require(stun::binding_success(*request, input.first(16), 1, "password").size() == 76);
    }
}

}  // namespace ghostnote::testing
