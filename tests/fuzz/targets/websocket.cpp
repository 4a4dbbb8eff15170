#include "server/net/browser_transport.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

/// What a page could send, in pieces whose size the first byte gives.
void fuzz(ByteView input) {
    ByteReader reader(input);
    const std::size_t piece = 1 + reader.u8();
    const Catalogue catalogue;
    Counters counters;
    ServerSession session(catalogue, counters, {.server_ports = rtsp::no_ports}, Instant());
    BrowserTransport transport("accept", [](const webrtc::Offer&) { return nullptr; });
    for (bool is_open = true; is_open && !reader.rest().empty();) {
        const ByteView bytes = reader.take(std::min(piece, reader.rest().size()));
        is_open = transport.receive(text_of(bytes), session, Instant());
        require(!is_open || !transport.has_failed());
        std::string output;
        session.poll_answer(Instant(), output);
        transport.frame(output, !is_open);
        require(is_open || output.ends_with(std::string_view("\x88\0", 2)));
    }
}

}  // namespace ghostnote::testing
