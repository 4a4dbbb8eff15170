#include "server/net/counters.hpp"

#include <algorithm>
#include <functional>

namespace ghostnote {

Counters& Counters::operator+=(const Counters& other) {
    for (const auto count :
         {&Counters::datagrams, &Counters::bytes, &Counters::unsent_datagrams, &Counters::silent, &Counters::slow,
          &Counters::garbled, &Counters::unauthorised, &Counters::server_full, &Counters::address_full}) {
        this->*count += other.*count;
    }
    lateness_seconds += other.lateness_seconds;
    std::ranges::transform(by_lateness, other.by_lateness, by_lateness.begin(), std::plus());
    std::ranges::transform(frames, other.frames, frames.begin(), std::plus());
    return *this;
}

}  // namespace ghostnote
