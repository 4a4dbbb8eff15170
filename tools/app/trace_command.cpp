#include <cmath>
#include <memory>
#include <string>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>

#include "client/app/receiving_flags.hpp"
#include "common/cli/choice.hpp"
#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "common/files/output_file.hpp"
#include "common/loss/fit.hpp"
#include "common/loss/summary.hpp"
#include "common/loss/trace.hpp"
#include "tools/app/commands.hpp"

namespace ghostnote {
namespace {

constexpr int trace_json_version = 1;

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
    auto lengths = nlohmann::ordered_json::object();
    std::string table = summary.bursts > 0 ? "\nlength  bursts\n" : "";
    for (const auto& [length, count] : summary.bursts_by_length) {
        lengths[std::to_string(length)] = count;
        table += fmt::format("{:6}  {:6}\n", length, count);
    }
    const nlohmann::ordered_json json{{"version", trace_json_version},
                                      {"packets", summary.packets},
                                      {"lost", summary.lost},
                                      {"loss_percent", summary.percent()},
                                      {"bursts", summary.bursts},
                                      {"mean_burst", summary.mean_burst()},
                                      {"longest_burst", summary.longest_burst()},
                                      {"bursts_by_length", lengths}};
    print_result(flags.json ? json.dump(2) + '\n'
                            : fmt::format("packets  {} ({})\nlost     {} ({:.2f}%)\n"
                                          "bursts   {}, of {:.2f} packets on average and {} at most\n{}",
                                          summary.packets,
                                          clock_time(static_cast<double>(summary.packets) / frames_per_second),
                                          summary.lost, summary.percent(), summary.bursts, summary.mean_burst(),
                                          summary.longest_burst(), table));
}

void fit_trace(const TraceFlags& flags) {
    const auto [model, parameters, bits_per_packet] = fit_gilbert_elliott(read_entries(flags));
    const nlohmann::ordered_json json{{"version", trace_json_version},     {"model", to_text(model)},
                                      {"p", 100 * model.good_to_bad},      {"r", 100 * model.bad_to_good},
                                      {"1-h", 100 * model.loss_when_bad},  {"1-k", 100 * model.loss_when_good},
                                      {"parameters", parameters},          {"loss_percent", 100 * loss_rate(model)},
                                      {"bits_per_packet", bits_per_packet}};
    print_result((flags.json ? json.dump(2) : to_text(model)) + '\n');
}

using SharedTraceFlags = std::shared_ptr<TraceFlags>;

CLI::App& add_trace_action(CLI::App& trace, const Help& help, const SharedTraceFlags& flags,
                           void (*action)(const TraceFlags&)) {
    return *add_command(trace, help).callback([flags, action] { action(*flags); });
}

void add_trace_input(CLI::App& command, TraceFlags& flags) {
    command.add_option("TRACE", flags.input, "0/1 text or G.192; - is standard input")->required()->type_name("");
}

void add_trace_output(CLI::App& command, TraceFlags& flags) {
    command.add_option("-o,--output", flags.output, "The trace to write (default: standard output)")->type_name("FILE");
    add_text_option(command, "--format", "FORMAT", fmt::format("{} (default text)", list_names(trace_format_names)),
                    [&flags](std::string_view text) { flags.format = choose(trace_format_names, text); });
}

void add_trace_recipe(CLI::App& command, TraceFlags& flags) {
    add_text_option(command, "--loss", "MODEL", fmt::format("In percent: {}", loss_model_forms),
                    [&flags](std::string_view text) { flags.model = read_loss_flag(text); })
        .required();
    CLI::Option& packets =
        add_number(command, "--packets", "N", {.least = 1, .most = max_written_packets, .whole = true},
                   fmt::format("How many packets of 20 ms (default {})", flags.packets),
                   [&flags](double count) { flags.packets = std::llround(count); });
    constexpr std::size_t most_seconds = max_written_packets / frames_per_second;
    add_number(command, "--seconds", "S", {.least = 1.0 / frames_per_second, .most = most_seconds}, "Or how long",
               [&flags](double seconds) { flags.packets = std::llround(seconds * frames_per_second); })
        .excludes(&packets);
    add_seed_option(command, flags.seed);
}

}  // namespace

void add_trace_command(CLI::App& program) {
    CLI::App& trace =
        add_command(program, {.name = "trace",
                              .summary = "Generate, convert and summarise loss traces, or fit a model",
                              .example = "ghostnote trace summary call.txt\nghostnote trace fit call.txt"});
    const auto flags = std::make_shared<TraceFlags>();
    CLI::App& generate = add_trace_action(trace,
                                          {"generate", "Write the losses that a model and a seed give",
                                           "ghostnote trace generate --loss burst:10:4 --seconds 30 -o losses.txt"},
                                          flags, generate_trace);
    add_trace_recipe(generate, *flags);
    add_trace_output(generate, *flags);

    CLI::App& convert = add_trace_action(
        trace,
        {"convert", "Write a trace in another format", "ghostnote trace convert call.csv --format g192 -o call.g192"},
        flags, convert_trace);
    add_trace_input(convert, *flags);
    add_trace_output(convert, *flags);

    CLI::App& summary =
        add_trace_action(trace, {"summary", "Count a trace's losses and bursts", "ghostnote trace summary call.txt"},
                         flags, summarise_trace);
    CLI::App& fit = add_trace_action(trace,
                                     {"fit", "Print the Gilbert-Elliott model that best explains a trace",
                                      "ghostnote sweep music -o out --loss \"$(ghostnote trace fit call.txt)\""},
                                     flags, fit_trace);
    summary.alias("summarise")->alias("summarize");
    for (CLI::App* command : {&summary, &fit}) {
        add_trace_input(*command, *flags);
        command->add_flag("--json", flags->json, "Print JSON");
    }
}

}  // namespace ghostnote
