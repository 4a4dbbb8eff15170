#pragma once

#include <functional>
#include <optional>
#include <string>

#include "proto/rtsp/url.hpp"
#include "server/session/statistics.hpp"
#include "server/source/stream_source.hpp"
#include "server/status/invitation.hpp"

// The JSON that the status page and the listener's page show.
namespace ghostnote {

/// Listeners beyond these are only counted. Those that lose the most are shown.
inline constexpr std::size_t max_shown_listeners = 100;

/// Neither page lists more tracks than this.
inline constexpr std::size_t max_shown_tracks = 10'000;

/// Gives what is on offer, with no more tracks than it is asked for.
using CatalogueSummariser = std::function<CatalogueSummary(std::size_t)>;

struct StatusContext {
    rtsp::Authority rtsp;             ///< For the streams' URLs.
    std::optional<std::string> loss;  ///< The model that is set, or "none". Empty if the control is off.
    bool tls = false;

    /// What a listener adds to a stream's URL. Set only if the page is opened by another token, the operator's.
    std::optional<std::string> listener_query;
};

std::string write_status(const ServerStatus& status, const StatusContext& context,
                         const std::optional<BroadcastHealth>& health = std::nullopt);
std::string write_tracks(const CatalogueSummary& catalogue, const StatusContext& context, const Invitation& invitation);

/// For the listener's page.
std::string write_streams(const CatalogueSummary& catalogue);

/// What a stream that is ready holds around a frame: its cue, and the hits of four sections, or of a live input the
/// latest.
std::string write_timeline(const StreamSource& source, FrameIndex frame);

}  // namespace ghostnote
