#include "server/net/admission.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

/// A host with IPv6 can pick the lower half of its address at will.
boost::asio::ip::address counted_address(const boost::asio::ip::address& address) {
    if (address.is_v4()) {
        return address;
    }
    auto bytes = address.to_v6().to_bytes();
    std::fill(bytes.begin() + bytes.size() / 2, bytes.end(), 0);
    return boost::asio::ip::address_v6(bytes);
}

}  // namespace

Admission::Ticket Admission::admit(const boost::asio::ip::address& address) {
    const boost::asio::ip::address counted = counted_address(address);
    std::unique_lock lock(mutex_);
    const auto known = by_address_.find(counted);
    const bool address_full =
        !address.is_loopback() && known != by_address_.end() && known->second >= limits_.per_address;
    const bool admitted = !address_full && admitted_ < limits_.in_all;
    if (admitted) {
        ++admitted_;
        ++by_address_[counted];
    } else {
        ++(address_full ? counters_.address_full : counters_.server_full);
        if (refused_ == limits_.refused) {
            return {};
        }
        ++refused_;
    }
    lock.unlock();
    return {{this, [counted, admitted](Admission* self) { self->release(counted, admitted); }}, admitted};
}

void Admission::release(const boost::asio::ip::address& counted, bool admitted) {
    const std::scoped_lock lock(mutex_);
    --(admitted ? admitted_ : refused_);
    if (admitted && --by_address_[counted] == 0) {
        by_address_.erase(counted);
    }
}

std::size_t Admission::admitted() const {
    const std::scoped_lock lock(mutex_);
    return admitted_;
}

Counters Admission::counters() const {
    const std::scoped_lock lock(mutex_);
    return counters_;
}

}  // namespace ghostnote
