#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/base/bytes.hpp"

namespace ghostnote::testing {

/// All that a server sends of one track, so that a client can be tested where no server is built. As a file it is the
/// SDP, the parts of the header and the Opus packets, each after its length in two bytes.
struct Capture {
    std::string sdp;
    std::vector<Bytes> parts;
    std::vector<Bytes> packets;
};

Capture read_capture(const std::filesystem::path& path);
void write_capture(const Capture& capture, const std::filesystem::path& path);

}  // namespace ghostnote::testing
