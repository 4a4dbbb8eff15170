#include "tests/client/session/world.hpp"

#include "client/playout/feed.hpp"

namespace ghostnote::testing {
namespace {

constexpr rtsp::PortPair client_ports{4000, 4001};
constexpr rtsp::PortPair server_ports{6000, 6001};

Instant scaled(Instant time, double factor) {
    return Instant(std::chrono::ceil<Instant::duration>(time.time_since_epoch() * factor));
}

}  // namespace

World::World(Track track, ClientSettings settings, const std::optional<CardSettings>& card, std::uint64_t seed)
    : listener([this](std::span<const float> samples) { sound.insert(sound.end(), samples.begin(), samples.end()); }),
      seed_(seed),
      settings_(std::move(settings)),
      control_(rtsp::parse_url("rtsp://host/song").value_or(rtsp::Url()), settings_, now_) {
    if (card) {
        settings_.receiver.on_demand = true;
        playout.emplace(PlayoutSettings{.channels = card->channels, .resampling = Resampling::linear});
        card_.emplace(*card, now_);
    }
    start_server(std::move(track));
}

void World::run(Instant::duration time) {
    const Instant end = now_ + time;
    while (now_ < end) {
        while (!in_flight_.empty() && in_flight_.begin()->first <= now_) {
            in_flight_.extract(in_flight_.begin()).mapped()();
        }
        step_server();
        step_client();
        if (!failure.empty() || (player && player->finished())) {
            return;
        }
        now_ = std::max(now_, std::min({end, in_flight_.empty() ? never : in_flight_.begin()->first, server_deadline(),
                                        player ? player->deadline() : control_.deadline(), next_frame_,
                                        card_ ? card_->deadline() : never}));
    }
}

void World::step_client() {
    try {
        if (!player) {
            control_.advance(0, now_);
        }
        if (!player && control_.description()) {
            player.emplace(
                control_, settings_, [this](std::string_view line) { news.append(line) += '\n'; }, now_);
        }
        if (player) {
            player->advance(now_);
        }
        speak();
        play();
    } catch (const Error& error) {
        failure = error.what();
    }
}

void World::play() {
    if (player && playout) {
        next_frame_ = feed(*playout, *player, now_);
    } else if (player) {
        if (const auto samples = player->play(now_)) {
            listener(*samples);
        }
        next_frame_ = player->frame_deadline();
    }
    if (card_ && playout && now_ >= card_->deadline()) {
        listener(card_->pull(*playout));
    }
}

void World::speak() {
    while (auto datagram = player ? player->take_datagram() : std::nullopt) {
        after(one_way, [this, sent = std::move(*datagram)] {
            if (session_ && udp_passes) {
                const Channel channel = sent.to_port == server_ports.rtp ? Channel::rtp : Channel::rtcp;
                session_->receive({channel, sent.bytes}, sent.from_port + nat_shift, server_time());
            }
        });
    }
    const Control::Order order = control_.take_order();
    if (order != Control::Order::none) {
        cut_connection();
    }
    if (order == Control::Order::connect) {
        connect();
    } else if (std::string bytes = control_.take_output(); !bytes.empty()) {
        after(one_way, [this, sent = std::move(bytes)] { serve(sent); });
    }
}

void World::connect() {
    attempts.push_back(now_);
    after(2 * one_way, [this] {
        if (!catalogue_) {
            control_.lose("cannot connect: refused", now_);
            return;
        }
        session_.emplace(*catalogue_, SessionSettings{"id", seed_, "127.0.0.1", server_ports}, server_time());
        seed_ += 1000;
        requests_ = {};
        control_.connected(client_ports, now_);
    });
}

void World::serve(const std::string& bytes) {
    if (!session_) {
        return;
    }
    Session& session = *session_;
    requests_.feed(bytes);
    const auto on_packet = [&](std::uint8_t, ByteView packet) { session.receive_interleaved(packet, server_time()); };
    while (const auto request = requests_.next(on_packet)) {
        to_client(rtsp::write(session.handle(*request, server_time())));
    }
}

void World::step_server() {
    if (!session_) {
        return;
    }
    Session& session = *session_;
    while (const auto datagram = session.poll(server_time())) {
        const int port = session.client_port(datagram->channel);
        after(one_way + extra_udp_delay(), [this, port, bytes = Bytes(datagram->bytes.begin(), datagram->bytes.end())] {
            if (player && udp_passes &&
                (port - nat_shift == client_ports.rtp || port - nat_shift == client_ports.rtcp)) {
                player->receive(bytes, now_);
            }
        });
    }
    std::string packets;
    session.poll_interleaved(server_time(), packets);
    if (!packets.empty()) {
        to_client(std::move(packets));
    }
    if (session.expired(server_time())) {
        failure = "the session expired";
    }
}

void World::to_client(std::string bytes) {
    after(one_way,
          [this, sent = std::move(bytes)] { player ? player->feed(sent, now_) : control_.feed(sent, {}, now_); });
}

void World::after(Instant::duration delay, std::function<void()> action) {
    in_flight_.emplace(now_ + delay, [this, connection = connection_, act = std::move(action)] {
        if (connection == connection_) {
            act();
        }
    });
}

void World::stop_server() {
    if (session_) {
        session_->stop(server_time());
    }
    step_server();
    run(2 * one_way);
    kill_server();
}

void World::kill_server() {
    session_.reset();
    catalogue_.reset();
    after(one_way, [this] { control_.lose("the server closed the connection", now_); });
}

void World::start_server(Track track) {
    catalogue_.emplace().add("song", std::move(track));
}

void World::cut_connection() {
    ++connection_;
    session_.reset();
}

Instant World::server_time() const {
    return scaled(now_, 1 + server_drift);
}

Instant World::server_deadline() const {
    const Instant deadline = session_ ? session_->deadline() : never;
    return deadline == never ? never : scaled(deadline, 1 / (1 + server_drift));
}

}  // namespace ghostnote::testing
