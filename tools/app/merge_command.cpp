#include <string>
#include <vector>

#include "common/base/parallel.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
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

void add_merge_command(Command program) {
    Command command = program.add_command(
        {.name = "merge",
         .summary = "Join the shards of a sweep into its results and report",
         .example = "parallel ghostnote sweep music -o out --shard {}/4 ::: 1 2 3 4 && ghostnote merge out\n"
                    "ghostnote merge from-host-a from-host-b -o out"});
    MergeFlags& flags = command.set_work(merge_folders);
    command.add_argument("DIR", "The folders that the shards wrote to", flags.folders);
    command.add_text("-o,--output", "DIR", "The folder for the results (default: the only DIR)", flags.output);
}

}  // namespace ghostnote
