#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "common/loss/model.hpp"

namespace ghostnote {

inline constexpr std::size_t max_trace_bytes = std::size_t{64} << 20U;  ///< Over five days of CRLF lines.

/// The most packets that can be written in any format, and read again.
inline constexpr std::size_t max_written_packets = max_trace_bytes / 2;

enum class TraceFormat : std::uint8_t {
    text,        ///< A line of 0 or 1 for each packet.
    g192,        ///< ITU-T G.192 as little-endian words: 0x6B21 for a good frame, and 0x6B20 for a lost one.
    g192_bytes,  ///< Their low bytes alone.
};

inline constexpr std::array<std::pair<std::string_view, TraceFormat>, 3> trace_format_names{
    {{"text", TraceFormat::text}, {"g192", TraceFormat::g192}, {"g192-bytes", TraceFormat::g192_bytes}}};

/// Reads a trace in any of the forms that docs/research.md lists; the content decides which.
/// Throws an `Error` that names the line or byte of anything that is wrong, or that could be read in two ways.
TraceLoss parse_trace(std::string_view bytes);

/// The same from a file or a pipe, whose name is then in the `Error`. `-` is standard input.
TraceLoss read_trace(const std::filesystem::path& path);

std::string format_trace(const TraceLoss& trace, TraceFormat format);

/// A burst is a run of lost packets. A figure with nothing to count is 0.
struct LossSummary {
    std::int64_t packets = 0;
    std::int64_t lost = 0;
    std::int64_t bursts = 0;
    std::map<std::int64_t, std::int64_t> bursts_by_length;

    [[nodiscard]] double percent() const;
    [[nodiscard]] double mean_burst() const;
    [[nodiscard]] std::int64_t longest_burst() const;
};

LossSummary summarise_losses(const TraceLoss& trace);

}  // namespace ghostnote
