#pragma once

#include <string>
#include <utility>

#include "common/base/bytes.hpp"

namespace ghostnote {

/// Owns a POSIX file descriptor, or holds -1.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor() { close(); }

    /// Another descriptor for something that is open already, such as standard input.
    static Descriptor copy_of(int number);

    /// A new file with no name in `temporary_folder`. Not open, with `errno` set, if that fails.
    static Descriptor nameless_file();

    [[nodiscard]] int number() const { return number_; }
    [[nodiscard]] bool is_open() const { return number_ >= 0; }

    /// Leaves it open, for a new owner.
    void release() { number_ = -1; }

    // Each of these returns false, with `errno` set, if it fails.
    [[nodiscard]] bool write_all(ByteView bytes) const;
    bool close();

    /// After a failed read or write: whether to try again. Waits for `poll_events` if the descriptor is non-blocking,
    /// as an inherited one can be.
    [[nodiscard]] bool should_retry(short poll_events) const;

private:
    int number_;
};

/// TMPDIR, or /tmp.
std::string temporary_folder();

/// The system's words for an `errno`.
std::string system_cause(int error);

}  // namespace ghostnote
