#include "tests/benchmarks/scale/sink.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "proto/rtcp/compound.hpp"

namespace ghostnote::benchmark {
namespace {

using namespace std::chrono_literals;

/// Enough that the system's default buffers hold 50 ms of packets.
constexpr std::size_t sink_sockets = 100;

std::chrono::nanoseconds since_1970(rtcp::NtpTime time) {
    const std::uint64_t fixed = static_cast<std::uint64_t>(time) - static_cast<std::uint64_t>(rtcp::to_ntp({}));
    return std::chrono::seconds(fixed >> 32U) + std::chrono::nanoseconds((fixed & 0xffffffffU) * std::nano::den >> 32U);
}

}  // namespace

double percentile_99(std::vector<float>& values) {
    const auto nth = values.begin() + std::ssize(values) * 99 / 100;
    std::ranges::nth_element(values, nth);
    return values.empty() ? 0 : *nth;
}

Sink::Sink() {
    for (std::size_t i = 0; i < sink_sockets; ++i) {
        const testing::Socket& socket = sockets_.emplace_back(SOCK_DGRAM);
        socket.set(SOL_SOCKET, SO_RCVBUF, 4 << 20);
        socket.set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
    }
    thread_ = std::jthread([this](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(4ms)) {
            std::ranges::for_each(sockets_, [this](const testing::Socket& socket) { drain(socket); });
        }
    });
}

rtsp::PortPair Sink::ports(std::size_t number) const {
    const std::uint16_t port = sockets_[number % sockets_.size()].port();
    return {port, port};
}

void Sink::expect(rtp::Ssrc ssrc, const srtp::Keys& keys) {
    const std::scoped_lock lock(mutex_);
    sources_[ssrc].srtp.emplace(keys.client, keys.server);
}

void Sink::drain(const testing::Socket& socket) {
    constexpr int batch = 64;
    struct Space {
        std::array<std::uint8_t, 96> start;  // The rest of a packet is of no interest.
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> stamp;
        iovec vector;
    };
    std::array<Space, batch> spaces;
    std::array<mmsghdr, batch> messages;
    for (int count = batch; count == batch;) {
        for (int i = 0; i < batch; ++i) {
            spaces[i].vector = {spaces[i].start.data(), spaces[i].start.size()};
            messages[i].msg_hdr = {nullptr, 0, &spaces[i].vector, 1, spaces[i].stamp.data(), spaces[i].stamp.size()};
        }
        count = ::recvmmsg(socket.number(), messages.data(), batch, MSG_DONTWAIT | MSG_TRUNC, nullptr);
        const std::scoped_lock lock(mutex_);
        for (int i = 0; i < count; ++i) {
            timespec stamp{};
            std::memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&messages[i].msg_hdr)), sizeof stamp);
            tally_.bytes += messages[i].msg_len;
            take(std::span(spaces[i].start).first(std::min<std::size_t>(messages[i].msg_len, spaces[i].start.size())),
                 std::chrono::seconds(stamp.tv_sec) + Nanoseconds(stamp.tv_nsec));
        }
    }
}

void Sink::take(std::span<std::uint8_t> datagram, Nanoseconds arrival) {
    if (rtcp::is_rtcp(datagram)) {
        SourceCounts& source = sources_[rtp::Ssrc{ByteReader(datagram.subspan(4)).u32()}];
        const ByteView plain = source.srtp ? source.srtp->unprotect(datagram).value_or(ByteView()) : datagram;
        if (const auto compound = rtcp::parse(plain); compound && compound->sender_report) {
            source.report_time = since_1970(compound->sender_report->wall_time);
            source.report_timestamp = compound->sender_report->timestamp;
        }
    } else if (const auto packet = rtp::parse(datagram)) {
        SourceCounts& source = sources_[packet->ssrc];
        ++tally_.packets;
        tally_.missed += std::abs(packet->sequence - source.next.value_or(packet->sequence));
        source.next = packet->sequence + 1;
        source.last_heard = arrival;
        if (source.report_time) {
            const auto due = *source.report_time + rtp::Samples(packet->timestamp - source.report_timestamp);
            lateness_ms_.push_back(std::chrono::duration<float, std::milli>(arrival - due).count());
        }
    }
}

Tally Sink::watch(std::chrono::seconds time) {
    std::unique_lock lock(mutex_);
    tally_ = {};
    lateness_ms_.clear();
    lock.unlock();
    std::this_thread::sleep_for(time);

    lock.lock();
    const Nanoseconds lately = std::chrono::system_clock::now().time_since_epoch() - 500ms;
    Tally tally = tally_;
    tally.sources =
        std::ranges::count_if(sources_, [&](const auto& entry) { return entry.second.last_heard > lately; });
    std::vector<float> lateness = std::exchange(lateness_ms_, {});
    lock.unlock();
    tally.lateness_99_ms = percentile_99(lateness);
    return tally;
}

}  // namespace ghostnote::benchmark
