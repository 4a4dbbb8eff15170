#pragma once

#include <chrono>

#include "client/receiver/settings.hpp"
#include "common/loss/pattern.hpp"

namespace ghostnote {

struct ClientSettings {
    ReceiverSettings receiver;
    LossPattern loss;  ///< Both patterns touch only UDP.
    LossPattern uplink_loss;
    SampleIndex start = 0;     ///< The sample of the input to begin with.
    bool interleaved = false;  ///< RTP travels inside the RTSP connection, and UDP is not tried.

    std::chrono::milliseconds answer_limit{5'000};      ///< For connecting, and for each answer.
    std::chrono::milliseconds udp_limit{2'000};         ///< For the first datagram. Then the audio is interleaved.
    std::chrono::milliseconds silence_limit{3'000};     ///< For any later one. Then the stream counts as lost.
    std::chrono::milliseconds reconnect_limit{30'000};  ///< For a lost stream to come back, or a bare one to begin.
};

}  // namespace ghostnote
