#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "server/live/settings.hpp"

namespace ghostnote {

/// A batch of a broadcast's frames, as they were described.
struct LiveDescriptions {
    DescribedFrames described;
    AnalysisDepth depth = AnalysisDepth::full;
    Codebook codebook;
    Bytes section;  ///< The radio's part for the section that ends with this batch, if any does.
};

/// Runs an `Analyser` for a broadcast without ever holding up the music. One thread hands over packets and takes
/// descriptions, and neither call waits or locks. Another, or the same, does the work. The further that falls behind,
/// the less work each frame gets; in the end frames are passed over, and the analysis starts afresh.
class LiveDescriber {
public:
    explicit LiveDescriber(const BroadcastSettings& settings);
    LiveDescriber(const LiveDescriber&) = delete;
    LiveDescriber& operator=(const LiveDescriber&) = delete;
    ~LiveDescriber();

    /// Frames come in order. `due` is the latest frame that should have been heard by now.
    void submit(FrameIndex frame, ByteView packet, FrameIndex due);
    std::optional<LiveDescriptions> take();

    // These are for the thread that works.

    /// Hears the next frame, and describes what that makes ready. False if none is waiting.
    bool work();

    /// Waits until a frame may be waiting, or for `wake`.
    void wait();

    void wake();

private:
    struct Queues;

    [[nodiscard]] AnalysisDepth affordable_depth(FrameIndex behind) const;
    void add_to_section(LiveDescriptions& batch);

    DescriptionPlan plan_;
    bool has_sections_;
    std::unique_ptr<Queues> queues_;
    std::atomic<FrameIndex> due_ = 0;
    std::atomic<bool> woken_ = false;

    std::optional<Analyser> analyser_;
    FrameIndex first_ = 0;  ///< The analyser counts its frames from this one.
    FrameIndex next_ = 0;
    Section section_;
};

}  // namespace ghostnote
