#pragma once

#include <cstdint>
#include <vector>

#include "common/measure/damage.hpp"
#include "tests/client/api/capture/capture.hpp"

// What must come out the same on every machine.
namespace ghostnote::testing {

/// A checksum of every value that is read from the codebook and the sections.
std::uint32_t header_digest(const Capture& capture);

/// What libopus alone makes of the packets that are not lost, trimmed to the input.
std::vector<float> stock_decode(const Capture& capture, const std::vector<bool>& lost = {});

/// The percentages of libopus's damage that the library repairs, with a tenth lost in short bursts. The sound with no
/// loss is the reference. The capture is in stereo.
Damage repair_of(const Capture& capture, std::uint32_t flags);

}  // namespace ghostnote::testing
