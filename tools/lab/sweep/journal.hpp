#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "common/files/descriptor.hpp"
#include "tools/lab/sweep/results.hpp"

namespace ghostnote {

/// Keeps each row as soon as it is done, so that a sweep can go on after any kind of stop. Its first line is the
/// results of a sweep with no rows, and each other line is a row. Every failure throws an `Error` that names the file.
class Journal {
public:
    /// Opens or makes the file, locks it against another sweep, and readies it for more rows. Any rows that it
    /// holds must be of the same sweep as `results`.
    Journal(std::filesystem::path path, const SweepResults& results);

    /// Takes a line from `SweepResults::add_run`.
    void append(std::string_view line);

    /// Deletes the file, once the rows are safe elsewhere.
    void remove();

private:
    [[noreturn]] void fail() const;

    std::filesystem::path path_;
    Descriptor file_;
};

struct JournalContents {
    std::optional<SweepResults> results;  ///< Empty if no run was done.

    /// Up to the first row that is cut off or damaged. Those from there on are run again.
    std::size_t whole_bytes = 0;
};

/// Throws `Error` if a whole first line is damaged, or in a newer format.
JournalContents parse_journal(std::string_view text);

/// The same from a file, which a shard that is running may write to, or remove when it ends.
JournalContents read_journal(const std::filesystem::path& path);

}  // namespace ghostnote
