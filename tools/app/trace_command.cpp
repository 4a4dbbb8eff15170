#include <cmath>
#include <string>

#include "client/app/flags/receiving_flags.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"
#include "common/loss/markov.hpp"
#include "common/loss/trace.hpp"
#include "tools/app/commands.hpp"
#include "tools/app/json_output.hpp"

namespace ghostnote {
namespace {

struct TraceFlags {
    std::string input;
    std::string output = "-";
    TraceFormat format = TraceFormat::text;
    LossModel model;
    FrameIndex packets = 60 * frames_per_second;
    std::uint64_t seed = default_loss_seed;
    bool json = false;
};

void write_trace(const TraceLoss& trace, const TraceFlags& flags) {
    if (trace.lost.size() > max_written_packets) {
        throw Error("{}: a trace is written with at most {} packets", flags.output, max_written_packets);
    }
    OutputFile file(flags.output);
    file.write(format_trace(trace, flags.format));
    file.commit();
}

TraceLoss read_entries(const TraceFlags& flags) {
    TraceLoss trace = read_trace(flags.input);
    if (trace.lost.empty()) {
        throw Error("{}: there is no packet in it", flags.input);
    }
    return trace;
}

void generate_trace(const TraceFlags& flags) {
    write_trace(trace_of({flags.model, flags.seed}, flags.packets), flags);
}

void convert_trace(const TraceFlags& flags) {
    refuse_overwriting(flags.input, flags.output);
    write_trace(read_entries(flags), flags);
}

void summarise_trace(const TraceFlags& flags) {
    const LossSummary summary = summarise_losses(read_entries(flags));
    if (flags.json) {
        print_result(trace_summary_json(summary));
        return;
    }
    std::string table = summary.bursts > 0 ? "\nlength  bursts\n" : "";
    for (const auto& [length, count] : summary.bursts_by_length) {
        table += fmt::format("{:6}  {:6}\n", length, count);
    }
    print_result(
        fmt::format("packets  {} ({})\nlost     {} ({:.2f}%)\n"
                    "bursts   {}, of {:.2f} packets on average and {} at most\n{}",
                    summary.packets, clock_time(static_cast<double>(summary.packets) / frames_per_second), summary.lost,
                    summary.percent(), summary.bursts, summary.mean_burst(), summary.longest_burst(), table));
}

void fit_trace(const TraceFlags& flags) {
    const auto fit = fit_gilbert_elliott(read_entries(flags));
    print_result(flags.json ? trace_fit_json(fit) : to_text(fit.model) + '\n');
}

void add_trace_input(Command command, TraceFlags& flags) {
    command.add_argument("TRACE", "0/1 text or G.192; - is standard input", flags.input);
}

void add_trace_output(Command command, TraceFlags& flags) {
    command.add_text("-o,--output", "FILE", "The trace to write (default: standard output)", flags.output);
    command.add_choice("--format", "FORMAT", trace_format_names,
                       fmt::format("{} (default text)", list_names(trace_format_names)), flags.format);
}

void add_generate_command(Command trace) {
    Command command =
        trace.add_command({.name = "generate",
                           .summary = "Write the losses that a model and a seed give",
                           .example = "ghostnote trace generate --loss burst:10:4 --seconds 30 -o losses.txt"});
    TraceFlags& flags = command.set_work(generate_trace);
    command
        .add_text("--loss", "MODEL", fmt::format("In percent: {}", loss_model_forms),
                  [&flags](std::string_view text) { flags.model = read_loss_flag(text); })
        .required();
    const Flag packets =
        command.add_number("--packets", "N", {.least = 1, .most = max_written_packets, .whole = true},
                           fmt::format("How many packets of 20 ms (default {})", flags.packets), flags.packets);
    constexpr std::size_t most_seconds = max_written_packets / frames_per_second;
    command
        .add_number("--seconds", "S", {.least = 1.0 / frames_per_second, .most = most_seconds}, "Or how long",
                    [&flags](double seconds) { flags.packets = std::llround(seconds * frames_per_second); })
        .excludes(packets);
    add_seed_flag(command, flags.seed);
    add_trace_output(command, flags);
}

void add_convert_command(Command trace) {
    Command command = trace.add_command({.name = "convert",
                                         .summary = "Write a trace in another format",
                                         .example = "ghostnote trace convert call.csv --format g192 -o call.g192"});
    TraceFlags& flags = command.set_work(convert_trace);
    add_trace_input(command, flags);
    add_trace_output(command, flags);
}

/// Adds a command that reads a trace and prints something about it.
void add_printing_command(Command trace, const Help& help, void (*print)(const TraceFlags&)) {
    Command command = trace.add_command(help);
    TraceFlags& flags = command.set_work(print);
    add_trace_input(command, flags);
    command.add_switch("--json", "Print JSON", flags.json);
}

}  // namespace

void add_trace_command(Command program) {
    const Command trace =
        program.add_command({.name = "trace",
                             .summary = "Generate, convert and summarise loss traces, or fit a model",
                             .example = "ghostnote trace summary call.txt\nghostnote trace fit call.txt"});
    add_generate_command(trace);
    add_convert_command(trace);
    add_printing_command(trace,
                         {.name = "summary",
                          .summary = "Count a trace's losses and bursts",
                          .example = "ghostnote trace summary call.txt",
                          .aliases = {"summarise", "summarize"}},
                         summarise_trace);
    add_printing_command(trace,
                         {.name = "fit",
                          .summary = "Print the Gilbert-Elliott model that best explains a trace",
                          .example = "ghostnote sweep music -o out --loss \"$(ghostnote trace fit call.txt)\""},
                         fit_trace);
}

}  // namespace ghostnote
