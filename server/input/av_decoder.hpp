#pragma once

#include <memory>
#include <string>

#include "server/input/stream_decoder.hpp"

// Compressed sound, through FFmpeg's libavformat and libavcodec.
namespace ghostnote {

/// Decodes the first audio stream that the named demuxer finds in the bytes, and passes over damaged packets. The
/// demuxer can open no file or address of its own. What `read` throws comes out of the decoder.
std::unique_ptr<StreamDecoder> open_av_stream(ReadBytes read, const char* demuxer);

/// Call it before using FFmpeg's libraries, which otherwise print to standard error.
void capture_av_messages();

/// The words for an error code that one of FFmpeg's calls has just returned on this thread.
std::string av_cause(int code);

}  // namespace ghostnote
