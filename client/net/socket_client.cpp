#include "client/net/socket_client.hpp"

#include <algorithm>
#include <utility>

#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::hours longest_wait{1};

/// Far more than a system holds for a socket, so only a flood reaches them, and a flood cannot stop the music.
constexpr int max_datagrams_in_a_turn = 8192;
constexpr int max_reads_in_a_turn = 64;

std::unique_ptr<ClientSockets> open_sockets(const sdp::Destination& address, const std::string& name) try {
    return std::make_unique<ClientSockets>(address);
} catch (const Error& error) {
    throw StreamError("{}: {}", name, error.what());
}

std::optional<LossInjector> injector_of(std::optional<InjectedLoss> loss) {
    return loss ? std::make_optional<LossInjector>(std::move(*loss), Clock::now()) : std::nullopt;
}

}  // namespace

rtsp::Url stream_url(std::string_view text) {
    auto url = rtsp::parse_url(text);
    const std::size_t host = text.find("://");
    if (const std::string_view rest = text.substr(host == std::string_view::npos ? text.size() : host + 3);
        !url && rest.substr(0, rest.find_first_of("/?")).find('@') != std::string_view::npos) {
        throw StreamError("a URL cannot have a user or a password; give the token as ?token=SECRET");
    }
    if (!url) {
        throw StreamError("{}: this is not a URL of the form rtsp://HOST:PORT/NAME",
                          printable(rtsp::without_query(text)));
    }
    if (url->tls && !tls::is_built()) {
        throw StreamError("{}: {}", printable(rtsp::without_query(text)), no_encryption_message);
    }
    return std::move(*url);
}

SocketClient::SocketClient(std::string_view url, const ClientSettings& settings, std::optional<InjectedLoss> loss,
                           tls::Context trusted)
    : given_name_(printable(rtsp::without_query(url))),
      sockets_(std::make_unique<ClientSockets>()),
      queue_(std::make_unique<PlayQueue>(stream_url(url), settings, Clock::now())),
      encryption_({std::move(trusted)}),
      injector_(injector_of(std::move(loss))),
      total_loss_is_firewall_(settings.receiver.recovery != Recovery::none) {}

SocketClient::SocketClient(std::string_view name, std::string_view sdp_text, const ClientSettings& settings,
                           std::optional<InjectedLoss> loss)
    : given_name_(printable(name)), injector_(injector_of(std::move(loss))), total_loss_is_firewall_(false) {
    const auto description = sdp::parse(sdp_text);
    const auto destination = sdp::parse_destination(sdp_text);
    if (!description) {
        throw StreamError("{}: this is not a URL, or the SDP of an Opus stream", given_name_);
    }
    if (!destination) {
        throw StreamError("{}: the Opus stream needs an address, a port and the profile RTP/AVP", given_name_);
    }
    sockets_ = open_sockets(*destination, given_name_);
    queue_ = std::make_unique<PlayQueue>(given_name_, *description, settings, Clock::now());
}

void SocketClient::run(const Turn& turn) {
    for (;;) {
        // The time is read first: whatever came before it is handed over before a frame is played.
        const Instant now = Clock::now();
        take_datagrams(now);
        const bool was_starting = queue_->online().is_starting();
        read_connection(now);
        if (was_starting) {
            take_datagrams(now);
        }
        // Requests leave before the turn, whose decoding and callbacks can take long.
        queue_->advance(now);
        perform_tasks(now);
        const std::optional<Instant> deadline = turn(now);
        perform_tasks(now);
        if (!deadline) {
            return;
        }
        sockets_->wait(std::clamp<Instant>(*deadline, now, now + longest_wait), !queue_->online().is_starting());
    }
}

const sdp::Description& SocketClient::describe() {
    if (queue_->current().stream() == nullptr) {
        run([this](Instant) {
            throw_if_failed();
            return queue_->current().stream() == nullptr ? std::optional(queue_->deadline()) : std::nullopt;
        });
    }
    return queue_->current().stream()->description;
}

void SocketClient::play(const AudioOutput& output, const PlayHooks& hooks) {
    run([&](Instant now) -> std::optional<Instant> {
        const Instant deadline = take_turn(*queue_, output, now);
        report(hooks.warn);
        throw_if_failed();
        if (hooks.on_turn) {
            hooks.on_turn();
        }
        if (queue_->is_finished() || (hooks.should_stop && hooks.should_stop())) {
            queue_->leave(now);
            return std::nullopt;
        }
        return std::min<Instant>({deadline, queue_->deadline(), now + hooks.interval});
    });
    run([this](Instant) { return queue_->online().has_left() ? std::nullopt : std::optional(queue_->deadline()); });
}

void SocketClient::set_loss(InjectedLoss loss) {
    injector_.emplace(std::move(loss), Clock::now());
}

void SocketClient::report(const Warn& warn) {
    const auto tell = [&warn](std::string_view line) { return warn ? warn(line) : void(); };
    for (; const auto failure = queue_->next_skipped(); ++failed_streams_) {
        tell(*failure);
    }
    while (const auto notice = queue_->current().next_notice()) {
        tell(fmt::format("{}: {}", name(), *notice));
    }
}

Stats SocketClient::stats() const {
    Stats stats = queue_->stats();
    stats.ignored += strangers_;
    return stats;
}

/// Until PLAY is answered, datagrams stay in their sockets: only that answer says which frames they hold, and so
/// which of them are to be lost.
void SocketClient::take_datagrams(Instant now) {
    for (int count = 0; count < max_datagrams_in_a_turn && !queue_->online().is_starting(); ++count) {
        const auto incoming = sockets_->receive();
        if (!incoming) {
            return;
        }
        if (incoming->from_stranger) {
            ++strangers_;
        } else if (const auto datagram = encryption_.read_datagram(queue_->online(), incoming->bytes)) {
            take_datagram(*datagram, now);
        }
    }
}

void SocketClient::take_datagram(const Datagram& datagram, Instant now) {
    const Stream* const stream = queue_->online().stream();
    if (!injector_ || stream == nullptr || !injector_->drops_incoming(datagram, *stream, now)) {
        queue_->online().receive(datagram, now);
    } else if (!total_loss_is_firewall_ || !queue_->online().awaits_first_udp()) {
        queue_->online().note_withheld(datagram, now);
    }
}

void SocketClient::read_connection(Instant now) {
    if (const auto ports = sockets_->take_connected()) {
        queue_->online().connected(*ports, now);
    }
    std::string_view bytes;
    for (int count = 0; count < max_reads_in_a_turn && !(bytes = sockets_->read()).empty(); ++count) {
        encryption_.receive_bytes(queue_->online(), bytes, now);
    }
    if (const char* source = queue_->online().udp_source()) {
        sockets_->set_source(source);
    }
    if (const auto cause = sockets_->take_disconnected()) {
        encryption_.disconnected(queue_->online(), *cause, now);
    }
}

void SocketClient::perform_tasks(Instant now) {
    while (const auto task = encryption_.next_task(queue_->online())) {
        perform(*task, now);
    }
}

void SocketClient::perform(const NetworkTask& task, Instant now) {
    switch (task.kind) {
    case NetworkTask::Kind::connect:
        sockets_->connect({task.host, task.port});
        break;
    case NetworkTask::Kind::disconnect:
        sockets_->close();
        break;
    case NetworkTask::Kind::write:
        sockets_->write(text_of(task.bytes));
        break;
    case NetworkTask::Kind::send:
        if (!injector_ || !injector_->drops_outgoing(now)) {
            sockets_->send(task.bytes, task.from_port, task.port);
        }
        break;
    }
}

void SocketClient::throw_if_failed() const {
    if (queue_->has_failed()) {
        throw StreamError("{}: {}", name(), queue_->current().failure().value_or(""));
    }
}

}  // namespace ghostnote
