#include "server/net/multicast.hpp"

#include <atomic>
#include <random>
#include <system_error>
#include <utility>

#include <boost/asio/ip/multicast.hpp>
#include <net/if.h>
#include <netinet/in.h>

#include "common/base/error.hpp"
#include "common/net/sockets.hpp"
#include "proto/rtsp/url.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {
namespace {

void choose_interface(asio::ip::udp::socket& socket, const std::string& name, bool ip6) {
    const unsigned index = ::if_nametoindex(name.c_str());
    if (index == 0) {
        throw Error("there is no network interface called {}", name);
    }
    if (ip6) {
        socket.set_option(asio::ip::multicast::outbound_interface(index));
        return;
    }
    // Asio can name an interface for IPv4 only by its address.
    const ip_mreqn request{.imr_ifindex = static_cast<int>(index)};
    if (::setsockopt(socket.native_handle(), IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) != 0) {
        throw Error("cannot send from {}: {}", name, std::generic_category().message(errno));
    }
}

asio::ip::udp::socket open_group_socket(asio::io_context& context, const MulticastSettings& settings, bool ip6) {
    asio::ip::udp::socket socket = open_udp_socket(context, {ip6 ? asio::ip::udp::v6() : asio::ip::udp::v4(), 0});
    socket.set_option(asio::ip::multicast::hops(settings.group.ttl));
    if (!settings.interface_name.empty()) {
        choose_interface(socket, settings.interface_name, ip6);
    }
    return socket;
}

}  // namespace

sdp::Destination parse_group(std::string_view text) {
    constexpr std::uint16_t usual_port = 5004;
    const auto authority = rtsp::parse_authority(text, usual_port);
    ErrorCode error;
    const auto address = asio::ip::make_address(authority ? authority->host : "", error);
    if (!authority || error || !address.is_multicast()) {
        throw Error("\"{}\" is not a multicast group and a port, such as 239.255.0.1:5004 or [ff15::1]:5004", text);
    }
    if (authority->port == 0 || authority->port == std::numeric_limits<std::uint16_t>::max()) {
        throw Error("port {} will not do, since RTP takes a port and the one after it", authority->port);
    }
    return {address.to_string(), authority->port};
}

struct MulticastSender::State {
    explicit State(const MulticastSettings& settings)
        : group(settings.group),
          address(asio::ip::make_address(group.address)),
          socket(open_group_socket(context, settings, address.is_v6())) {
        // Connecting sends nothing. It shows whether there is a route, and which of our addresses that leaves from.
        asio::ip::udp::socket probe = open_group_socket(context, settings, address.is_v6());
        probe.connect({address, group.port});
        const std::string local = probe.local_endpoint().address().to_string();
        own_address = local.substr(0, local.find('%'));
    }

    asio::io_context context;
    sdp::Destination group;
    asio::ip::address address;
    asio::ip::udp::socket socket;
    std::string own_address;
    std::optional<Sender> sender;
    Bytes datagram;
    std::atomic<int> last_error = 0;
};

MulticastSender::MulticastSender(const MulticastSettings& settings) try : state_(std::make_unique<State>(settings)) {
} catch (const boost::system::system_error& error) {
    throw Error("cannot send to {}: {}; is there a route for multicast? --multicast-interface needs none",
                settings.group.address, error.code().message());
}

MulticastSender::~MulticastSender() = default;

std::string MulticastSender::begin(std::shared_ptr<const StreamSource> source, Instant now) {
    sdp::Description description = describe_stream(source->info());
    description.in_band = !source->info().facts.plain;
    description.header_parts = 0;

    const Broadcast broadcast = source->info().broadcast.value_or(Broadcast());
    const FrameIndex first = source->frame_on_air(now);
    const Instant start = broadcast.follows_input ? now : broadcast.start + first * frame_duration;
    const auto wall_start =
        std::chrono::system_clock::now() - std::chrono::duration_cast<std::chrono::system_clock::duration>(now - start);
    state_->sender.emplace(
        std::move(source), rtp::random_origin(std::random_device()()), start, wall_start,
        SenderSettings{
            .first_frame = first, .redundancy = true, .coded_parities = true, .descriptions = true, .to_group = true});
    return sdp::write(description, state_->own_address, state_->group);
}

void MulticastSender::send(Instant now) {
    State& state = *state_;
    for (; const auto channel = state.sender ? state.sender->poll(now, state.datagram) : std::nullopt;
         state.datagram.clear()) {
        const auto port = static_cast<std::uint16_t>(state.group.port + (channel == Channel::rtcp ? 1 : 0));
        ErrorCode error;
        state.socket.send_to(asio::buffer(state.datagram), {state.address, port}, 0, error);
        state.last_error = error.value();
    }
}

void MulticastSender::say_goodbye(Instant now) {
    if (state_->sender) {
        state_->sender->stop(now);
    }
    send(now);
}

std::string MulticastSender::failure() const {
    const int error = state_->last_error;
    return error == 0
               ? ""
               : fmt::format("cannot send to {}: {}", state_->group.address, std::generic_category().message(error));
}

}  // namespace ghostnote
