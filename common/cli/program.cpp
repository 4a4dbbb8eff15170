#include "common/cli/program.hpp"

#include <cmath>
#include <csignal>
#include <new>

#include <CLI/CLI.hpp>

#include "common/base/scan.hpp"
#include "common/base/version.hpp"
#include "common/cli/console.hpp"
#include "common/cli/manual.hpp"
#include "common/files/output_file.hpp"

namespace ghostnote {
namespace {

constexpr int exit_done = 0;
constexpr int exit_failed = 1;
constexpr int exit_wrong_usage = 2;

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

void describe(CLI::App& command, const Help& help) {
    std::string footer = help.example.find('\n') == std::string::npos ? "Example:\n  " : "Examples:\n  ";
    for (const char letter : help.example) {
        footer += letter == '\n' ? "\n  " : std::string(1, letter);
    }
    command.footer(footer);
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

int run_program(int argc, const char* const* argv, const Help& help, const std::function<void(CLI::App&)>& define) {
    try {
        set_program_name(help.name);
        handle_signals();
        CLI::App program(help.summary, help.name);
        describe(program, help);
        define(program);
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

CLI::App& add_command(CLI::App& program, const Help& help) {
    program.require_subcommand(1);
    CLI::App& command = *program.add_subcommand(help.name, help.summary);
    command.group("Commands");
    describe(command, help);
    return command;
}

CLI::Option& add_number(CLI::App& command, const std::string& flag, const std::string& placeholder, NumberRange range,
                        const std::string& description, const std::function<void(double)>& take) {
    const auto parse = [=](const std::string& text) {
        const auto number = parse_real(text);
        if (!number || *number < range.least || *number > range.most ||
            (range.whole && *number != std::floor(*number))) {
            throw UsageError("{} takes a {}number from {} to {}, not \"{}\"", flag, range.whole ? "whole " : "",
                             range.least, range.most, text);
        }
        take(*number);
    };
    return *command.add_option_function<std::string>(flag, parse, description)->type_name(placeholder);
}

}  // namespace ghostnote
