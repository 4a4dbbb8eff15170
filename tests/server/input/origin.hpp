#pragma once

#include <cstdlib>
#include <string>

#include "tests/support/caller.hpp"

namespace ghostnote::testing {

/// A server of a stream to relay, for which the test speaks.
class Origin {
public:
    Origin() {
        ::setenv("no_proxy", "*", 1);
        ::listen(listener_.number(), 8);
    }

    [[nodiscard]] std::string authority() const { return fmt::format("127.0.0.1:{}", listener_.port()); }

    /// Ends the last connection, waits for the next request, sends `reply`, and returns the request's head.
    std::string answer(std::string_view reply) {
        hang_up();
        peer_ = Descriptor(::accept4(listener_.number(), nullptr, nullptr, SOCK_CLOEXEC));
        std::string head;
        for (char letter = 0; !head.ends_with("\r\n\r\n") && ::recv(peer_.number(), &letter, 1, 0) == 1;) {
            head += letter;
        }
        send(reply);
        return head;
    }

    void send(std::string_view bytes) const { ::send(peer_.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL); }
    void hang_up() { peer_.close(); }

private:
    Socket listener_{SOCK_STREAM};
    Descriptor peer_;
};

}  // namespace ghostnote::testing
