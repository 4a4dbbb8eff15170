#include "tools/lab/simulate/pcap.hpp"

#include <string>

#include <fmt/format.h>

#include "common/files/fields.hpp"
#include "proto/rtcp/compound.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {
namespace {

// From the range that RFC 5737 keeps for examples.
constexpr std::uint32_t server_address = 0xc0000201;
constexpr std::uint32_t client_address = 0xc0000202;
constexpr std::uint16_t captured_rtp_port = 5004;
constexpr std::uint16_t announcement_port = 9875;

constexpr std::size_t ethernet_bytes = 14;
constexpr std::size_t ip_bytes = 20;
constexpr std::size_t udp_bytes = 8;
constexpr std::uint8_t udp_protocol = 17;

/// Puts the checksum of RFC 1071 at `field`. `sum` is that of any words that are not in the bytes.
void fill_checksum(std::span<std::uint8_t> bytes, std::size_t field, std::uint64_t sum) {
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        sum += i % 2 == 0 ? bytes[i] << 8U : bytes[i];
    }
    const auto checksum = static_cast<std::uint16_t>(0xffff - sum % 0xffff);  // Never 0, which in UDP means none.
    bytes[field] = static_cast<std::uint8_t>(checksum >> 8U);
    bytes[field + 1] = static_cast<std::uint8_t>(checksum);
}

void append_record(Bytes& out, Instant::duration time, bool from_client, std::uint16_t port, ByteView payload) {
    const std::uint32_t source = from_client ? client_address : server_address;
    const std::uint32_t destination = from_client ? server_address : client_address;
    const auto udp_length = static_cast<std::uint16_t>(udp_bytes + payload.size());
    const auto microseconds = std::chrono::duration_cast<std::chrono::microseconds>(time).count();
    const std::size_t frame_length = ethernet_bytes + ip_bytes + udp_length;
    for (const std::uint64_t field : std::initializer_list<std::uint64_t>{
             static_cast<std::uint64_t>(microseconds / 1'000'000), static_cast<std::uint64_t>(microseconds % 1'000'000),
             frame_length, frame_length}) {
        append_little_endian(out, field, 4);
    }
    ByteWriter writer(out);
    for (const std::uint32_t address : {destination, source}) {
        writer.u16(0x0200);  // A locally administered MAC address.
        writer.u32(address);
    }
    writer.u16(0x0800);  // IPv4

    const std::size_t ip_start = out.size();
    writer.u16(0x4500);  // Version 4, with no options.
    writer.u16(static_cast<std::uint16_t>(ip_bytes + udp_length));
    writer.u32(0x4000);  // No identifier, and not to be fragmented.
    writer.u8(64);       // Time to live.
    writer.u8(udp_protocol);
    writer.u16(0);
    writer.u32(source);
    writer.u32(destination);
    fill_checksum(std::span(out).subspan(ip_start), 10, 0);

    for (const std::uint16_t field : {port, port, udp_length, std::uint16_t{0}}) {
        writer.u16(field);
    }
    writer.append(payload);
    fill_checksum(std::span(out).last(udp_length), 6, std::uint64_t{source} + destination + udp_protocol + udp_length);
}

/// A session announcement (RFC 2974), from which Wireshark learns that the ports carry Opus.
Bytes session_announcement() {
    Bytes message;
    ByteWriter writer(message);
    writer.u32(0x20000001);  // Version 1, not authenticated, message 1.
    writer.u32(server_address);
    append_text(message, "application/sdp");
    writer.u8(0);
    append_text(message, fmt::format("v=0\r\no=- 0 0 IN IP4 192.0.2.1\r\ns=Ghostnote\r\nc=IN IP4 192.0.2.2\r\nt=0 0\r\n"
                                     "m=audio {0} RTP/AVP {1}\r\na=rtpmap:{1} opus/48000/2\r\n",
                                     captured_rtp_port, opus_payload_type));
    return message;
}

}  // namespace

PcapWriter::PcapWriter(const std::filesystem::path& path) : file_(path) {
    // The magic number, version 2.4, two unused fields, the longest frame, and Ethernet.
    for (const std::uint32_t field : {0xa1b2c3d4U, 0x00040002U, 0U, 0U, 65535U, 1U}) {
        append_little_endian(pending_, field, 4);
    }
    append_record(pending_, {}, false, announcement_port, session_announcement());
}

void PcapWriter::write(const TappedDatagram& datagram) {
    constexpr std::size_t batch_bytes = 1 << 16;
    const auto port = static_cast<std::uint16_t>(captured_rtp_port + (rtcp::is_rtcp(datagram.bytes) ? 1 : 0));
    append_record(pending_, datagram.time, datagram.from_client, port, datagram.bytes);
    if (pending_.size() >= batch_bytes) {
        file_.write(pending_);
        pending_.clear();
    }
}

void PcapWriter::commit() {
    file_.write(pending_);
    file_.commit();
}

}  // namespace ghostnote
