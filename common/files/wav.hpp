#pragma once

#include <cstdint>
#include <optional>

#include "common/base/bytes.hpp"

namespace ghostnote {

class InputFile;

/// The `fmt ` chunk for integer samples of 2 or 3 bytes, or floats of 4.
Bytes wav_format(int channels, int rate, int bytes_per_value);

/// All that comes before the samples of a WAV file. `chunks` are whole chunks, `fmt ` among them. Beyond 4 GB the
/// header is RF64's (EBU Tech 3306). Its length does not depend on `data_bytes`, so it can be written again at the
/// end. With no size it is a stream's, to be read until the bytes stop.
Bytes wav_header(ByteView chunks, std::optional<std::uint64_t> data_bytes, int bytes_per_sample);

/// How the samples of a WAV or AIFF file compare with the size that its header declares.
struct ChunkScan {
    bool cut_off = false;

    /// A plain header for the samples at `data_offset`. Empty unless a WAV file's own is irregular, or its size is a
    /// placeholder, as programs write to a pipe.
    Bytes true_header;
    std::int64_t data_offset = 0;
};

/// Looks at the file from `start`. Finds nothing wrong with a file of another format.
ChunkScan scan_chunks(InputFile& file, std::int64_t start);

}  // namespace ghostnote
