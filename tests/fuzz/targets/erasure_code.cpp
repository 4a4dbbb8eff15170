#include "proto/redundancy/erasure_code.hpp"

#include <map>

#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {
namespace {

using redundancy::ErasureDecoder;

constexpr std::size_t longest_packet_bytes = 32;

/// Any parity at any carrier, with any packets held, gives only packets that are missing and that fit.
void solve_anything(ByteReader in) {
    ErasureDecoder decoder(longest_packet_bytes);
    std::map<std::int64_t, Bytes> held;
    for (std::int64_t carrier = 0; !in.rest().empty();) {
        carrier += in.u8() % 64 - 24;
        const ByteView packet = in.take(in.u8() % (2 * longest_packet_bytes));
        held[carrier].assign(packet.begin(), packet.end());
        const auto repair = redundancy::parse(in.take(in.u8() % (2 * longest_packet_bytes)));
        if (repair && repair->kind != redundancy::Kind::copy) {
            decoder.add(*repair, carrier);
        }
        decoder.solve([&](std::int64_t number) { return ByteView(held[number]); },
                      [&](const ErasureDecoder::Rebuilt& rebuilt) {
                          require(held[rebuilt.number].empty() && rebuilt.packet.size() <= longest_packet_bytes);
                          held[rebuilt.number].assign(rebuilt.packet.begin(), rebuilt.packet.end());
                      });
    }
}

/// Whatever the members and the losses, what true parities rebuild is what was sent.
void solve_true_parities(ByteReader in) {
    ErasureDecoder decoder(longest_packet_bytes);
    std::map<std::int64_t, Bytes> sent;
    std::map<std::int64_t, Bytes> held;
    Bytes sum;
    for (std::int64_t carrier = 0; !in.rest().empty(); ++carrier) {
        const std::uint8_t move = in.u8();
        const ByteView packet = in.take(move / 4 % longest_packet_bytes);
        sent[carrier].assign(packet.begin(), packet.end());
        sent[carrier].push_back(move);
        held[carrier] = move % 2 == 0 ? sent[carrier] : Bytes();
        if (const redundancy::Members members = in.u8(); carrier >= redundancy::reach_frames && members != 0) {
            const auto kind = move / 2 % 2 == 0 ? redundancy::Kind::coded_parity : redundancy::Kind::xor_parity;
            const auto packet_of = [&](std::int64_t number) { return ByteView(sent.at(number)); };
            decoder.add(redundancy::make_parity(kind, members, carrier, packet_of, sum), carrier);
        }
        decoder.solve([&](std::int64_t number) { return ByteView(held[number]); },
                      [&](const ErasureDecoder::Rebuilt& rebuilt) {
                          require(std::ranges::equal(rebuilt.packet, sent.at(rebuilt.number)));
                          held[rebuilt.number] = sent.at(rebuilt.number);
                      });
    }
}

}  // namespace

void fuzz(ByteView input) {
    solve_anything(ByteReader(input));
    solve_true_parities(ByteReader(input));
}

}  // namespace ghostnote::testing
