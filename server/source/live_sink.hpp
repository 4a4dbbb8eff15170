#pragma once

#include <span>
#include <string>

#include "common/base/credits.hpp"

namespace ghostnote {

/// Takes the sound of a live input as it comes. One thread at a time calls `write`, and any thread the rest.
class LiveSink {
public:
    LiveSink() = default;
    LiveSink(const LiveSink&) = delete;
    LiveSink& operator=(const LiveSink&) = delete;
    virtual ~LiveSink() = default;

    /// 1 or 2. It never changes, whatever the source has.
    [[nodiscard]] virtual int channels() const = 0;

    /// Takes any whole number of finite samples at `sample_rate`. It waits while the sink is full, which paces a source
    /// that is faster than real time. False once the sink takes no more, because the server is stopping.
    virtual bool write(std::span<const float> interleaved) = 0;

    /// The source has left, and what it wrote is to be played to its end. It or another may write again later.
    virtual void end_of_source() = 0;

    /// Names the music from the next sample that is written. The texts are `printable`, of at most `max_title_bytes`.
    virtual void set_title(std::string title, Credits credits) = 0;
};

}  // namespace ghostnote
