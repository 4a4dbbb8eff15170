#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "client/session/client_session.hpp"

namespace ghostnote {

/// Plays streams one after another, each through a `ClientSession` of its own. Once all that is left of one has
/// arrived, the network passes to the next, which fills its reserve meanwhile and so can follow without a gap. A driver
/// thus never needs more than one connection: it hands what arrives to the session that is `online`, and does its
/// tasks.
///
/// A stream that fails is reported and passed over, unless it is the last. Then its failure is the queue's.
class PlayQueue {
public:
    /// How many streams may wait.
    static constexpr std::size_t max_waiting = 10'000;

    /// `ClientSettings::start` is for the first stream only, and `ReceiverSettings::max_samples` is for each.
    PlayQueue(rtsp::Url url, const ClientSettings& settings, Instant now);

    /// For a stream with no server, which none can follow. `name` is for messages.
    PlayQueue(std::string name, const sdp::Description& description, const ClientSettings& settings, Instant now);

    /// Does nothing if `max_waiting` wait already.
    void add(rtsp::Url url);

    /// Goes on with the next stream at once, if there is one.
    void skip(Instant now);

    /// Opens the stream before the current one again, which then waits for its turn. It can go back only one.
    void go_back(Instant now);
    void set_paused(bool paused);

    /// As `ClientSession::leave`. No other stream follows.
    void leave(Instant now);

    /// Advances the sessions, and goes on to the next stream if this one is over.
    void advance(Instant now);

    /// When `advance` next has something to do.
    [[nodiscard]] Instant deadline() const;

    /// The session whose sound is played. It changes in `advance` and in `skip`.
    [[nodiscard]] ClientSession& current() { return *current_; }
    [[nodiscard]] const ClientSession& current() const { return *current_; }
    [[nodiscard]] ClientSession& online() { return next_ ? *next_ : *current_; }

    /// The current stream's place, from 0, and its URL without the token.
    [[nodiscard]] std::size_t index() const { return index_; }
    [[nodiscard]] const std::string& name() const { return name_; }

    [[nodiscard]] std::size_t waiting() const { return urls_.size(); }
    [[nodiscard]] bool is_finished() const { return urls_.empty() && current_->is_finished(); }
    [[nodiscard]] bool has_failed() const { return urls_.empty() && current_->failure(); }

    /// The failure of a stream that has been passed over, as one line that begins with its name.
    std::optional<std::string> next_skipped();

    /// Of all the streams so far.
    [[nodiscard]] Stats stats() const;

private:
    [[nodiscard]] bool is_time_to_move_on() const;
    void move_on(Instant now);
    void fetch_next(Instant now);
    [[nodiscard]] std::unique_ptr<ClientSession> open(const rtsp::Url& url, Instant now) const;
    void replace_current(std::unique_ptr<ClientSession> session, rtsp::Url url);

    ClientSettings settings_;
    std::unique_ptr<ClientSession> current_;
    rtsp::Url url_;
    std::optional<rtsp::Url> previous_url_;
    std::string name_;
    std::size_t index_ = 0;
    bool paused_ = false;

    std::deque<rtsp::Url> urls_;
    std::unique_ptr<ClientSession> next_;  ///< For the first of those, while it has the network.
    Instant next_attempt_ = never;         ///< Set while that one has failed, and waits to be tried again.

    Stats earlier_;
    std::deque<std::string> skipped_;
};

}  // namespace ghostnote
