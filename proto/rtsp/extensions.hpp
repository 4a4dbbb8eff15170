#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "proto/rtp/time.hpp"
#include "proto/srtp/key.hpp"

// What Ghostnote's client and server add to RTSP. A player that does not ask sees none of it.
namespace ghostnote::rtsp {

/// The body of a GET_PARAMETER that asks for one part of the header. The answer's body is that part.
std::string write_part_request(std::size_t number);
std::optional<std::size_t> parse_part_request(std::string_view body);

/// A field of SETUP, by which Ghostnote's client makes itself known. If it offers to report arrivals, the answer has
/// the field too, and says what the server has granted.
inline constexpr std::string_view recover_field = "X-Ghostnote-Recover";

inline constexpr FrameIndex max_reserve_frames = 600 * frames_per_second;

/// What a listener wants beside the audio.
struct Recover {
    bool retransmission = false;
    bool redundancy = false;
    bool reports_arrivals = false;  ///< The server may then keep to what the path can carry. The next two need this.
    bool lower_rates = false;
    FrameIndex reserve_frames = 0;
    bool coded_parities = false;  ///< It can solve them, and so need not be given XOR.
    bool in_band = false;         ///< It takes a live input's descriptions from the padding of its packets.

    bool operator==(const Recover&) const = default;
};

/// Reads a list such as "nack;fec;ccfb;rates;reserve=3000;coded;in-band", and skips the words that it does not know.
Recover parse_recover(std::string_view text);
std::string write(const Recover& recover);

/// A field of the answer to a SETUP for RTP/SAVP, which is given only inside TLS.
inline constexpr std::string_view keys_field = "X-Ghostnote-Keys";

/// Reads suite=AEAD_AES_128_GCM;server=BASE64;client=BASE64. The two keys must differ.
std::optional<srtp::Keys> parse_keys(std::string_view text);
std::string write(const srtp::Keys& keys);

/// A field of the answer to PLAY on a live stream: the number of the frame that the first packet holds.
inline constexpr std::string_view frame_field = "X-Ghostnote-Frame";

/// A field of PLAY on a live stream, from a listener whose reserve reaches beyond the frame that is on the air.
inline constexpr std::string_view resume_field = "X-Ghostnote-Resume";

/// The first frame that it lacks. The timestamp shows whether the broadcast is still the one that it holds.
struct Resume {
    FrameIndex frame = 0;
    rtp::Timestamp timestamp;

    bool operator==(const Resume&) const = default;
};

std::optional<Resume> parse_resume(std::string_view text);
std::string write(const Resume& resume);

/// A field of the answer to TEARDOWN, for a client that has asked for parts.
inline constexpr std::string_view sent_field = "X-Ghostnote-Sent";

/// What a session has sent, without RTP, UDP and IP headers.
struct SentBytes {
    std::uint64_t audio = 0;
    std::uint64_t header = 0;
    std::uint64_t redundancy = 0;

    friend SentBytes operator+(const SentBytes& a, const SentBytes& b) {
        return {a.audio + b.audio, a.header + b.header, a.redundancy + b.redundancy};
    }
    bool operator==(const SentBytes&) const = default;
};

std::optional<SentBytes> parse_sent_bytes(std::string_view text);
std::string write(const SentBytes& bytes);

}  // namespace ghostnote::rtsp
