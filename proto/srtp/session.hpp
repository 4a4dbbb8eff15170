#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "common/base/bytes.hpp"
#include "proto/srtp/key.hpp"

// SRTP and SRTCP (RFC 3711), by libsrtp2. Nothing here throws.
namespace ghostnote::srtp {

/// False in a build without encryption, where there are no keys and a `Session` refuses every datagram.
bool is_built();

/// From the system's generator. Empty if that fails.
std::optional<Keys> random_keys();

/// What protection adds to a datagram, at most.
inline constexpr std::size_t rtp_overhead_bytes = 16;
inline constexpr std::size_t rtcp_overhead_bytes = 20;

/// A longer datagram, counted with its protection, is refused.
inline constexpr std::size_t max_datagram_bytes = 4096;

/// A packet is refused once one that was sent this many later under the same SSRC has come. A repeat has an SSRC and a
/// sequence number of its own, so the window must cover only reordering, however long the reserve is.
inline constexpr int replay_window_packets = 4096;

/// Each direction remembers this many SSRCs, and that of the probes.
inline constexpr std::size_t max_sources = 8;

/// Each stream under one key has the SSRC of the one before it and this much more, which leaves room for its repeats
/// and its redundancy.
inline constexpr std::uint32_t ssrc_step = 4;

/// One side's protection of all the RTP and RTCP of one SETUP. It allocates only for an SSRC that it does not know.
///
/// It never uses a nonce twice, and never accepts a datagram twice. To hold to that in bounded memory, it refuses for
/// good the SSRCs that it has forgotten, and all that lie between them. So a side's SSRCs must count up or down, and
/// must not be random.
class Session {
public:
    /// Each key is a master key and then a master salt. If libsrtp2 fails, the session refuses every datagram.
    Session(ByteView send_key, ByteView receive_key, Suite chosen = Suite::aes_gcm);
    Session(Session&& other) noexcept;
    Session& operator=(Session&& other) noexcept;
    ~Session();

    /// Protects the RTP or RTCP datagram that fills `buffer` from `start` on, and makes it longer. If it is refused,
    /// it is taken out of the buffer.
    ///
    /// An SSRC's sequence numbers must count up, and may skip any distance. One that equals the last, or is less than
    /// 64 behind it, is refused.
    bool protect(Bytes& buffer, std::size_t start = 0);

    /// The plain datagram, at the start of the given one. Empty if that was changed, replayed or not the peer's, and
    /// then it is left as it was. Up to 131,071 packets in a row may be lost, or 65,535 at the start of an SSRC.
    std::optional<ByteView> unprotect(std::span<std::uint8_t> datagram);

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote::srtp
