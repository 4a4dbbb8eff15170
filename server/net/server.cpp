#include "server/net/server.hpp"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <deque>
#include <future>
#include <utility>
#include <vector>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <sys/resource.h>

#include "common/base/error.hpp"
#include "common/base/parallel.hpp"
#include "server/certificate/certificate.hpp"
#include "server/net/acceptor.hpp"
#include "server/net/handshake.hpp"
#include "server/net/plain_listener.hpp"
#include "server/net/slot.hpp"
#include "server/net/whep_listener.hpp"
#include "server/source/lower_rates.hpp"
#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

constexpr unsigned max_default_workers = 8;
constexpr std::chrono::seconds status_limit{2};

unsigned worker_count(const ServerSettings& settings) {
    return settings.workers != 0 ? settings.workers : std::min(thread_count(0), max_default_workers);
}

/// Leaves descriptors for files, the status page and refusals, so that a full server still works.
Admission::Limits affordable_limits(const ServerSettings& settings) {
    rlimit limit{.rlim_cur = RLIM_INFINITY};
    ::getrlimit(RLIMIT_NOFILE, &limit);
    const rlim_t workers = worker_count(settings);
    const rlim_t kept = std::min(limit.rlim_cur / 2, 256 + 3 * workers);
    const rlim_t spare = limit.rlim_cur - kept;
    // Until every slot has its ports, a listener takes three descriptors.
    const rlim_t most = std::max(spare / 3, spare - std::min<rlim_t>(spare, workers * udp_ports_per_worker));
    return {std::min<rlim_t>(settings.max_listeners, most), settings.max_per_address, kept / 8};
}

/// A slot opens its ports only when it has listeners, which is too late to tell the operator.
void check_udp_ports(asio::io_context& context, const asio::ip::address& address, unsigned first, unsigned count) {
    if (first + count > 65536) {
        throw Error("cannot take {} UDP ports from {} on: the last port is 65535", count, first);
    }
    for (unsigned port = first; port < first + count; ++port) {
        try {
            open_udp_socket(context, {address, static_cast<std::uint16_t>(port)});
        } catch (const boost::system::system_error& error) {
            throw Error("cannot take {} UDP ports from {} on: port {}: {}", count, first, port, error.code().message());
        }
    }
}

/// False if the system will not have it, and then the connection is closed.
bool move_to(asio::io_context& context, asio::ip::tcp::socket& socket) {
    ErrorCode error;
    const auto protocol = socket.local_endpoint(error).protocol();
    const int descriptor = error ? -1 : socket.release(error);
    if (error) {
        return false;
    }
    socket = asio::ip::tcp::socket(context);
    socket.assign(protocol, descriptor, error);
    if (error) {
        ::close(descriptor);
    }
    return !error;
}

/// Nothing if the peer has left.
std::optional<IncomingConnection> adopt(asio::io_context& context, HttpConnection connection) {
    asio::ip::tcp::endpoint local;
    auto size = static_cast<socklen_t>(local.capacity());
    asio::ip::tcp::socket socket(context);
    ErrorCode error;
    if (::getsockname(connection.socket.number(), local.data(), &size) != 0) {
        return std::nullopt;
    }
    socket.assign(local.protocol(), connection.socket.number(), error);
    if (error) {
        return std::nullopt;
    }
    connection.socket.release();
    const asio::ip::address peer = unmapped(socket.remote_endpoint(error).address());
    if (error) {
        return std::nullopt;
    }
    return IncomingConnection{.socket = std::move(socket),
                              .local = unmapped(local.address()),
                              .peer = peer,
                              .first_bytes = std::move(connection.first_bytes),
                              .tls = std::move(connection.tls)};
}

/// What a server with a certificate says to plain text. A load balancer checks its health with OPTIONS *.
std::string answer_outside_tls(std::string_view head, bool has_room) {
    rtsp::Parser<rtsp::Request> parser;
    parser.feed(head);
    const rtsp::Request request = parser.next().value_or(rtsp::Request());
    const bool is_check = request.method == "OPTIONS" && request.url == "*";
    const rtsp::Status health = has_room ? rtsp::Status::ok : rtsp::Status::unavailable;
    return rtsp::write(rtsp::Response{is_check ? health : rtsp::Status::tls_required,
                                      {{"CSeq", std::string(rtsp::find(request.fields, "CSeq").value_or("0"))}}});
}

}  // namespace

class Server::State {
public:
    explicit State(ServerSettings server_settings) : settings(std::move(server_settings)) {
        const unsigned workers = worker_count(settings);
        const unsigned slots = workers * slots_per_worker;
        if (settings.udp_port != 0) {
            check_udp_ports(context_, acceptor_.endpoint().address(), settings.udp_port, 2 * slots);
        }
        for (unsigned worker = 0; worker < workers; ++worker) {
            workers_.emplace_back(1);
        }
        const Instant now = std::chrono::steady_clock::now();
        for (unsigned slot = 0; slot < slots; ++slot) {
            slots_.emplace_back(workers_[slot % workers], now + Instant::duration(frame_duration) * slot / slots,
                                settings.udp_port == 0 ? 0 : settings.udp_port + 2 * slot, settings, catalogue,
                                lower_rates_);
        }
    }

    [[nodiscard]] rtsp::Authority address() const { return {settings.listen.host, acceptor_.endpoint().port()}; }

    [[nodiscard]] std::string url_of(std::string_view name) const {
        return rtsp::write(rtsp::Url{address(), rtsp::percent_encode(name), settings.certificate != nullptr});
    }

    void open_webrtc_port(const rtsp::Authority& address) {
        webrtc_.emplace(context_, asio::ip::udp::endpoint(listening_address(context_, address), address.port));
    }

    [[nodiscard]] std::optional<std::uint16_t> webrtc_port() const {
        return webrtc_ ? std::optional(webrtc_->port()) : std::nullopt;
    }

    void add_browser(HttpConnection connection, std::string accept, std::vector<rtsp::Authority> candidates) {
        take_over(std::move(connection), [this, accept = std::move(accept), candidates = std::move(candidates)](
                                             Slot& slot, IncomingConnection incoming, Admission::Ticket ticket) {
            BrowserTransport::OpenPeer open_peer;
            if (webrtc_ && ticket.admitted) {
                open_peer = [this, &slot, candidates](const webrtc::Offer& offer) {
                    return webrtc_->open(offer, candidates, slot.context(), slot.counters());
                };
            }
            slot.add(std::move(incoming), std::move(ticket), std::make_unique<BrowserTransport>(accept, open_peer));
        });
    }

    void add_plain_player(HttpConnection connection, PlainRequest request) {
        take_over(std::move(connection), [this, wanted = std::move(request)](Slot& slot, IncomingConnection incoming,
                                                                             Admission::Ticket ticket) mutable {
            slot.add(std::make_shared<PlainListener>(std::move(incoming), std::move(ticket), std::move(wanted),
                                                     settings.write_limit, slot.counters()));
        });
    }

    std::optional<std::string> add_whep_player(WhepRequest request) {
        Admission::Ticket ticket = admission_.admit(asio::ip::make_address(request.address));
        if (!ticket.admitted) {
            return std::nullopt;
        }
        Slot& slot = emptiest_slot();
        auto peer = webrtc_->open(request.offer, std::move(request.candidates), slot.context(), slot.counters());
        std::string answer = peer->answer;
        auto listener = std::make_shared<WhepListener>(
            ListenerStatus{std::move(request.address), std::move(request.stream), std::move(request.source)},
            std::move(ticket), std::move(peer), std::move(request.is_deleted));
        slot.expect();
        asio::post(slot.context(), [&slot, handed = std::move(listener)]() mutable { slot.add(std::move(handed)); });
        return answer;
    }

    void stop_on_signals() {
        signals_.add(SIGINT);
        signals_.add(SIGTERM);
        signals_.async_wait([this](ErrorCode, int) { stop(); });
    }

    void reload_on_hangup(Warn notice, Warn warn) {
        if (settings.certificate) {
            hangups_.add(SIGHUP);
            await_hangup(std::move(notice), std::move(warn));
        }
    }

    void run() {
        std::vector<std::future<void>> working;
        working.reserve(workers_.size() + 1);
        try {
            working.push_back(std::async(std::launch::async, [this] {
                give_way(Urgency::awaited);
                lower_rates_.work();
            }));
            for (asio::io_context& worker : workers_) {
                working.push_back(std::async(std::launch::async, [&] { work(worker); }));
            }
            if (settings.certificate || webrtc_) {
                give_way(Urgency::awaited);
            }
            context_.run();
        } catch (...) {
            stop_workers();
            throw;
        }
        stop_workers();
        std::ranges::for_each(working, &std::future<void>::get);
    }

    void stop() {
        asio::post(context_, [this] { context_.stop(); });
    }

    void set_loss(const std::optional<LossModel>& model) {
        for (Slot& slot : slots_) {
            asio::post(slot.context(), [&slot, model] { slot.set_loss(model); });
        }
    }

    /// One slot at a time, so that no worker is kept from its turns for long.
    std::optional<ServerStatus> status() {
        const Instant deadline = std::chrono::steady_clock::now() + status_limit;
        ServerStatus all{admission_.counters()};
        all.counters.slow += slow_handshakes_;
        all.counters.failed_handshakes += failed_handshakes_;
        for (Slot& slot : slots_) {
            std::packaged_task<ServerStatus()> question([&slot] { return slot.status(); });
            std::future<ServerStatus> answer = question.get_future();
            asio::post(slot.context(), [task = std::move(question)]() mutable { task(); });
            if (answer.wait_until(deadline) != std::future_status::ready) {
                return std::nullopt;
            }
            ServerStatus part = answer.get();
            all.counters += part.counters;
            all.connections += part.connections;
            std::ranges::move(part.listeners, std::back_inserter(all.listeners));
        }
        return all;
    }

    const ServerSettings settings;
    const Admission::Limits limits = affordable_limits(settings);
    Catalogue catalogue;

private:
    Slot& emptiest_slot() { return *std::ranges::min_element(slots_, {}, &Slot::load); }

    /// Calls `add` on a slot's thread, which must add one listener to that slot. Its ticket may say that there is no
    /// room.
    template <typename Add>
    void take_over(HttpConnection connection, Add add) {
        Slot& slot = emptiest_slot();
        auto incoming = adopt(slot.context(), std::move(connection));
        Admission::Ticket ticket = incoming ? admission_.admit(incoming->peer) : Admission::Ticket();
        if (ticket.place) {
            slot.expect();
            asio::post(slot.context(),
                       [&slot, add = std::move(add), handed = std::move(*incoming),
                        place = std::move(ticket)]() mutable { add(slot, std::move(handed), std::move(place)); });
        }
    }

    void work(asio::io_context& worker) try {
        wake_promptly();
        const auto stay_even_if_idle = asio::make_work_guard(worker);
        worker.run();
    } catch (...) {
        stop();
        throw;
    }

    void stop_workers() {
        lower_rates_.stop();
        for (Slot& slot : slots_) {
            asio::post(slot.context(), [&slot] { slot.stop(); });
        }
        for (asio::io_context& worker : workers_) {
            asio::post(worker, [&worker] { worker.stop(); });
        }
    }

    void await_hangup(Warn notice, Warn warn) {
        hangups_.async_wait([this, notice = std::move(notice), warn = std::move(warn)](ErrorCode, int) {
            try {
                settings.certificate->reload();
                notice("the certificate has been read again");
            } catch (const Error& error) {
                warn(fmt::format("{}; the old certificate stays in use", error.what()));
            }
            await_hangup(notice, warn);
        });
    }

    void greet(asio::ip::tcp::socket socket) {
        identify(std::move(socket), settings.proxies, settings.request_limit,
                 [this](IncomingConnection incoming) { admit(std::move(incoming)); });
    }

    /// A connection counts against the limits from before its handshake.
    void admit(IncomingConnection incoming) {
        Admission::Ticket ticket = admission_.admit(incoming.peer);
        if (!settings.certificate) {
            hand_over(std::move(incoming), std::move(ticket));
        } else if (ticket.place) {
            shake_hands(std::move(incoming), settings.certificate->context(), settings.request_limit,
                        {[this, ticket](IncomingConnection secured) { hand_over(std::move(secured), ticket); },
                         [ticket](std::string_view head) { return answer_outside_tls(head, ticket.admitted); },
                         [this](HandshakeFailure failure) {
                             ++(failure == HandshakeFailure::slow ? slow_handshakes_ : failed_handshakes_);
                         }});
        }
    }

    void hand_over(IncomingConnection incoming, Admission::Ticket ticket) {
        Slot& slot = emptiest_slot();
        if (!ticket.place) {
            ErrorCode lost;
            incoming.socket.send(asio::buffer(rtsp::write(rtsp::Response{rtsp::Status::unavailable})), 0, lost);
        } else if (move_to(slot.context(), incoming.socket)) {
            slot.expect();
            asio::post(slot.context(), [&slot, handed = std::move(incoming), place = std::move(ticket)]() mutable {
                slot.add(std::move(handed), std::move(place));
            });
        }
    }

    Admission admission_{limits};
    std::atomic<std::uint64_t> slow_handshakes_ = 0;
    std::atomic<std::uint64_t> failed_handshakes_ = 0;
    LowerRates lower_rates_;
    std::deque<asio::io_context> workers_;
    std::deque<Slot> slots_;  ///< In order of time, and so from each worker in turn.
    asio::io_context context_{1};
    Acceptor acceptor_{context_, settings.listen, [this](asio::ip::tcp::socket socket) { greet(std::move(socket)); }};
    std::optional<WebRtcPort> webrtc_;
    asio::signal_set signals_{context_};
    asio::signal_set hangups_{context_};
};

Server::Server(const ServerSettings& settings) : state_(std::make_unique<State>(settings)) {}

Server::~Server() = default;

std::string Server::add(std::string_view stem, Track track) {
    return state_->url_of(state_->catalogue.add(stem, std::move(track)));
}

std::string Server::offer(std::string_view stem, Catalogue::Opener opener) {
    return state_->url_of(state_->catalogue.offer(stem, std::move(opener)));
}

const Catalogue& Server::catalogue() const {
    return state_->catalogue;
}

rtsp::Authority Server::address() const {
    return state_->address();
}

bool Server::speaks_tls() const {
    return state_->settings.certificate != nullptr;
}

std::size_t Server::max_listeners() const {
    return state_->limits.in_all;
}

void Server::open_webrtc_port(const rtsp::Authority& address) {
    state_->open_webrtc_port(address);
}

std::optional<std::uint16_t> Server::webrtc_port() const {
    return state_->webrtc_port();
}

void Server::add_browser(HttpConnection connection, std::string accept, std::vector<rtsp::Authority> candidates) {
    state_->add_browser(std::move(connection), std::move(accept), std::move(candidates));
}

void Server::add_plain_player(HttpConnection connection, PlainRequest request) {
    state_->add_plain_player(std::move(connection), std::move(request));
}

std::optional<std::string> Server::add_whep_player(WhepRequest request) {
    return state_->add_whep_player(std::move(request));
}

void Server::stop_on_signals() {
    state_->stop_on_signals();
}

void Server::reload_on_hangup(Warn notice, Warn warn) {
    state_->reload_on_hangup(std::move(notice), std::move(warn));
}

void Server::run() {
    state_->run();
}

void Server::stop() {
    state_->stop();
}

void Server::set_loss(const std::optional<LossModel>& model) {
    state_->set_loss(model);
}

std::optional<ServerStatus> Server::status() const {
    return state_->status();
}

void raise_descriptor_limit() {
    if (rlimit limit{}; ::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

}  // namespace ghostnote
