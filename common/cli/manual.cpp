#include "common/cli/manual.hpp"

#include <algorithm>
#include <string_view>

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include "common/base/version.hpp"

namespace ghostnote {
namespace {

/// Text in which roff finds no request and no escape, and whose hyphens can be pasted into a shell.
std::string roff(std::string_view text) {
    std::string safe = "\\&";
    for (const char letter : text) {
        safe += letter == '\\' ? "\\e" : letter == '-' ? "\\-" : letter == '\n' ? "\n\\&" : std::string(1, letter);
    }
    return safe;
}

std::string usage_of(const CLI::App& command, const std::string& name) {
    const std::string line = CLI::Formatter().make_usage(&command, name);
    const std::size_t start = line.find(name);
    return roff(std::string_view(line).substr(start, line.find('\n', start) - start));
}

std::string options_of(const CLI::App& command) {
    std::string text;
    for (const CLI::Option* option : command.get_options()) {
        const bool on_every_command = option == command.get_help_ptr() || option == command.get_version_ptr();
        if (!option->get_group().empty() && !(on_every_command && command.get_parent() != nullptr)) {
            const bool takes_value = option->nonpositional() && option->get_items_expected_max() > 0;
            text +=
                fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(option->get_name(option->get_positional(), true)),
                            roff(takes_value ? option->get_type_name() : ""), roff(option->get_description()));
        }
    }
    return fmt::format("{}.PP\n.nf\n{}\n.fi\n", text, roff(command.get_footer()));
}

std::string commands_of(const CLI::App& parent, const std::string& parent_name) {
    std::string text;
    for (const CLI::App* command : parent.get_subcommands({})) {
        const std::string name = parent_name + ' ' + command->get_name();
        text += fmt::format(".SS {}\n{}\n{}{}", usage_of(*command, name), roff(command->get_description()),
                            options_of(*command), commands_of(*command, name));
    }
    return text;
}

}  // namespace

std::string write_manual(const CLI::App& program) {
    const std::string& name = program.get_name();
    const std::string commands = commands_of(program, name);
    return fmt::format(
        ".TH {0} 1 \"\" \"Ghostnote {1}\"\n.ad l\n.nh\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}\n.SH OPTIONS\n{4}{5}{6}"
        ".SH EXIT STATUS\n0 when done, 1 for bad input or a failure, 2 for wrong usage.\n",
        name, version(), roff(program.get_description()), usage_of(program, name), options_of(program),
        commands.empty() ? "" : ".SH COMMANDS\n", commands);
}

}  // namespace ghostnote
