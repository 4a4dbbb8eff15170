#pragma once

#include <optional>

#include "server/session/delivery_meter.hpp"

namespace ghostnote {

/// What a stream of this bit rate takes of a link, in bytes a second, with its RTP, UDP and IP headers and its reports.
constexpr double wire_rate(int bitrate) {
    constexpr double header_bytes = 40;
    constexpr double report_bytes_a_second = 200;
    return bitrate / 8.0 + header_bytes * frames_per_second + report_bytes_a_second;
}

/// Decides how fast one listener may be sent to, from one `Round` after another. Rates are in bytes a second.
///
/// Loss alone is no sign of congestion on a radio link, so the first sign is delay:
/// - While no queue stands, the rate grows. When one does, it falls to a little under what arrives.
/// - A queue that this does not drain is another flow's, and to go on yielding would starve the listener. For a while
///   the rate then follows loss, as TCP's does.
/// - A link with hardly any queue shows its limit only by loss. When heavy loss lasts, a lower rate is tried. If the
///   loss goes, that was the limit. If it stays it is random, and the rate goes back.
class CongestionControl {
public:
    /// The rate stays within these multiples of the stream's own, and starts at the one between them.
    static constexpr double first_multiple = 4;
    static constexpr double max_multiple = 20;
    static constexpr double min_rate = 2500;

    /// A sender that `reads_ahead` uses all that it is allowed. Any other sends its audio on time whatever the rate.
    CongestionControl(double stream_rate, bool reads_ahead)
        : stream_rate_(stream_rate), reads_ahead_(reads_ahead), rate_(first_multiple * stream_rate) {}

    void update(const Round& round, Instant now);

    [[nodiscard]] double rate() const { return rate_; }

    /// What the path delivers when it is used in full. Empty until it has been.
    [[nodiscard]] std::optional<double> goodput() const { return goodput_; }

    /// Whether the last round showed neither a queue nor heavy loss. False until there has been one.
    [[nodiscard]] bool is_calm() const { return is_calm_; }

    /// Whether a queue has stood in the last few seconds.
    [[nodiscard]] bool is_congested(Instant now) const { return now < congested_until_; }

private:
    /// Rounds that follow each other, added up.
    struct Run {
        int rounds = 0;
        int packets = 0;
        int lost = 0;

        void add(const Round& round);
        [[nodiscard]] double loss() const { return static_cast<double>(lost) / packets; }
    };

    /// A try at a lower rate, to see whether the loss goes.
    struct Trial {
        double rate_before = 0;
        double loss_before = 0;
        Run run;
    };

    [[nodiscard]] double least_rate(const Round& round) const;
    void note_goodput(const Round& round, bool queued, bool backlogged);
    void drain(const Round& round);
    void compete(const Round& round);
    [[nodiscard]] bool has_excess_loss(const Round& round) const;
    bool finds_competitor(const Round& round, bool queued, Instant now);
    bool look_for_limit(const Round& round);
    void grow(const Round& round);

    double stream_rate_;
    bool reads_ahead_;
    double rate_;
    std::optional<double> goodput_;
    bool is_calm_ = false;
    bool was_overloaded_ = false;
    Instant congested_until_ = Instant::min();

    std::optional<int> calm_rounds_;  ///< Since the rate last fell. Empty until it has.
    double link_rate_ = 0;            ///< The limit that it fell for.
    double random_loss_ = 0;          ///< The share that is lost at any rate.
    double recent_loss_ = 0;
    Run lossy_;
    std::optional<Trial> trial_;

    unsigned signs_ = 0;  ///< A bit for each of the last rounds, set if it showed a sign of another flow.
    bool was_competing_ = false;
    double rate_before_queue_ = 0;
    Instant competes_until_ = Instant::min();
};

}  // namespace ghostnote
