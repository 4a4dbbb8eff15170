// WASI's C++ library cannot unwind, so the module defines what a `throw` calls. It gives the page the message, and the
// page throws that as its own error. The module is of no more use after that.
#include <cstdlib>
#include <exception>
#include <string_view>

extern "C" {

[[noreturn]] void page_throw(const char* message, std::size_t size);

void* __cxa_allocate_exception(std::size_t size) noexcept {
    return std::malloc(size);
}

/// All that the project and its libraries throw is a `std::exception`.
[[noreturn]] void __cxa_throw(void* thrown, void* /*type*/, void* (* /*destructor*/)(void*)) {
    const std::string_view message = static_cast<const std::exception*>(thrown)->what();
    page_throw(message.data(), message.size());
}
}
