#include "proto/srtp/session.hpp"

#include <algorithm>
#include <array>
#include <new>

#include <arpa/inet.h>
#include <openssl/crypto.h>
#include <srtp2/srtp.h>
#include <sys/random.h>
#include <unistd.h>

#include "proto/rtcp/compound.hpp"
#include "proto/rtp/packet.hpp"
#include "proto/srtp/libsrtp/ciphers.hpp"

namespace ghostnote::srtp {
namespace {

/// The least that libsrtp2 allows.
constexpr int send_window_packets = 64;

constexpr std::size_t hmac_tag_bytes = 10;

/// How many more rollovers than expected a receiver tries, before it takes a packet for a forgery.
constexpr std::uint32_t max_missed_rollovers = 2;

/// The fields that protection leaves readable.
struct ClearHeader {
    bool is_rtcp = false;
    bool is_probe = false;
    std::uint16_t sequence = 0;
    std::uint32_t ssrc = 0;
};

std::optional<ClearHeader> clear_header_of(ByteView datagram) {
    ByteReader reader(datagram);
    ClearHeader header{.is_rtcp = rtcp::is_rtcp(datagram)};
    header.is_probe = (reader.u16() & 0xffU) == rtp::probe_payload_type;
    header.sequence = reader.u16();
    reader.take(header.is_rtcp ? 0 : sizeof(rtp::Timestamp));
    header.ssrc = reader.u32();
    return reader.ok() ? std::optional(header) : std::nullopt;
}

/// libsrtp2 needs a datagram to be aligned and to have room behind it, and spoils one that it refuses.
struct Scratch {
    alignas(std::uint32_t) std::array<std::uint8_t, max_datagram_bytes + SRTP_MAX_TRAILER_LEN + 4> bytes;
    int size = 0;

    bool apply(srtp_err_status_t (*function)(srtp_t, void*, int*), srtp_t context, ByteView datagram) {
        std::ranges::copy(datagram, bytes.begin());
        size = static_cast<int>(datagram.size());
        return function(context, bytes.data(), &size) == srtp_err_status_ok;
    }

    [[nodiscard]] ByteView result() const { return ByteView(bytes).first(size); }
};

/// SSRCs that follow each other, perhaps across the wrap.
struct SsrcRange {
    std::uint32_t first = 0;
    std::uint32_t last = 0;

    [[nodiscard]] bool holds(std::uint32_t ssrc) const { return ssrc - first <= last - first; }

    void extend_to(std::uint32_t ssrc) {
        if (!holds(ssrc)) {
            (ssrc - last < first - ssrc ? last : first) = ssrc;
        }
    }
};

/// A key, libsrtp2's context for it, and the SSRCs that the context holds.
class Direction {
public:
    struct Source {
        std::uint32_t ssrc = 0;
        std::optional<std::uint64_t> index;  ///< The last one sent: the rollover counter, and then the sequence number.
    };

    Direction(ByteView key, Suite chosen, srtp_ssrc_type_t type) : suite_(chosen) {
        std::ranges::copy(key.first(std::min(key.size(), key_.size())), key_.begin());
        const srtp_policy_t policy = policy_for({type, 0});
        if (key.size() != key_bytes + salt_bytes(chosen) || !start_library() ||
            srtp_create(&context_, &policy) != srtp_err_status_ok) {
            context_ = nullptr;
        }
    }
    Direction(const Direction&) = delete;
    Direction& operator=(const Direction&) = delete;

    ~Direction() {
        if (context_ != nullptr) {
            srtp_dealloc(context_);
        }
        OPENSSL_cleanse(key_.data(), key_.size());
    }

    [[nodiscard]] srtp_t context() const { return context_; }

    /// Null if the context does not hold it.
    Source* find(std::uint32_t ssrc) {
        const auto held = std::span(sources_).first(count_);
        const auto source = std::ranges::find(held, ssrc, &Source::ssrc);
        return source != held.end() ? &*source : nullptr;
    }

    [[nodiscard]] bool can_add(std::uint32_t ssrc) const {
        return context_ != nullptr && !(forgotten_ && forgotten_->holds(ssrc));
    }

    /// Makes a datagram's SSRC the one that was used last. If it is new and there is no room, the one that has been
    /// idle the longest is forgotten.
    Source& use(const ClearHeader& header) {
        if (header.is_probe && !probe_ssrc_) {
            probe_ssrc_ = header.ssrc;
        }
        Source* source = find(header.ssrc);
        if (source == nullptr) {
            source = count_ < sources_.size() ? &sources_[count_++] : &forget_one();
            *source = {header.ssrc};
        }
        std::rotate(sources_.data(), source, source + 1);
        return sources_.front();
    }

    /// libsrtp2 adds an SSRC by itself, but only with a rollover counter of 0.
    bool add_stream(std::uint32_t ssrc) {
        const srtp_policy_t policy = policy_for({ssrc_specific, ssrc});
        return srtp_add_stream(context_, &policy) == srtp_err_status_ok;
    }

    void remove_stream(std::uint32_t ssrc) { srtp_remove_stream(context_, htonl(ssrc)); }

private:
    srtp_policy_t policy_for(srtp_ssrc_t ssrc) {
        srtp_policy_t policy{};
        for (srtp_crypto_policy_t* part : {&policy.rtp, &policy.rtcp}) {
            suite_ == Suite::aes_gcm ? srtp_crypto_policy_set_aes_gcm_128_16_auth(part)
                                     : srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(part);
        }
        policy.ssrc = ssrc;
        policy.key = key_.data();
        policy.window_size = ssrc.type == ssrc_any_outbound ? send_window_packets : replay_window_packets;
        return policy;
    }

    Source& forget_one() {
        Source& source = sources_[sources_.back().ssrc == probe_ssrc_ ? count_ - 2 : count_ - 1];
        remove_stream(source.ssrc);
        forgotten_ = forgotten_.value_or(SsrcRange{source.ssrc, source.ssrc});
        forgotten_->extend_to(source.ssrc);
        return source;
    }

    srtp_t context_ = nullptr;
    std::size_t count_ = 0;
    std::array<Source, max_sources + 1> sources_;  ///< The one that was used last is first.
    std::optional<std::uint32_t> probe_ssrc_;
    std::optional<SsrcRange> forgotten_;
    Suite suite_;
    std::array<std::uint8_t, key_bytes + salt_bytes(Suite::aes_cm_hmac_sha1)> key_{};
};

/// Calls `function` with a given rollover counter, where libsrtp2 would guess one. With 0 it still guesses.
bool apply_with_rollovers(srtp_err_status_t (*function)(srtp_t, void*, int*), srtp_t context, std::uint32_t ssrc,
                          std::uint32_t rollovers, ByteView datagram, Scratch& scratch) {
    const bool done = srtp_set_stream_roc(context, ssrc, rollovers) == srtp_err_status_ok &&
                      scratch.apply(function, context, datagram);
    srtp_set_stream_roc(context, ssrc, 0);
    return done;
}

}  // namespace

class Session::State {
public:
    State(ByteView send_key, ByteView receive_key, Suite chosen)
        : outbound_(send_key, chosen, ssrc_any_outbound),
          inbound_(receive_key, chosen, ssrc_any_inbound),
          least_bytes_(rtp::fixed_header_bytes + (chosen == Suite::aes_gcm ? rtp_overhead_bytes : hmac_tag_bytes)) {}

    bool protect(const ClearHeader& header, ByteView datagram, Scratch& scratch) {
        if (outbound_.find(header.ssrc) == nullptr && !outbound_.can_add(header.ssrc)) {
            return false;
        }
        Direction::Source& source = outbound_.use(header);
        return header.is_rtcp ? scratch.apply(srtp_protect_rtcp, outbound_.context(), datagram)
                              : protect_rtp(source, header.sequence, datagram, scratch);
    }

    bool unprotect(const ClearHeader& header, ByteView datagram, Scratch& scratch) {
        const bool is_known = inbound_.find(header.ssrc) != nullptr;
        if (datagram.size() < least_bytes_ || (!is_known && !inbound_.can_add(header.ssrc))) {
            return false;
        }
        const bool is_authentic =
            scratch.apply(header.is_rtcp ? srtp_unprotect_rtcp : srtp_unprotect, inbound_.context(), datagram) ||
            (!header.is_rtcp && (is_known ? unprotect_after_gap(header.ssrc, datagram, scratch)
                                          : unprotect_first_after_wrap(header.ssrc, datagram, scratch)));
        if (is_authentic) {
            inbound_.use(header);
        }
        return is_authentic;
    }

private:
    /// libsrtp2 would take a skip of more than half of the sequence numbers for a step back.
    bool protect_rtp(Direction::Source& source, std::uint16_t sequence, ByteView datagram, Scratch& scratch) {
        const std::uint64_t last = source.index.value_or(0);
        const auto step = static_cast<std::uint16_t>(sequence - last);
        if (source.index && static_cast<std::uint16_t>(last - sequence) < send_window_packets) {
            return false;
        }
        const auto rollovers = static_cast<std::uint32_t>((last + step) >> 16U);
        const bool done =
            step < 0x8000 || rollovers == 0
                ? scratch.apply(srtp_protect, outbound_.context(), datagram)
                : apply_with_rollovers(srtp_protect, outbound_.context(), source.ssrc, rollovers, datagram, scratch);
        if (done) {
            source.index = last + step;
        }
        return done;
    }

    bool unprotect_after_gap(std::uint32_t ssrc, ByteView datagram, Scratch& scratch) {
        std::uint32_t known = 0;
        srtp_get_stream_roc(inbound_.context(), ssrc, &known);
        for (std::uint32_t rollovers = std::max(known, 1U); rollovers <= known + max_missed_rollovers; ++rollovers) {
            if (apply_with_rollovers(srtp_unprotect, inbound_.context(), ssrc, rollovers, datagram, scratch)) {
                return true;
            }
        }
        return false;
    }

    /// For a stream whose packets from before the wrap were all lost.
    bool unprotect_first_after_wrap(std::uint32_t ssrc, ByteView datagram, Scratch& scratch) {
        const bool done = inbound_.add_stream(ssrc) &&
                          apply_with_rollovers(srtp_unprotect, inbound_.context(), ssrc, 1, datagram, scratch);
        if (!done) {
            inbound_.remove_stream(ssrc);
        }
        return done;
    }

    Direction outbound_;
    Direction inbound_;
    std::size_t least_bytes_;
};

bool is_built() {
    return true;
}

std::optional<Keys> random_keys() {
    Keys keys;
    return ::getentropy(&keys, sizeof keys) == 0 ? std::optional(keys) : std::nullopt;
}

Session::Session(ByteView send_key, ByteView receive_key, Suite chosen)
    : state_(new (std::nothrow) State(send_key, receive_key, chosen)) {}

Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

bool Session::protect(Bytes& buffer, std::size_t start) {
    const ByteView datagram = ByteView(buffer).subspan(start);
    const auto header = clear_header_of(datagram);
    Scratch scratch;
    const bool done =
        state_ && header &&
        datagram.size() + (header->is_rtcp ? rtcp_overhead_bytes : rtp_overhead_bytes) <= max_datagram_bytes &&
        state_->protect(*header, datagram, scratch);
    buffer.resize(start);
    if (done) {
        ByteWriter(buffer).append(scratch.result());
    }
    return done;
}

std::optional<ByteView> Session::unprotect(std::span<std::uint8_t> datagram) {
    const auto header = clear_header_of(datagram);
    Scratch scratch;
    if (!state_ || !header || datagram.size() > max_datagram_bytes || !state_->unprotect(*header, datagram, scratch)) {
        return std::nullopt;
    }
    std::ranges::copy(scratch.result(), datagram.begin());
    return datagram.first(scratch.size);
}

}  // namespace ghostnote::srtp
