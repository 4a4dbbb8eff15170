#include "client/driver/client.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "client/driver/link.hpp"
#include "client/receiver/loss_gate.hpp"
#include "client/receiver/receiver.hpp"
#include "client/session/dialogue.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds longest_sleep{100};
constexpr std::chrono::seconds teardown_limit{2};

/// Far more than a system holds for a socket, so only a flood reaches it, and a flood cannot stop the music.
constexpr int max_datagrams_between_frames = 8192;

double seconds(std::chrono::duration<double> duration) {
    return duration.count();
}

/// Runs work whose `Error` gives only a cause, and adds the URL.
template <typename Work>
void naming(const std::string& url, Work work) {
    try {
        work();
    } catch (const Error& error) {
        throw StreamError("{}: {}", url, error.what());
    }
}

/// The RTSP connection: a `Dialogue` on real sockets. Each `Error` gives only a cause.
struct Control {
    Control(const rtsp::Url& url, Instant deadline) : link(url.authority, deadline), dialogue(url) {}

    void exchange() {
        link.send(dialogue.take_output());
        const std::string_view bytes = link.read();
        try {
            if (!garbled) {
                dialogue.feed(bytes);
            }
        } catch (const Error&) {
            garbled = true;
            throw;
        }
    }

    void await_answers(std::chrono::milliseconds limit) {
        const Instant deadline = Clock::now() + limit;
        for (exchange(); dialogue.awaits_answer(); exchange()) {
            if (!link.connected()) {
                throw Error("the server closed the connection");
            }
            if (Clock::now() >= deadline) {
                throw Error("the server did not answer in {:g} s", seconds(limit));
            }
            link.wait(deadline, ServerLink::Wake::on_connection);
        }
    }

    ServerLink link;
    Dialogue dialogue;
    bool garbled = false;  ///< The dialogue has thrown, so what comes after is dropped.
};

/// Drives a `Receiver` from the answer to PLAY on.
class Playback {
public:
    Playback(Control& control, const ClientSettings& settings, std::string url)
        : control_(control),
          settings_(settings),
          url_(std::move(url)),
          gate_(control.dialogue.stream(), settings.loss),
          receiver_(control.dialogue.stream(), settings.receiver, start_) {}

    void run(const PlayHooks& hooks) {
        while (!receiver_.finished() && !(hooks.should_stop && hooks.should_stop())) {
            // The time is read first: whatever came before it is handed over before a frame is played.
            const Instant now = Clock::now();
            take_datagrams(now);
            converse(now, hooks.warn);
            check_server(now);
            if (!play_frame(now, hooks)) {
                const Instant due = last_heard_ ? receiver_.deadline() : never;
                control_.link.wait(std::min<Instant>(due, now + longest_sleep), ServerLink::Wake::on_anything);
            }
        }
        if (receiver_.finished() && receiver_.cut_short()) {
            throw StreamError("{}: the server went away after {:.1f} s of {:.1f}", url_,
                              static_cast<double>(receiver_.position()) / sample_rate, receiver_.facts().seconds());
        }
    }

    [[nodiscard]] Stats stats() const {
        Stats stats = receiver_.stats();
        stats.ignored += strangers_;
        stats.bytes = control_.dialogue.sent().value_or(stats.bytes);
        return stats;
    }

private:
    void take_datagrams(Instant now) {
        for (int count = 0; count < max_datagrams_between_frames; ++count) {
            const auto arrival = control_.link.receive();
            if (!arrival) {
                return;
            }
            if (!arrival->from_server) {
                ++strangers_;
                continue;
            }
            last_heard_ = now;
            if (!gate_.drops(arrival->bytes)) {
                receiver_.receive(arrival->bytes, now);
            }
        }
    }

    void converse(Instant now, const Warn& warn) {
        Dialogue& dialogue = control_.dialogue;
        while (const auto number = receiver_.take_wanted_part()) {
            dialogue.request_part(*number);
        }
        if (now >= last_keep_alive_ + dialogue.keep_alive_interval()) {
            last_keep_alive_ = now;
            dialogue.keep_alive();
        }
        try {
            control_.exchange();
        } catch (const Error& error) {
            warn_once(warn, error.what());
        }
        while (const auto part = dialogue.take_part()) {
            const PartStatus status = receiver_.receive_part(part->number, part->bytes, now);
            if (is_bad(status)) {
                warn_once(warn, fmt::format("part {} of the header is of no use: {}", part->number,
                                            part->bytes.empty() ? "the server refused it" : describe(status)));
            }
        }
    }

    void warn_once(const Warn& warn, std::string_view cause) {
        if (warn && !std::exchange(warned_, true)) {
            warn(fmt::format("{}: {}; losses may be repaired less well", url_, cause));
        }
    }

    void check_server(Instant now) {
        if (!control_.link.connected()) {
            if (!last_heard_) {
                throw StreamError("{}: the server closed the connection", url_);
            }
            receiver_.disconnect(now);
        } else if (!last_heard_ && now >= start_ + settings_.answer_limit) {
            throw StreamError("{}: no audio came in {:g} s; a firewall or NAT may be blocking UDP", url_,
                              seconds(settings_.answer_limit));
        } else if (last_heard_ &&
                   now >= *last_heard_ + settings_.receiver.buffer.value_or(default_buffer) + settings_.silence_limit) {
            throw StreamError("{}: the server went silent for {:g} s", url_, seconds(settings_.silence_limit));
        }
    }

    /// Nothing is played until UDP has been seen to get through.
    bool play_frame(Instant now, const PlayHooks& hooks) {
        const auto samples = last_heard_ ? receiver_.play(now) : std::nullopt;
        if (samples) {
            hooks.sink(*samples);
            if (hooks.on_frame) {
                hooks.on_frame(receiver_.position(), receiver_.stats());
            }
        }
        return samples.has_value();
    }

    Control& control_;
    const ClientSettings& settings_;
    std::string url_;
    Instant start_ = Clock::now();
    LossGate gate_;
    Receiver receiver_;

    std::optional<Instant> last_heard_;
    Instant last_keep_alive_ = start_;
    std::int64_t strangers_ = 0;
    bool warned_ = false;
};

}  // namespace

class Client::State {
public:
    State(const rtsp::Url& url, ClientSettings settings)
        : url_(rtsp::write(url)), settings_(std::move(settings)), control_(url, Clock::now() + settings_.answer_limit) {
        control_.dialogue.describe();
        control_.await_answers(settings_.answer_limit);
    }

    [[nodiscard]] const sdp::Description& description() const { return control_.dialogue.stream().description; }
    [[nodiscard]] Stats stats() const { return playback_ ? playback_->stats() : Stats(); }

    void play(const PlayHooks& hooks) {
        naming(url_, [this] {
            control_.dialogue.setup(control_.link.ports());
            control_.await_answers(settings_.answer_limit);
            control_.dialogue.play();
            control_.await_answers(settings_.answer_limit);
        });
        playback_.emplace(control_, settings_, url_).run(hooks);
        try {
            control_.dialogue.teardown();
            control_.await_answers(teardown_limit);
        } catch (const Error&) {
            // The music is over, and closing the connection ends the session just as well.
        }
    }

private:
    std::string url_;
    ClientSettings settings_;
    Control control_;
    std::optional<Playback> playback_;
};

Client::Client(std::string_view url, const ClientSettings& settings) {
    naming(printable(url), [&] {
        const auto parsed = rtsp::parse_url(url);
        if (!parsed) {
            throw Error("this is not a URL of the form rtsp://HOST:PORT/NAME");
        }
        state_ = std::make_unique<State>(*parsed, settings);
    });
}

Client::~Client() = default;

const sdp::Description& Client::description() const {
    return state_->description();
}

void Client::play(const PlayHooks& hooks) {
    state_->play(hooks);
}

Stats Client::stats() const {
    return state_->stats();
}

}  // namespace ghostnote
