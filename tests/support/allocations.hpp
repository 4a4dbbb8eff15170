#pragma once

#include <cstddef>

namespace ghostnote::testing {

/// Counts what this thread takes from the heap from now on: by `new`, or by `malloc` and its kin in any library.
/// It works under the sanitizers too.
class AllocationCounter {
public:
    AllocationCounter();

    [[nodiscard]] std::size_t count() const;

    /// Nothing is taken off for what has been freed.
    [[nodiscard]] std::size_t bytes() const;

private:
    std::size_t count_before_;
    std::size_t bytes_before_;
};

}  // namespace ghostnote::testing
