#include "proto/srtp/session.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

/// The input is datagrams, each after a byte that gives its length. None is authentic as it is. If one can be
/// protected, it comes back whole or not at all, and never twice.
void fuzz(ByteView input) {
    srtp::Session sender(srtp::MasterKey{1}, srtp::MasterKey{2});
    srtp::Session receiver(srtp::MasterKey{2}, srtp::MasterKey{1});
    for (ByteReader reader(input); !reader.rest().empty();) {
        const std::size_t size = reader.u8();
        const ByteView plain = reader.take(size);
        Bytes datagram(plain.begin(), plain.end());
        require(!receiver.unprotect(datagram));
        if (sender.protect(datagram)) {
            Bytes replay = datagram;
            const auto received = receiver.unprotect(datagram);
            require(!received || std::ranges::equal(*received, plain));
            require(!receiver.unprotect(replay));
        }
    }
}

}  // namespace ghostnote::testing
