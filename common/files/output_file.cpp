#include "common/files/output_file.hpp"

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <optional>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/bytes.hpp"
#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

/// A temporary file's name, where a signal handler can read it.
struct TemporaryName {
    std::atomic<bool> reserved;  ///< By an `OutputFile`.
    std::atomic<bool> in_use;    ///< `path` is complete, and a file may exist there.
    std::array<char, PATH_MAX> path;
};

constexpr std::size_t max_open_outputs = 256;
constinit std::array<TemporaryName, max_open_outputs>
    temporary_names{};  // So that no program touches all of it when it starts.

/// The descriptor that a name such as /dev/fd/1 stands for.
std::optional<int> descriptor_named(const fs::path& path) {
    std::error_code ignored;
    return fs::equivalent(path.parent_path(), "/dev/fd", ignored) ? parse_integer<int>(path.filename().string())
                                                                  : std::nullopt;
}

/// Where a chain of symbolic links ends, even if nothing is there yet.
fs::path follow_links(fs::path path) {
    constexpr int max_links = 40;
    for (int links = 0; links < max_links && !descriptor_named(path); ++links) {
        std::error_code not_a_link;
        const fs::path next = fs::read_symlink(path, not_a_link);
        if (not_a_link) {
            break;
        }
        path = path.parent_path() / next;
    }
    return path;
}

bool can_rewind(const Descriptor& file) {
    return ::lseek(file.number(), 0, SEEK_CUR) == 0 && (::fcntl(file.number(), F_GETFL) & O_APPEND) == 0;
}

}  // namespace

/// The name of a file beside the target. The file is deleted unless it has replaced the target.
class OutputFile::Temporary {
public:
    explicit Temporary(fs::path target) : target_(std::move(target)), entry_(reserve_name()) {}
    Temporary(const Temporary&) = delete;
    Temporary& operator=(const Temporary&) = delete;

    ~Temporary() {
        if (entry_.in_use) {
            ::unlink(entry_.path.data());
        }
        entry_.in_use = false;
        entry_.reserved = false;
    }

    /// Not open, with `errno` set, if it fails.
    Descriptor create(mode_t permissions) {
        static std::atomic<unsigned> count;
        do {
            const std::string path = target_.parent_path() / fmt::format(".ghostnote-{}-{}.tmp", ::getpid(), count++);
            if (path.size() >= entry_.path.size()) {
                errno = ENAMETOOLONG;
                break;
            }
            entry_.path[path.copy(entry_.path.data(), path.size())] = '\0';
            entry_.in_use = true;  // Before the file exists, so that no signal can come between.
            Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, permissions));
            if (file.is_open()) {
                return file;
            }
            entry_.in_use = false;
        } while (errno == EEXIST);
        return Descriptor();
    }

    [[nodiscard]] bool replace_target() {
        entry_.in_use = ::rename(entry_.path.data(), target_.c_str()) != 0;
        return !entry_.in_use;
    }

private:
    [[nodiscard]] TemporaryName& reserve_name() const {
        for (TemporaryName& entry : temporary_names) {
            if (!entry.reserved.exchange(true)) {
                return entry;
            }
        }
        throw Error("{}: more than {} files are being written at once", target_.string(), max_open_outputs);
    }

    fs::path target_;
    TemporaryName& entry_;
};

OutputFile::OutputFile(const fs::path& path) : name_(path == "-" ? "standard output" : path.string()) {
    if (path.empty()) {
        throw Error("the name of the output file is empty");
    }
    const fs::path target = path == "-" ? path : follow_links(path);
    if (const auto number = path == "-" ? STDOUT_FILENO : descriptor_named(target)) {
        descriptor_ = Descriptor::copy_of(*number);
    } else {
        open(target);
    }
    if (!descriptor_.is_open()) {
        fail(errno);
    }
    seekable_ = can_rewind(descriptor_);
}

OutputFile::~OutputFile() = default;

void OutputFile::open(const fs::path& target) {
    struct stat old {};
    const bool exists = ::stat(target.c_str(), &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        descriptor_ = Descriptor(::open(target.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY));
        return;
    }
    if (exists ? ::access(target.c_str(), W_OK) != 0 : errno != ENOENT) {
        fail(errno);
    }
    const mode_t permissions = exists ? old.st_mode & 0777U : 0666U;
    temporary_ = std::make_unique<Temporary>(target);
    descriptor_ = temporary_->create(permissions);
    if (!descriptor_.is_open() && errno == ENOENT) {
        throw Error("{}: cannot write it: there is no folder {}", name_, target.parent_path().string());
    }
    if (descriptor_.is_open() && exists) {
        ::fchmod(descriptor_.number(), permissions);  // Undoes the umask. Some file systems have no permissions.
    }
}

void OutputFile::write(ByteView bytes) {
    if (!descriptor_.write_all(bytes)) {
        fail(errno);
    }
}

void OutputFile::write(std::string_view text) {
    write(bytes_of(text));
}

void OutputFile::seek(std::int64_t offset) {
    if (::lseek(descriptor_.number(), offset, SEEK_SET) < 0) {
        fail(errno);
    }
}

void OutputFile::commit() {
    // The bytes must reach the disk before the name does, or a power cut could leave an empty file in the target's
    // place. EINVAL comes from a file system that cannot say.
    if (temporary_ && ::fsync(descriptor_.number()) != 0 && errno != EINVAL) {
        fail(errno);
    }
    if (!descriptor_.close() || (temporary_ && !temporary_->replace_target())) {
        fail(errno);
    }
    temporary_.reset();
}

void OutputFile::fail(int error) const {
    throw Error("{}: cannot write it: {}", name_, error == EISDIR ? "it is a folder" : system_cause(error));
}

void refuse_overwriting(const fs::path& other, const fs::path& output) {
    if (output == "-") {
        return;
    }
    std::error_code ignored;
    const fs::path kept = other == "-" ? "/dev/stdin" : other;
    const auto place = [&](const fs::path& path) {
        return fs::weakly_canonical(fs::absolute(follow_links(path), ignored), ignored);
    };
    const bool same = fs::exists(output, ignored)
                          ? fs::is_regular_file(output, ignored) && fs::equivalent(kept, output, ignored)
                          : !place(output).empty() && place(kept) == place(output);
    if (same) {
        throw Error("{}: writing it would overwrite {}; choose another name", output.string(),
                    other == "-" ? "the input" : other.string());
    }
}

void remove_temporary_files() noexcept {
    for (const TemporaryName& entry : temporary_names) {
        if (entry.in_use) {
            ::unlink(entry.path.data());
        }
    }
}

}  // namespace ghostnote
