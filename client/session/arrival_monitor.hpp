#pragma once

#include <optional>
#include <vector>

#include "client/receiver/receiver.hpp"
#include "proto/datagram.hpp"

// What a session keeps about the datagrams that reach it, apart from their sound.
namespace ghostnote {

/// Follows how far one stream has come on the wire, and when its sender was last heard.
class ArrivalMonitor {
public:
    /// A silence that is shorter than this is no outage.
    static constexpr std::chrono::milliseconds shortest_outage{300};

    /// The stream was asked for at `now`.
    explicit ArrivalMonitor(Instant now = {}, FrameIndex first_frame = 0)
        : latest_(now), latest_real_(now), end_frame_(first_frame) {}

    /// Notes a datagram that `receiver` has been given, or that a driver has withheld on purpose. If it ends an outage
    /// in which frames were sent, gives the first of them.
    std::optional<FrameIndex> note(const Datagram& datagram, const Receiver& receiver, bool is_withheld, Instant now);

    /// Says whether packets should be coming. Silence counts from when that began.
    void expect(bool expected, Instant now);

    /// When the sender will have been silent for `limit`. `Instant::min()` until `expect` has said that it should not
    /// be.
    [[nodiscard]] Instant silent_at(Instant::duration limit) const {
        return were_expected_ ? latest_ + limit : Instant::min();
    }

    /// The latest arrival, or when the stream or a burst of it was asked for, if that is later.
    [[nodiscard]] Instant latest() const { return latest_; }

    /// The same, without the datagrams that were withheld.
    [[nodiscard]] Instant latest_real() const { return latest_real_; }

    /// The frame after the newest.
    [[nodiscard]] FrameIndex end_frame() const { return end_frame_; }

    [[nodiscard]] bool has_any() const { return has_any_; }
    [[nodiscard]] bool has_bye() const { return has_bye_; }

private:
    Instant latest_;
    Instant latest_real_;
    FrameIndex end_frame_;
    bool has_any_ = false;
    bool has_bye_ = false;
    bool were_expected_ = true;
};

/// Keeps the datagrams that overtake the answer to PLAY, which says where they belong. Allocates only when constructed.
class EarlyDatagrams {
public:
    /// This many are sent in the 5 s that the answer may take, with redundancy. Any more are dropped.
    static constexpr std::size_t capacity = 512;

    EarlyDatagrams();

    void keep(Datagram datagram);
    void clear();

    /// In the order in which they came, and valid until `clear`.
    [[nodiscard]] std::span<const Datagram> all() const { return datagrams_; }

private:
    std::vector<Datagram> datagrams_;
    Bytes payloads_;  ///< What they point into.
};

}  // namespace ghostnote
