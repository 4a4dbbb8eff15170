#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "common/base/error.hpp"
#include "common/loss/model.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

// How the programs declare their command lines. CLI11 does the parsing, and only command.cpp includes it, because it
// takes a long time to compile.
namespace ghostnote {

/// Wrong usage that the parser cannot see by itself. The exit status is 2.
class UsageError : public Error {
public:
    using Error::Error;
};

/// What `--help` says about a program or one of its commands.
struct Help {
    std::string name;
    std::string summary;
    std::string example;                 ///< One command line or more, each on its own line.
    std::vector<std::string> aliases{};  ///< Other spellings of a command's name.
};

struct NumberRange {
    double least = 0;
    double most = 0;
    bool whole = false;
};

// In these three, `Names` is a list of pairs of a word and the value that it stands for.

template <typename Names>
std::string list_names(const Names& names) {
    std::string text;
    for (const auto& [name, value] : names) {
        text.append(text.empty() ? "" : ", ").append(name);
    }
    return text;
}

/// Throws `Error` if `text` is none of the words.
template <typename Names>
auto choose(const Names& names, std::string_view text) {
    for (const auto& [name, value] : names) {
        if (name == text) {
            return value;
        }
    }
    throw Error("\"{}\" is not one of {}", text, list_names(names));
}

template <typename Names, typename Value>
std::string name_of(const Names& names, Value wanted) {
    for (const auto& [name, value] : names) {
        if (value == wanted) {
            return std::string(name);
        }
    }
    return "";
}

/// As `parse_loss_model`, with a warning if the rates look like fractions.
LossModel read_loss_flag(std::string_view text);

/// A handle on a flag that has been added to a command, for stating rules about it.
class Flag {
public:
    Flag required();

    /// Lets the flag be given many times. Its function takes each value in turn.
    Flag repeatable();

    Flag excludes(Flag other);
    Flag needs(Flag other);

    /// Replaces the description, for a shared flag that means something a little different in this command.
    Flag describe(const std::string& description);

private:
    friend class Command;
    explicit Flag(CLI::Option* option) : option_(option) {}

    CLI::Option* option_;
};

/// A handle on a program, or on one of its commands. Each flag or argument gives its value to a function or stores it
/// in a field, which must last until the work is done: see `set_work`.
class Command {
public:
    /// Adds a command, such as the `prepare` of `ghostnote prepare`. The user must choose exactly one.
    Command add_command(const Help& help);

    /// Has `work` run if this command is chosen, and returns the value that it will get, for the flags to fill.
    template <typename Flags>
    Flags& set_work(void (*work)(const Flags&)) {
        const auto flags = std::make_shared<Flags>();
        set_callback([flags, work] { work(*flags); });
        return *flags;
    }

    /// The same command. Flags that are added through the result are listed under this heading in --help, which must
    /// outlive it.
    [[nodiscard]] Command group(const char* heading) const { return {app_, heading}; }

    /// Adds a positional argument, which the user gives exactly once, at most once, or at least once.
    void add_argument(const std::string& name, const std::string& description, std::string& field);
    void add_argument(const std::string& name, const std::string& description, std::optional<std::string>& field);
    void add_argument(const std::string& name, const std::string& description, std::vector<std::string>& field);

    /// The same, for one that may be given any number of times, or never.
    void add_optional_arguments(const std::string& name, const std::string& description,
                                std::vector<std::string>& field);

    /// Adds a flag that takes no value.
    Flag add_switch(const std::string& name, const std::string& description, const std::function<void()>& take);
    Flag add_switch(const std::string& name, const std::string& description, bool& field);

    /// Adds a flag that takes any text. An `Error` from `take` is wrong usage.
    Flag add_text(const std::string& name, const std::string& placeholder, const std::string& description,
                  const std::function<void(std::string_view)>& take);

    template <typename Field>
    requires std::is_assignable_v<Field&, std::string_view> Flag add_text(const std::string& name,
                                                                          const std::string& placeholder,
                                                                          const std::string& description,
                                                                          Field& field) {
        return add_text(name, placeholder, description, [&field](std::string_view text) { field = text; });
    }

    /// Adds a flag that may be repeated, and collects its texts.
    Flag add_text(const std::string& name, const std::string& placeholder, const std::string& description,
                  std::vector<std::string>& field);

    /// Adds a flag that takes one of the words in `names`.
    template <typename Names, typename Field>
    Flag add_choice(const std::string& name, const std::string& placeholder, const Names& names,
                    const std::string& description, Field& field) {
        return add_text(name, placeholder, description,
                        [names, &field](std::string_view text) { field = choose(names, text); });
    }

    /// Adds a flag that takes a decimal number in a range. Unlike CLI11's own numbers, it refuses NaN, does not read
    /// 010 as octal, and says what it wants.
    Flag add_number(const std::string& name, const std::string& placeholder, NumberRange range,
                    const std::string& description, const std::function<void(double)>& take);

    template <typename Number>
    requires std::is_arithmetic_v<Number> Flag add_number(const std::string& name, const std::string& placeholder,
                                                          NumberRange range, const std::string& description,
                                                          Number& field) {
        return add_number(name, placeholder, range, description,
                          [&field](double value) { field = static_cast<Number>(value); });
    }

    template <typename Number>
    Flag add_number(const std::string& name, const std::string& placeholder, NumberRange range,
                    const std::string& description, std::optional<Number>& field) {
        return add_number(name, placeholder, range, description,
                          [&field](double value) { field = static_cast<Number>(value); });
    }

private:
    friend int run_program(int, const char* const*, const Help&, const std::function<void(Command)>&);
    Command(CLI::App* app, const char* group) : app_(app), group_(group) {}

    void set_callback(std::function<void()> callback);
    Flag list_in_group(CLI::Option* option) const;

    CLI::App* app_;
    const char* group_;  ///< Empty for the default heading.
};

/// The whole of a program's `main`. `define` adds the flags and sets the work. This adds --help, --version and --manual
/// (the man page), and returns the exit status: 0, or 2 for wrong usage, or 1 for any other exception, each with one
/// line on standard error. A closed pipe is an error from `write`, not a signal. Ctrl-C, SIGTERM and SIGHUP delete
/// unfinished output files and end the program, unless the work has taken the signal over.
int run_program(int argc, const char* const* argv, const Help& help, const std::function<void(Command)>& define);

}  // namespace ghostnote
