#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/base/error.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace ghostnote {

/// Wrong usage that the flag parser cannot see by itself. The exit status is 2.
class UsageError : public Error {
public:
    using Error::Error;
};

/// What `--help` says about a program or one of its commands.
struct Help {
    std::string name;
    std::string summary;
    std::string example;  ///< One command line or more, each on its own line.
};

/// The whole of a program's `main`. `define` adds the flags, and sets the work with `CLI::App::callback`; what the
/// flags write to must outlive `define`. Adds --help, --version and --manual (the man page), and returns the exit
/// status: 0, or 2 for wrong usage, or 1 for any other exception, each with one line on standard error. A closed pipe
/// is an error from `write`, not a signal. Ctrl-C, SIGTERM and SIGHUP delete unfinished output files and end the
/// program, unless the work has taken the signal over.
int run_program(int argc, const char* const* argv, const Help& help, const std::function<void(CLI::App&)>& define);

/// Adds a command, such as the `prepare` of `ghostnote prepare`. The user must choose exactly one.
CLI::App& add_command(CLI::App& program, const Help& help);

struct NumberRange {
    double least = 0;
    double most = 0;
    bool whole = false;
};

/// Adds a flag that takes a decimal number, which `take` gets if it is in range. Unlike CLI11's own numbers, it refuses
/// NaN, does not read 010 as octal, and says what it wants.
CLI::Option& add_number(CLI::App& command, const std::string& flag, const std::string& placeholder, NumberRange range,
                        const std::string& description, const std::function<void(double)>& take);

}  // namespace ghostnote
