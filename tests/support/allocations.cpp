#include "tests/support/allocations.hpp"

#include <cerrno>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define GHOSTNOTE_SANITIZER_OWNS_HEAP
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define GHOSTNOTE_SANITIZER_OWNS_HEAP
#endif
#endif

namespace {

thread_local std::size_t total_count = 0;
thread_local std::size_t total_bytes = 0;

void note(std::size_t bytes) {
    ++total_count;
    total_bytes += bytes;
}

}  // namespace

extern "C" {

#ifdef GHOSTNOTE_SANITIZER_OWNS_HEAP

// The sanitizer calls this after each allocation.
void __sanitizer_malloc_hook(const volatile void*, std::size_t size) {
    note(size);
}

#else

// A program's own definitions come before the C library's, which glibc also offers under these names.
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept {
    note(size);
    return __libc_malloc(size);
}

void* calloc(std::size_t nmemb, std::size_t size) noexcept {
    note(nmemb * size);
    return __libc_calloc(nmemb, size);
}

void* realloc(void* ptr, std::size_t size) noexcept {
    note(size);
    return __libc_realloc(ptr, size);
}

void* memalign(std::size_t alignment, std::size_t size) noexcept {
    note(size);
    return __libc_memalign(alignment, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
    return memalign(alignment, size);
}

int posix_memalign(void** memptr, std::size_t alignment, std::size_t size) noexcept {
    *memptr = memalign(alignment, size);
    return *memptr == nullptr ? ENOMEM : 0;
}

#endif
}

namespace ghostnote::testing {

AllocationCounter::AllocationCounter() : count_before_(total_count), bytes_before_(total_bytes) {}

std::size_t AllocationCounter::count() const {
    return total_count - count_before_;
}

std::size_t AllocationCounter::bytes() const {
    return total_bytes - bytes_before_;
}

}  // namespace ghostnote::testing
