#include <memory>
#include <string>
#include <vector>

#include <CLI/CLI.hpp>

#include "common/base/parallel.hpp"
#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/sweep/sweep.hpp"

namespace ghostnote {
namespace {

struct MergeFlags {
    std::vector<std::string> folders;
    std::string output;
};

void merge_folders(const MergeFlags& flags) {
    if (flags.output.empty() && flags.folders.size() > 1) {
        throw UsageError("--output is required with more than one folder");
    }
    print_result(
        merge_shards(flags.folders, flags.output.empty() ? flags.folders.front() : flags.output, thread_count(0)));
}

}  // namespace

void add_merge_command(CLI::App& program) {
    CLI::App& command = add_command(
        program, {.name = "merge",
                  .summary = "Join the shards of a sweep into its results and report",
                  .example = "parallel ghostnote sweep music -o out --shard {}/4 ::: 1 2 3 4 && ghostnote merge out\n"
                             "ghostnote merge from-host-a from-host-b -o out"});
    const auto flags = std::make_shared<MergeFlags>();
    command.add_option("DIR", flags->folders, "The folders that the shards wrote to")->required()->type_name("");
    command.add_option("-o,--output", flags->output, "The folder for the results (default: the only DIR)")
        ->type_name("DIR");
    command.callback([flags] { merge_folders(*flags); });
}

}  // namespace ghostnote
