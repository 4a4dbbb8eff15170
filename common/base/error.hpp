#pragma once

#include <functional>
#include <stdexcept>
#include <string_view>
#include <utility>

#include <fmt/format.h>

namespace ghostnote {

/// Bad input, or a failure outside the program. The message is one line that names the file or address, and the cause.
class Error : public std::runtime_error {
public:
    template <typename... Args>
    explicit Error(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// Takes one line about something that the user should know, but that does not stop the work.
using Warn = std::function<void(std::string_view)>;

}  // namespace ghostnote
