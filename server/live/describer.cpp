#include "server/live/describer.hpp"

#include <algorithm>
#include <utility>

#include <boost/lockfree/spsc_queue.hpp>

#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

/// This far behind, even the radio's frames have been played, and it is quicker to lose the history than to catch up.
constexpr FrameIndex hopeless_frames = BroadcastSettings::radio_look_ahead_frames;

/// The trials take the levels to be rounded about as they will be.
constexpr int usual_level_step = 50;

}  // namespace

struct LiveDescriber::Queues {
    /// The radio hands over its whole look-ahead at once.
    static constexpr std::size_t capacity = 2048;

    struct Packet {
        FrameIndex frame = 0;
        Bytes bytes;
    };

    boost::lockfree::spsc_queue<Packet> packets{capacity};
    boost::lockfree::spsc_queue<LiveDescriptions> descriptions{capacity};
};

LiveDescriber::LiveDescriber(const BroadcastSettings& settings)
    : plan_(plan_descriptions(settings)),
      has_sections_(settings.has_sections()),
      queues_(std::make_unique<Queues>()),
      analyser_(plan_.analyser) {}

LiveDescriber::~LiveDescriber() = default;

void LiveDescriber::submit(FrameIndex frame, ByteView packet, FrameIndex due) {
    due_ = due;
    queues_->packets.push({frame, {packet.begin(), packet.end()}});  // If it is full, `work` finds the gap.
    wake();
}

std::optional<LiveDescriptions> LiveDescriber::take() {
    std::optional<LiveDescriptions> taken;
    queues_->descriptions.consume_one([&taken](LiveDescriptions& batch) { taken = std::move(batch); });
    return taken;
}

void LiveDescriber::wake() {
    woken_ = true;
    woken_.notify_one();
}

void LiveDescriber::wait() {
    woken_.wait(false);
    woken_ = false;
}

bool LiveDescriber::work() {
    Queues::Packet packet;
    if (!queues_->packets.pop(packet)) {
        return false;
    }
    const FrameIndex behind = due_ - packet.frame;
    if (behind > hopeless_frames || packet.frame != next_) {
        analyser_.reset();
    }
    next_ = packet.frame + 1;
    if (!analyser_) {
        // Units and sections begin on whole multiples of their lengths.
        if (behind > plan_.slack_frames / 2 || packet.frame % plan_.unit_frames() != 0) {
            return true;
        }
        analyser_.emplace(plan_.analyser);
        first_ = packet.frame;
        section_.frames.clear();
    }
    analyser_->push(packet.bytes);
    if (analyser_->is_ready()) {
        LiveDescriptions batch{.depth = affordable_depth(behind)};
        batch.described = analyser_->describe(
            batch.depth, [](const DescribedFrames& untried) { return scale_for(untried.frames, usual_level_step); });
        batch.described.first += first_;
        batch.codebook = analyser_->codebook();
        if (has_sections_) {
            add_to_section(batch);
        }
        queues_->descriptions.push(batch);
    }
    return true;
}

AnalysisDepth LiveDescriber::affordable_depth(FrameIndex behind) const {
    if (behind <= plan_.slack_frames / 3) {
        return AnalysisDepth::full;
    }
    return behind <= plan_.slack_frames * 2 / 3 ? AnalysisDepth::no_trials : AnalysisDepth::shallow;
}

/// A section whose start was passed over is not made.
void LiveDescriber::add_to_section(LiveDescriptions& batch) {
    constexpr std::size_t section_bytes = header_bitrate / 8 * section_frames / frames_per_second;
    const DescribedFrames& described = batch.described;
    section_.texture = described.texture ? described.texture : section_.texture;
    for (FrameIndex index = 0; index < std::ssize(described.frames); ++index) {
        const FrameIndex frame = described.first + index;
        if (frame % section_frames != std::ssize(section_.frames)) {
            continue;
        }
        section_.index = static_cast<std::uint32_t>(frame / section_frames);
        section_.frames.push_back(described.frames[index]);
        if (section_.frames.size() == section_frames) {
            batch.section = write_live_section(write_codebook(batch.codebook),
                                               write_section(quantise_to_fit(section_, section_bytes)));
            section_.frames.clear();
        }
    }
}

}  // namespace ghostnote
