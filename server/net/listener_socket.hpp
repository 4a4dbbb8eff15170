#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <boost/asio/write.hpp>

#include "server/net/acceptor.hpp"
#include "server/net/admission.hpp"

namespace ghostnote {

/// A listener's TCP connection, inside TLS or not, and its place among the server's listeners. One read and one write
/// are in flight at a time, and their handlers must keep it alive.
class ListenerSocket {
public:
    /// It does not look at the connection's `first_bytes`. The listener has `write_limit` to take each write.
    ListenerSocket(IncomingConnection incoming, Admission::Ticket ticket, std::chrono::milliseconds write_limit,
                   Counters& counters);

    /// Calls `done` with the next plain text, which may be empty, or with nothing if the connection has ended. It does
    /// nothing while another read is in flight.
    template <typename Done>
    void read(Done done) {
        if (std::exchange(reading_, true)) {
            return;
        }
        socket_.async_read_some(
            asio::buffer(input_), [this, done = std::move(done)](ErrorCode error, std::size_t size) {
                reading_ = false;
                std::string plain;
                done(error || !socket_.is_open() ? std::nullopt : decrypt({input_.data(), size}, plain));
            });
    }

    /// Where the plain text for the next write is gathered. Leave it alone while it `is_writing`.
    std::string& output() { return output_; }
    [[nodiscard]] bool is_writing() const { return write_ends_ != never; }

    /// Writes the `output`, and calls `done` with whether that succeeded.
    template <typename Done>
    void write(bool is_last, Instant now, Done done) {
        encrypt(is_last);
        write_ends_ = now + write_limit_;
        asio::async_write(socket_, asio::buffer(output_),
                          [this, done = std::move(done)](ErrorCode error, std::size_t size) {
                              counters_.bytes += size;
                              output_.clear();
                              write_ends_ = never;
                              done(!error && socket_.is_open());
                          });
    }

    /// When the write in flight will have taken too long.
    [[nodiscard]] Instant write_deadline() const { return write_ends_; }

    /// Writes as much of the `output` as the system takes at once. Nothing can follow.
    void write_last();

    /// Says that nothing more will be sent.
    void shut_down();

    /// Also gives back the listener's place.
    void close();

private:
    std::optional<std::string_view> decrypt(std::string_view bytes, std::string& plain);
    void encrypt(bool is_last);

    std::chrono::milliseconds write_limit_;
    Counters& counters_;
    Admission::Ticket ticket_;
    asio::ip::tcp::socket socket_;
    std::unique_ptr<tls::Channel> tls_;  ///< Null for plain text.
    std::string output_;
    bool reading_ = false;
    Instant write_ends_ = never;
    std::array<char, 2048> input_{};
};

}  // namespace ghostnote
