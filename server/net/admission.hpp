#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include <boost/asio/ip/address.hpp>

#include "server/session/statistics.hpp"

namespace ghostnote {

/// Keeps count of connections, in all and for each address. Any thread may call, and it must outlive its tickets.
class Admission {
public:
    struct Limits {
        std::size_t in_all = 0;
        std::size_t per_address = 0;  ///< Loopback is exempt. An IPv6 network of 64 bits counts as one address.
        std::size_t refused = 0;      ///< How many more may be waiting to hear that there is no room.
    };

    struct Ticket {
        std::shared_ptr<void> place;  ///< Given back when it goes. Null if there is not even room to refuse.
        bool admitted = false;
    };

    explicit Admission(const Limits& limits) : limits_(limits) {}

    Ticket admit(const boost::asio::ip::address& address);

    [[nodiscard]] std::size_t admitted() const;

    /// Only the refusals are counted.
    [[nodiscard]] Counters counters() const;

private:
    void release(const boost::asio::ip::address& counted, bool admitted);

    Limits limits_;

    mutable std::mutex mutex_;
    std::size_t admitted_ = 0;
    std::size_t refused_ = 0;
    std::map<boost::asio::ip::address, std::size_t> by_address_;
    Counters counters_;
};

}  // namespace ghostnote
