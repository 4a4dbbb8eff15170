#include "client/session/play_queue.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// The network may be back by the next stream's turn, so a failure before then does not count.
constexpr auto retry_interval = 5s;

/// A stream that cannot be fetched ahead is started this long before its turn.
constexpr SampleIndex late_start_samples = sample_rate * 6 / 10;

std::string name_of(const rtsp::Url& url) {
    return std::string(rtsp::without_query(rtsp::write(url)));
}

}  // namespace

PlayQueue::PlayQueue(rtsp::Url url, const ClientSettings& settings, Instant now)
    : settings_(settings), url_(url), name_(name_of(url)) {
    current_ = std::make_unique<ClientSession>(std::move(url), settings, now);
    settings_.start = 0;
}

PlayQueue::PlayQueue(std::string name, const sdp::Description& description, const ClientSettings& settings, Instant now)
    : settings_(settings),
      current_(std::make_unique<ClientSession>(description, settings, now)),
      name_(std::move(name)) {}

void PlayQueue::add(rtsp::Url url) {
    if (urls_.size() < max_waiting) {
        urls_.push_back(std::move(url));
    }
}

void PlayQueue::skip(Instant now) {
    if (!urls_.empty()) {
        move_on(now);
    }
}

void PlayQueue::set_paused(bool paused) {
    paused_ = paused;
    current_->set_paused(paused);
}

void PlayQueue::leave(Instant now) {
    urls_.clear();
    next_.reset();
    current_->leave(now);
}

void PlayQueue::advance(Instant now) {
    if (is_time_to_move_on()) {
        move_on(now);
    }
    current_->advance(now);
    if (urls_.empty() || !current_->holds_rest()) {
        next_.reset();  // A seek may have taken the network back.
        next_attempt_ = never;
    } else {
        fetch_next(now);
    }
}

bool PlayQueue::is_time_to_move_on() const {
    return !urls_.empty() && (current_->is_finished() || current_->failure());
}

void PlayQueue::move_on(Instant now) {
    if (const auto& failure = current_->failure()) {
        skipped_.push_back(fmt::format("{}: {}", name_, *failure));
    }
    previous_url_ = url_;
    replace_current(next_ && !next_->failure() ? std::move(next_) : open(urls_.front(), now), urls_.front());
    current_->hurry(now);
    urls_.pop_front();
    ++index_;
}

void PlayQueue::go_back(Instant now) {
    if (const auto url = std::exchange(previous_url_, std::nullopt)) {
        urls_.push_front(url_);
        replace_current(open(*url, now), *url);
        --index_;
    }
}

void PlayQueue::replace_current(std::unique_ptr<ClientSession> session, rtsp::Url url) {
    earlier_ = stats();
    current_ = std::move(session);
    current_->set_paused(paused_);
    url_ = std::move(url);
    name_ = name_of(url_);
    next_.reset();
    next_attempt_ = never;
}

/// Otherwise one tunnel would make every stream that waits fail in turn.
std::unique_ptr<ClientSession> PlayQueue::open(const rtsp::Url& url, Instant now) const {
    ClientSettings settings = settings_;
    settings.server_is_known = url.authority == url_.authority && url.tls == url_.tls && !current_->failure();
    return std::make_unique<ClientSession>(url, settings, now);
}

void PlayQueue::fetch_next(Instant now) {
    if (!next_ || (now >= next_attempt_ && !paused_)) {
        current_->give_up_network();
        next_ = open(urls_.front(), now);
        next_attempt_ = never;
    }
    next_->set_paused(paused_ || (next_->comes_in_real_time() && current_->samples_left() > late_start_samples));
    next_->advance(now);
    if (next_->failure()) {
        next_attempt_ = std::min<Instant>(next_attempt_, now + retry_interval);
    }
}

Instant PlayQueue::deadline() const {
    if (is_time_to_move_on() || (!next_ && !urls_.empty() && current_->holds_rest())) {
        return Instant::min();
    }
    return std::min({current_->deadline(), next_ ? next_->deadline() : never, paused_ ? never : next_attempt_});
}

std::optional<std::string> PlayQueue::next_skipped() {
    if (skipped_.empty()) {
        return std::nullopt;
    }
    std::string line = std::move(skipped_.front());
    skipped_.pop_front();
    return line;
}

Stats PlayQueue::stats() const {
    Stats stats = current_->stats();
    return stats += earlier_;
}

}  // namespace ghostnote
