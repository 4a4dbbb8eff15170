#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "server/input/stream_decoder.hpp"

// Raw PCM and WAV. Each sample is given as soon as its last byte has come, and a part of one at the end is dropped.
namespace ghostnote {

/// How a WAV stream begins. "?" stands for any byte.
inline constexpr std::array<std::string_view, 3> wav_marks{"RIFF????WAVE", "RF64????WAVE", "BW64????WAVE"};

std::unique_ptr<StreamDecoder> open_raw_stream(ByteStream& bytes, const PcmFormat& format);

/// A program that writes to a pipe cannot know the size of its samples, so they go on until the bytes end or another
/// WAV header comes. The stated size serves only to find chunks that follow them.
std::unique_ptr<StreamDecoder> open_wav_stream(ByteStream& bytes);

}  // namespace ghostnote
