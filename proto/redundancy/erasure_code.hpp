#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/redundancy/repair.hpp"

// The erasure code: a linear code over GF(256) on a sliding window, in the manner of RFC 8681. A parity is a weighted
// sum of some of the packets before it, each with its length in front. The weights come from a Cauchy matrix, so any n
// parities bring back n packets that are members of them all.
//
// It protects any numbered packets: frames of audio, and units of description.
namespace ghostnote::redundancy {

/// The weight in a parity of the member that is `distance` before its carrier. It is never 0.
std::uint8_t coefficient(Kind kind, std::uint8_t key, int distance);

/// Adds a packet and its length, times `coefficient`, so that adding it again takes it out. The sum grows to fit.
void add_to_parity(ByteView packet, std::uint8_t coefficient, Bytes& sum);

/// The parity of the members, whose packets `packet_of` gives by number. Its body is `sum`.
template <typename PacketOf>
Repair make_parity(Kind kind, Members members, std::int64_t carrier, PacketOf packet_of, Bytes& sum) {
    const auto key = static_cast<std::uint8_t>(kind == Kind::coded_parity ? carrier % key_count : 0);
    sum.clear();
    for_each_member(members, carrier, [&](std::int64_t number) {
        add_to_parity(packet_of(number), coefficient(kind, key, static_cast<int>(carrier - number)), sum);
    });
    return {kind, members, sum, key};
}

/// Holds the latest parities, and solves them for the packets that are missing. Allocates only when constructed.
class ErasureDecoder {
public:
    /// A parity is forgotten when one comes whose carrier is this far from its own.
    static constexpr int kept_carriers = 2 * reach_frames;

    struct Rebuilt {
        std::int64_t number = 0;
        ByteView packet;           ///< Valid during the call only.
        std::int64_t carrier = 0;  ///< The latest among those of the parities that it took.
    };

    /// It has no use for a parity of longer packets.
    explicit ErasureDecoder(std::size_t most_packet_bytes);

    /// The numbers may be the receiver's own, and need not be the sender's.
    void add(const Repair& parity, std::int64_t carrier);

    /// Calls `take` with each packet that can now be rebuilt. `held` gives a packet by its number, or else no bytes.
    template <typename Held, typename Take>
    void solve(Held held, Take take) {
        for (Equation& equation : equations_) {
            for_each_member(equation.members, equation.carrier,
                            [&](std::int64_t number) { take_out(number, held(number), equation); });
        }
        while (const std::optional<Rebuilt> rebuilt = rebuild_next()) {
            take(*rebuilt);
        }
    }

    void clear();

private:
    /// A parity, less the members that are known.
    struct Equation {
        std::int64_t carrier = 0;
        Kind kind = Kind::xor_parity;
        std::uint8_t key = 0;
        Members members = 0;  ///< None once it is of no more use.
        Bytes sum;
    };

    void take_out(std::int64_t number, ByteView packet, Equation& equation);
    std::optional<Rebuilt> rebuild_next();

    std::size_t most_packet_bytes_;
    std::array<Equation, kept_carriers> equations_;
    std::int64_t latest_carrier_ = 0;
    bool changed_ = false;  ///< Since the equations were last found to have no solution.
    Bytes solution_;
};

}  // namespace ghostnote::redundancy
