#include "tools/lab/sweep/journal.hpp"

#include <cerrno>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/base/bytes.hpp"
#include "common/base/scan.hpp"
#include "tools/lab/report/documents.hpp"

namespace ghostnote {

JournalContents parse_journal(std::string_view text) {
    std::string_view rest = text.substr(0, text.rfind('\n') + 1);
    if (rest.empty()) {
        return {};
    }
    SweepResults results = SweepResults::parse(take_until(rest, '\n'));
    std::size_t whole_bytes = 0;
    try {
        while (!rest.empty()) {
            results.add_row(take_until(rest, '\n'));
            whole_bytes = static_cast<std::size_t>(rest.data() - text.data());
        }
    } catch (const Error&) {
        // A power cut can leave anything at the end of a file.
    }
    return whole_bytes == 0 ? JournalContents() : JournalContents{std::move(results), whole_bytes};
}

JournalContents read_journal(const std::filesystem::path& path) {
    try {
        return parse_file(path, parse_journal);
    } catch (const Error&) {
        if (std::error_code unknown; exists(path, unknown)) {
            throw;
        }
        return {};
    }
}

Journal::Journal(std::filesystem::path path, const SweepResults& results)
    : path_(std::move(path)), file_(::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
    if (!file_.is_open()) {
        fail();
    }
    // Any other failure is of a file system that has no locks, as on some clusters.
    if (::flock(file_.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw Error("{}: another sweep is writing it", path_.string());
    }
    const std::size_t whole_bytes = read_journal(path_).whole_bytes;
    if (::ftruncate(file_.number(), static_cast<off_t>(whole_bytes)) != 0) {
        fail();
    }
    if (whole_bytes == 0) {
        append(results.preamble_line());
    }
}

void Journal::append(std::string_view line) {
    if (!file_.write_all(bytes_of(line))) {
        fail();
    }
}

void Journal::remove() {
    if (::unlink(path_.c_str()) != 0) {
        fail();
    }
}

void Journal::fail() const {
    throw Error("{}: cannot write it: {}", path_.string(), system_cause(errno));
}

}  // namespace ghostnote
