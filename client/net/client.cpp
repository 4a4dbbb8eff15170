#include "client/net/client.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "client/net/link.hpp"
#include "client/playout/feed.hpp"
#include "client/session/bare_player.hpp"
#include "client/session/rtsp_player.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds longest_sleep{50};
constexpr std::chrono::milliseconds longest_doze = std::chrono::hours(1);

/// Far more than a system holds for a socket, so only a flood reaches them, and a flood cannot stop the music.
constexpr int max_datagrams_between_frames = 8192;
constexpr int max_reads_between_frames = 64;

/// Runs work whose `Error` gives only a cause, and adds the stream's name.
template <typename Work>
void naming(const std::string& name, Work work) {
    try {
        work();
    } catch (const Error& error) {
        throw StreamError("{}: {}", name, error.what());
    }
}

}  // namespace

struct Client::State {
    template <typename Address>
    State(std::string stream_name, const Address& address, ClientSettings client_settings)
        : name(std::move(stream_name)), settings(std::move(client_settings)), link(address) {}

    /// Runs the connection alone, with no music to play.
    template <typename Condition>
    void converse_until(Control& rtsp, Condition done) {
        for (speak(rtsp); !done() && !rtsp.ended(); speak(rtsp)) {
            link.wait(std::min<Instant>(rtsp.deadline(), Clock::now() + longest_sleep));
            const Instant now = Clock::now();
            take_datagrams(nullptr, now);
            hear(rtsp, now);
            rtsp.advance(0, now);
        }
    }

    void hear(Control& rtsp, Instant now) {
        if (link_status == Link::Status::connecting && link.status() == Link::Status::connected) {
            rtsp.connected(link.ports(), now);
        }
        std::string_view bytes;
        for (int count = 0; count < max_reads_between_frames && !(bytes = link.read()).empty(); ++count) {
            if (rtsp_player) {
                rtsp_player->feed(bytes, now);
            } else {
                rtsp.feed(bytes, {}, now);
            }
        }
        if (std::exchange(link_status, link.status()) != Link::Status::closed && link_status == Link::Status::closed) {
            rtsp.lose(link.cause(), now);
        }
    }

    void speak(Control& rtsp) {
        if (rtsp.is_set_up() && !rtsp.dialogue().transport().source.empty()) {
            link.set_source(rtsp.dialogue().transport().source);
        }
        while (const auto datagram = rtsp_player ? rtsp_player->take_datagram() : std::nullopt) {
            link.send_datagram(datagram->bytes, datagram->from_port, datagram->to_port);
        }
        const Control::Order order = rtsp.take_order();
        if (order == Control::Order::none) {
            link.send(rtsp.take_output());
            return;
        }
        order == Control::Order::connect ? link.connect() : link.close();
        link_status = link.status();
    }

    void take_datagrams(Player* taker, Instant now) {
        for (int count = 0; count < max_datagrams_between_frames; ++count) {
            const auto arrival = link.receive();
            if (!arrival) {
                return;
            }
            if (arrival->from_stranger) {
                ++strangers;
            } else if (taker != nullptr) {
                taker->receive(arrival->bytes, now);
            }
        }
    }

    void make_player(const PlayHooks& hooks) {
        settings.receiver.on_demand = hooks.playout != nullptr;
        if (!control) {
            player = &bare_player.emplace(description, settings, Clock::now());
            return;
        }
        const auto notify = [this, warn = hooks.warn](std::string_view news) {
            if (warn) {
                warn(fmt::format("{}: {}", name, news));
            }
        };
        player = &rtsp_player.emplace(*control, settings, notify, Clock::now());
    }

    [[nodiscard]] bool goes_on(const PlayHooks& hooks) const {
        return (hooks.ending == PlayHooks::Ending::stay || !player->finished()) &&
               !(hooks.should_stop && hooks.should_stop());
    }

    void take_turn(const PlayHooks& hooks) {
        // The time is read first: whatever came before it is handed over before a frame is played.
        const Instant now = Clock::now();
        take_datagrams(player, now);
        if (control) {
            hear(*control, now);
        }
        naming(name, [&] { player->advance(now); });
        if (control) {
            speak(*control);
        }
        const Instant next_frame =
            hooks.playout != nullptr ? feed(*hooks.playout, *player, now) : feed(hooks.sink, *player, now);
        if (hooks.on_turn) {
            hooks.on_turn();
        }
        if (goes_on(hooks)) {
            const auto longest = hooks.may_doze && hooks.may_doze() ? longest_doze : longest_sleep;
            link.wait(std::clamp<Instant>(std::min(next_frame, player->deadline()), now, now + longest));
        }
    }

    std::string name;
    ClientSettings settings;
    Link link;
    Link::Status link_status = Link::Status::closed;  ///< As `control` knows it.
    sdp::Description description;
    std::optional<Control> control;
    std::optional<RtspPlayer> rtsp_player;
    std::optional<BarePlayer> bare_player;
    Player* player = nullptr;  ///< One of those two, once it plays.
    std::int64_t strangers = 0;
};

Client::Client(std::string_view url, const ClientSettings& settings, const std::function<bool()>& should_stop) {
    naming(printable(rtsp::without_query(url)), [&] {
        const auto parsed = rtsp::parse_url(url);
        if (!parsed) {
            throw Error("this is not a URL of the form rtsp://HOST:PORT/NAME");
        }
        state_ = std::make_unique<State>(std::string(rtsp::without_query(rtsp::write(*parsed))), parsed->authority,
                                         settings);
        Control& control = state_->control.emplace(*parsed, settings, Clock::now());
        state_->converse_until(control, [&] { return control.description() || (should_stop && should_stop()); });
        if (control.failure() || !control.description()) {
            throw Error("{}", control.failure().value_or("stopped while connecting"));
        }
        state_->description = control.description().value_or(sdp::Description());
    });
}

Client::Client(std::string_view name, std::string_view sdp_text, const ClientSettings& settings) {
    naming(printable(name), [&] {
        const auto description = sdp::parse(sdp_text);
        const auto destination = sdp::parse_destination(sdp_text);
        if (!description) {
            throw Error("this is not a URL, or the SDP of an Opus stream");
        }
        if (!destination) {
            throw Error("the Opus stream needs an address, a port and the profile RTP/AVP");
        }
        state_ = std::make_unique<State>(printable(name), *destination, settings);
        state_->description = *description;
    });
}

Client::~Client() = default;

const sdp::Description& Client::description() const {
    return state_->description;
}

void Client::play(const PlayHooks& hooks) {
    State& state = *state_;
    naming(state.name, [&] { state.make_player(hooks); });
    while (state.goes_on(hooks)) {
        state.take_turn(hooks);
    }
    if (state.control && hooks.ending == PlayHooks::Ending::stay) {
        state.link.close();
    } else if (state.control) {
        state.control->leave(Clock::now());
        state.converse_until(*state.control, [] { return false; });
    }
}

void Client::wake() {
    state_->link.wake();
}

void Client::set_paused(bool paused) {
    if (auto& player = state_->rtsp_player) {
        player->set_paused(paused);
    }
}

void Client::seek(SampleIndex position) {
    if (auto& player = state_->rtsp_player) {
        player->seek(position);
    }
}

bool Client::paused() const {
    const auto& player = state_->rtsp_player;
    return player && player->paused();
}

bool Client::reconnecting() const {
    const auto& player = state_->rtsp_player;
    return player && player->reconnecting();
}

bool Client::finished() const {
    return state_->player != nullptr && state_->player->finished();
}

SampleIndex Client::position() const {
    return state_->player != nullptr ? state_->player->position() : 0;
}

Stats Client::stats() const {
    Stats stats = state_->player != nullptr ? state_->player->stats() : Stats();
    stats.ignored += state_->strangers;
    return stats;
}

}  // namespace ghostnote
