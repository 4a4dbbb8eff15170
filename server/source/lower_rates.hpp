#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "server/source/stream_source.hpp"

namespace ghostnote {

/// The frames of a source from `begin` up to `end`, decoded and encoded again at `bitrate`. Each packet holds the same
/// 20 ms as the original, and can stand in for it. Null if the source has yet to make them. It must not be plain.
std::shared_ptr<const Track> transcode(const StreamSource& source, int bitrate, FrameIndex begin, FrameIndex end);

/// A server's streams at lower bit rates. They are made in short runs when a listener first needs them, and shared.
/// Any thread may call.
class LowerRates {
public:
    static constexpr FrameIndex run_frames = 2 * frames_per_second;

    /// Beyond these, the runs that were used longest ago are dropped. They hold over two hours, in 256 MB at most.
    static constexpr std::size_t max_runs = 4096;

    /// Beyond these, a run is not made until it is asked for again.
    static constexpr std::size_t max_wanted = 256;

    /// Never waits. If the run is not made yet it gives nothing, and has that run and the next two made.
    std::optional<PacketRange> packets_at(const std::shared_ptr<const StreamSource>& source, int bitrate,
                                          FrameIndex frame);

    /// Makes the run that has been wanted longest. False if there is none.
    bool make_next();

    /// Makes runs as they are wanted, until `stop`.
    void work();
    void stop();

    /// How many runs have been made in all.
    [[nodiscard]] std::size_t made() const;

private:
    struct Key {
        std::weak_ptr<const StreamSource> source;
        int bitrate = 0;
        FrameIndex run = 0;

        bool operator<(const Key& other) const;
    };

    struct Run {
        std::shared_ptr<const Track> track;  ///< Null while it is wanted.
        std::list<Key>::iterator place;      ///< In `by_use_`, once it is made.
    };

    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::map<Key, Run> runs_;
    std::deque<Key> wanted_;
    std::list<Key> by_use_;  ///< The latest first.
    std::size_t made_ = 0;
    bool stopped_ = false;
};

}  // namespace ghostnote
