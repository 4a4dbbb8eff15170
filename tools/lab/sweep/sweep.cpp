#include "tools/lab/sweep/sweep.hpp"

#include <algorithm>
#include <set>

#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/sweep/journal.hpp"
#include "tools/lab/sweep/layout.hpp"
#include "tools/lab/sweep/publish.hpp"
#include "tools/lab/sweep/tally.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

bool is_there(const fs::path& path) {
    std::error_code unknown;
    return fs::exists(path, unknown);
}

/// The files in a folder whose names begin and end so, in order.
std::set<fs::path> files_in(const fs::path& folder, std::string_view beginning, std::string_view ending) {
    std::set<fs::path> files;
    std::error_code error;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
        if (const std::string name = entry.path().filename(); name.starts_with(beginning) && name.ends_with(ending)) {
            files.insert(entry.path());
        }
    }
    if (error) {
        throw Error("{}: cannot read the folder: {}", folder.string(), error.message());
    }
    return files;
}

void absorb(SweepResults& results, SweepResults more, const fs::path& source, std::string_view advice) {
    if (const std::string key = first_difference(results.about, more.about); !key.empty()) {
        throw Error("{}: it is of another sweep, whose \"{}\" differs; {}", source.string(), key, advice);
    }
    results.rows.merge(more.rows);
}

constexpr std::string_view choose_another = "choose another folder, or delete the whole of this one";

/// Takes the rows of all that was done in a folder, whole or as shards, finished or not, since they share its excerpts
/// and audio.
void absorb_folder(SweepResults& results, const fs::path& folder) {
    for (const char* beginning : {"results.", "shard-"}) {
        for (const fs::path& path : files_in(folder, beginning, ".journal")) {
            if (auto stopped = read_journal(path).results) {
                absorb(results, std::move(*stopped), path, choose_another);
            }
        }
    }
    for (const char* beginning : {"results.json", "shard-"}) {
        for (const fs::path& path : files_in(folder, beginning, ".json")) {
            absorb(results, parse_file(path, parse_results), path, choose_another);
        }
    }
}

/// Drops the rows that are not of this shard or that have lost their files, and returns the runs to do.
std::vector<std::size_t> find_pending(SweepResults& results, const SweepGrid& grid, Shard shard,
                                      const RunnerSettings& settings) {
    const std::size_t first = shard.first_run(results.run_count());
    const std::size_t last = shard.last_run(results.run_count());
    std::erase_if(results.rows, [&](const auto& entry) { return entry.first < first || entry.first > last; });
    const std::vector<std::size_t> excerpts = grid.excerpt_runs();
    std::vector<std::size_t> pending;
    for (std::size_t number = first; number <= last; ++number) {
        const auto is_kept = [&](const fs::path& file) { return is_there(settings.folder / file); };
        if (!results.rows.contains(number) ||
            !std::ranges::all_of(files_of_run(grid, excerpts, grid.run(number), settings.keep_audio), is_kept)) {
            results.rows.erase(number);
            pending.push_back(number);
        }
    }
    return pending;
}

void copy_file_whole(const fs::path& from, const fs::path& to) {
    constexpr std::int64_t block_bytes = 1 << 20;
    InputFile input(from);
    OutputFile output(to);
    for (std::int64_t offset = 0; offset < input.size(); offset += block_bytes) {
        output.write(input.read(offset, block_bytes));
    }
    output.commit();
}

/// Brings a shard's excerpts and audio into the output, as links where the file system allows.
void gather_sound(const fs::path& folder, const fs::path& output) {
    for (const fs::path& part : {run_clip_path(1).parent_path(), run_audio_path(1).parent_path()}) {
        for (const fs::path& file : is_there(folder / part) ? files_in(folder / part, "", "") : std::set<fs::path>()) {
            const fs::path target = output / part / file.filename();
            const fs::path sound = file.extension() == ".json" ? fs::path(file).replace_extension(".flac") : file;
            std::error_code error;
            if (!is_sweep_audio(sound) || fs::equivalent(file, target, error)) {
                continue;
            }
            make_folder(output / part);
            if (fs::create_hard_link(file, target, error); error) {
                copy_file_whole(file, target);
            }
        }
    }
}

SweepResults read_shards(std::span<const std::string> folders) {
    SweepResults results;
    for (const std::string& folder : folders) {
        const std::set<fs::path> paths = files_in(folder, "shard-", ".json");
        if (paths.empty()) {
            throw Error("{}: there is no finished shard in it; `ghostnote sweep --shard I/N` makes one", folder);
        }
        for (const fs::path& path : paths) {
            SweepResults shard = parse_file(path, parse_results);
            if (results.about.empty()) {
                results.about = shard.about;
            }
            absorb(results, std::move(shard), path, "merge the shards of one sweep");
        }
    }
    return results;
}

/// Names the first shard that is lacking. The others' names say how many there are.
[[noreturn]] void refuse_incomplete(const SweepResults& results, const fs::path& folder) {
    std::size_t run = 1;
    while (results.rows.contains(run)) {
        ++run;
    }
    const std::string name = files_in(folder, "shard-", ".json").begin()->stem();
    const std::size_t count = parse_integer<std::uint32_t>(name.substr(name.rfind('-') + 1)).value_or(0);
    throw Error(
        "{} of the {} runs are missing, from run {} on; finish shard {}/{} and any after it, and merge them all",
        results.run_count() - results.rows.size(), results.run_count(), run,
        (run * count + results.run_count() - 1) / results.run_count(), count);
}

}  // namespace

std::string run_sweep(const SweepGrid& grid, const std::optional<Shard>& shard, const RunnerSettings& settings) {
    const std::string name = shard ? fmt::format("shard-{}-of-{}", shard->index, shard->count) : "results";
    SweepResults results = begin_results(grid);
    make_folder(settings.folder);
    absorb_folder(results, settings.folder);
    Journal journal(settings.folder / (name + ".journal"), results.about);

    const std::vector<std::size_t> pending = find_pending(results, grid, shard.value_or(Shard()), settings);
    const std::size_t done = results.rows.size();
    print_message(done > 0 ? fmt::format("resuming: {} of {} runs were done before", done, done + pending.size())
                           : fmt::format("{} runs to do", pending.size()));
    {
        SweepTally tally(grid, pending, done);
        perform_runs(grid, pending, settings, [&](const SweepRun& run, Document row) {
            journal.append(row);
            results.rows.emplace(run.number, std::move(row));
            tally.count(run);
        });
    }
    const fs::path shard_path = settings.folder / (name + ".json");
    if (shard) {
        write_document(shard_path, results_json(results));
    }
    std::string summary =
        shard ? printable(shard_path.string()) + '\n' : publish_results(results, settings.folder, settings.threads);
    journal.remove();
    return summary;
}

std::string merge_shards(std::span<const std::string> folders, const fs::path& output, unsigned threads) {
    SweepResults results = read_shards(folders);
    if (results.rows.size() < results.run_count()) {
        refuse_incomplete(results, folders.front());
    }
    make_folder(output);
    absorb_folder(results, output);
    for (const std::string& folder : folders) {
        gather_sound(folder, output);
    }
    return publish_results(results, output, threads);
}

}  // namespace ghostnote
