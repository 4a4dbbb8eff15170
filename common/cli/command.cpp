#include "common/cli/command.hpp"

#include <cmath>
#include <csignal>
#include <new>

#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include "common/base/scan.hpp"
#include "common/base/version.hpp"
#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"

namespace ghostnote {
namespace {

constexpr int exit_done = 0;
constexpr int exit_failed = 1;
constexpr int exit_wrong_usage = 2;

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

/// A program's man page, in roff, from the text of its --help and that of each of its commands.
std::string write_manual(const CLI::App& program) {
    const std::string& name = program.get_name();
    const std::string commands = commands_of(program, name);
    return fmt::format(
        ".TH {0} 1 \"\" \"Ghostnote {1}\"\n.ad l\n.nh\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}\n.SH OPTIONS\n{4}{5}{6}"
        ".SH EXIT STATUS\n0 when done, 1 for bad input or a failure, 2 for wrong usage.\n",
        name, version(), roff(program.get_description()), usage_of(program, name), options_of(program),
        commands.empty() ? "" : ".SH COMMANDS\n", commands);
}

/// Dies of the same signal, which is how a shell knows to stop its script too.
void clean_up_and_die(int signal) {
    remove_temporary_files();
    std::signal(signal, SIG_DFL);
    std::raise(signal);
}

void handle_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
        if (std::signal(signal, clean_up_and_die) == SIG_IGN) {
            std::signal(signal, SIG_IGN);  // As nohup asked.
        }
    }
}

/// Later versions of CLI11 would fill the examples as a paragraph.
template <typename Formatter>
void keep_footer_lines([[maybe_unused]] Formatter& formatter) {
    if constexpr (requires { formatter.enable_footer_formatting(false); }) {
        formatter.enable_footer_formatting(false);
    }
}

void add_help(CLI::App& command, const Help& help) {
    std::string footer = help.example.find('\n') == std::string::npos ? "Example:\n  " : "Examples:\n  ";
    for (const char letter : help.example) {
        footer += letter == '\n' ? "\n  " : std::string(1, letter);
    }
    command.footer(footer);
    keep_footer_lines(*command.get_formatter());
    command.set_version_flag("--version", fmt::format("Ghostnote {}", version()), "Print the version and exit");
}

int wrong_usage(const CLI::App& program, std::string_view cause) {
    std::string command = program.get_name();
    for (const CLI::App* level = &program; !level->get_subcommands().empty();) {
        level = level->get_subcommands().front();
        command.append(" ").append(level->get_name());
    }
    print_message(fmt::format("{} (see {} --help)", cause, command));
    return exit_wrong_usage;
}

/// CLI11 looks for what is missing before what is unknown, though a misspelt word is the cause of both.
std::string cause_of(const CLI::App& program, const CLI::ParseError& error) {
    const std::vector<std::string> unknown = program.remaining(true);
    if (unknown.empty() || unknown.front() == "--") {
        return error.what();
    }
    return fmt::format("{} is not a flag, command or argument that belongs here", unknown.front());
}

int parse_and_run(CLI::App& program, int argc, const char* const* argv) {
    try {
        program.parse(argc, argv);
    } catch (const CLI::CallForHelp&) {
        print_result(program.help());
    } catch (const CLI::CallForVersion& version_line) {
        print_result(fmt::format("{}\n", version_line.what()));
    } catch (const CLI::ParseError& error) {
        return wrong_usage(program, cause_of(program, error));
    } catch (const UsageError& error) {
        return wrong_usage(program, error.what());
    }
    return exit_done;
}

}  // namespace

LossModel read_loss_flag(std::string_view text) {
    LossModel model = parse_loss_model(text);
    if (const std::string warning = fraction_warning(text); !warning.empty()) {
        print_warning(warning);
    }
    return model;
}

Flag Flag::required() {
    return Flag(option_->required());
}

Flag Flag::repeatable() {
    return Flag(option_->multi_option_policy(CLI::MultiOptionPolicy::TakeLast)->trigger_on_parse());
}

Flag Flag::excludes(Flag other) {
    return Flag(option_->excludes(other.option_));
}

Flag Flag::needs(Flag other) {
    return Flag(option_->needs(other.option_));
}

Flag Flag::describe(const std::string& description) {
    return Flag(option_->description(description));
}

Command Command::add_command(const Help& help) {
    app_->require_subcommand(1);
    CLI::App* command = app_->add_subcommand(help.name, help.summary)->group("Commands");
    for (const std::string& alias : help.aliases) {
        command->alias(alias);
    }
    add_help(*command, help);
    return {command, ""};
}

void Command::add_argument(const std::string& name, const std::string& description, std::string& field) {
    app_->add_option(name, field, description)->required()->type_name("");
}

void Command::add_argument(const std::string& name, const std::string& description, std::optional<std::string>& field) {
    app_->add_option(name, field, description)->type_name("");
}

void Command::add_argument(const std::string& name, const std::string& description, std::vector<std::string>& field) {
    app_->add_option(name, field, description)->required()->type_name("");
}

void Command::add_optional_arguments(const std::string& name, const std::string& description,
                                     std::vector<std::string>& field) {
    app_->add_option(name, field, description)->type_name("");
}

Flag Command::add_switch(const std::string& name, const std::string& description, const std::function<void()>& take) {
    return list_in_group(app_->add_flag_callback(name, take, description));
}

Flag Command::add_switch(const std::string& name, const std::string& description, bool& field) {
    return add_switch(name, description, [&field] { field = true; });
}

Flag Command::add_text(const std::string& name, const std::string& placeholder, const std::string& description,
                       const std::function<void(std::string_view)>& take) {
    const auto take_or_refuse = [name, take](const std::string& text) {
        try {
            take(text);
        } catch (const Error& error) {
            throw CLI::ValidationError(name, error.what());
        }
    };
    return list_in_group(
        app_->add_option_function<std::string>(name, take_or_refuse, description)->type_name(placeholder));
}

Flag Command::add_text(const std::string& name, const std::string& placeholder, const std::string& description,
                       std::vector<std::string>& field) {
    return list_in_group(app_->add_option(name, field, description)
                             ->allow_extra_args(false)
                             ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
                             ->type_name(placeholder));
}

Flag Command::add_number(const std::string& name, const std::string& placeholder, NumberRange range,
                         const std::string& description, const std::function<void(double)>& take) {
    const auto parse = [=](const std::string& text) {
        const auto number = parse_real(text);
        if (!number || *number < range.least || *number > range.most ||
            (range.whole && *number != std::floor(*number))) {
            throw UsageError("{} takes a {}number from {} to {}, not \"{}\"", name, range.whole ? "whole " : "",
                             range.least, range.most, text);
        }
        take(*number);
    };
    return list_in_group(app_->add_option_function<std::string>(name, parse, description)->type_name(placeholder));
}

void Command::set_callback(std::function<void()> callback) {
    app_->callback(std::move(callback));
}

Flag Command::list_in_group(CLI::Option* option) const {
    return Flag(*group_ == 0 ? option : option->group(group_));
}

int run_program(int argc, const char* const* argv, const Help& help, const std::function<void(Command)>& define) {
    try {
        set_program_name(help.name);
        handle_signals();
        CLI::App program(help.summary, help.name);
        add_help(program, help);
        define(Command(&program, ""));
        if (argc == 2 && std::string_view(argv[1]) == "--manual") {
            print_result(write_manual(program));
            return exit_done;
        }
        return parse_and_run(program, argc, argv);
    } catch (const std::bad_alloc&) {
        print_message("there is not enough memory");
    } catch (const std::exception& error) {
        print_message(error.what());
    }
    return exit_failed;
}

}  // namespace ghostnote
