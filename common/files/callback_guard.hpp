#pragma once

#include <exception>
#include <utility>

namespace ghostnote {

/// Carries an exception from a callback around the C library that called it.
class CallbackGuard {
public:
    /// The result of `work`, or `on_failure` if it throws.
    template <typename Result, typename Work>
    Result run(Result on_failure, Work&& work) noexcept {
        try {
            return std::forward<Work>(work)();
        } catch (...) {
            failure_ = std::current_exception();
            return on_failure;
        }
    }

    /// Call it once the library has returned.
    void rethrow() const {
        if (failure_) {
            std::rethrow_exception(failure_);
        }
    }

private:
    std::exception_ptr failure_;
};

}  // namespace ghostnote
