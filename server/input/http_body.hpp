#pragma once

#include "proto/rtsp/message.hpp"
#include "server/input/byte_stream.hpp"

namespace ghostnote {

/// Reads the body of an upload from the bytes after its head, which must outlive the reader: in chunks or up to its
/// Content-Length (RFC 9112, section 6), or else until they end, as Icecast's sources send it. Each byte is given as
/// soon as it has come. The reader throws `Error` if a chunk is malformed.
ReadBytes http_body_reader(ByteStream& bytes, const rtsp::Fields& fields);

}  // namespace ghostnote
