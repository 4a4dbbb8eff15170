#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "proto/header/cue.hpp"
#include "proto/in_band/messages.hpp"
#include "proto/in_band/padding.hpp"
#include "server/live/describer.hpp"

namespace ghostnote {

/// Decides what goes in each packet's padding, within the descriptions' bit rate. A unit goes as soon as it is made, so
/// that a burst of loss seldom takes a frame and its description together. Parities follow for as long as the unit
/// can be of use. The codebook, the texture model and the title go when they change, and over and over for listeners
/// who missed them.
class DescriptionPacker {
public:
    explicit DescriptionPacker(const DescriptionPlan& plan);

    void add(const LiveDescriptions& batch) { waiting_.push_back(batch); }

    /// From the next carrier on.
    void set_cue(const Cue& cue);

    /// A long cue is left out if it would make a packet and its padding longer than this.
    static constexpr std::size_t max_payload_bytes = 1300;

    /// Carriers come in order.
    Bytes padding_for(FrameIndex carrier, std::size_t packet_bytes);

private:
    struct Message {
        in_band::ExtensionId id = in_band::ExtensionId::unit;
        Bytes body;
    };

    struct SentUnit {
        FrameIndex first = 0;
        Bytes code;
    };

    void note_models(const LiveDescriptions& batch);
    void add_units(FrameIndex carrier);
    void add_parity(FrameIndex carrier);
    void add_update(FrameIndex carrier, std::size_t packet_bytes);
    void repeat_in_turn(FrameIndex carrier);
    bool try_to_add(in_band::ExtensionId id, Bytes body);

    DescriptionPlan plan_;
    double most_saved_;  ///< In bytes. The more is saved, the finer the levels are rounded.
    double saved_;

    std::deque<LiveDescriptions> waiting_;
    std::deque<SentUnit> sent_;
    Codebook codebook_;
    std::optional<CompactTexture> texture_;
    Bytes cue_;
    bool is_cue_new_ = false;  ///< It has been sent only once.
    std::deque<Bytes> updates_;
    std::vector<Message> messages_;  ///< For the present carrier.
};

}  // namespace ghostnote
