#include "tools/lab/sweep/sweep.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <set>

#include <unistd.h>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"
#include "tools/lab/report/cells.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/sweep/journal.hpp"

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

void merge_same_sweep(SweepResults& results, SweepResults more, const fs::path& source, std::string_view advice) {
    if (const std::string key = results.first_difference(more); !key.empty()) {
        throw Error("{}: it is of another sweep, whose \"{}\" differs; {}", source.string(), key, advice);
    }
    results.merge(std::move(more));
}

constexpr std::string_view choose_another = "choose another folder, or delete the whole of this one";

/// Takes the rows of every sweep or shard that was run in a folder, finished or not. They all share its excerpts and
/// audio, so they must be of the same sweep.
void merge_folder(SweepResults& results, const fs::path& folder) {
    for (const char* beginning : {"results.", "shard-"}) {
        for (const fs::path& path : files_in(folder, beginning, ".journal")) {
            if (auto stopped = read_journal(path).results) {
                merge_same_sweep(results, std::move(*stopped), path, choose_another);
            }
        }
    }
    for (const char* beginning : {"results.json", "shard-"}) {
        for (const fs::path& path : files_in(folder, beginning, ".json")) {
            merge_same_sweep(results, parse_file(path, SweepResults::parse), path, choose_another);
        }
    }
}

/// Drops the rows that are not of this shard or that have lost their files, and returns the runs to do.
std::vector<std::size_t> find_pending(SweepResults& results, const SweepGrid& grid, Shard shard,
                                      const RunnerSettings& settings) {
    const std::size_t first = shard.first_run(results.run_count());
    const std::size_t last = shard.last_run(results.run_count());
    const std::vector<std::size_t> excerpts = grid.excerpt_runs();
    const auto is_kept = [&](const fs::path& file) { return is_there(settings.folder / file); };
    std::vector<std::size_t> pending;
    for (std::size_t number = 1; number <= results.run_count(); ++number) {
        if (number < first || number > last) {
            results.remove_row(number);
        } else if (!results.has_row(number) ||
                   !std::ranges::all_of(files_of_run(grid, excerpts, grid.run(number), settings.keep_audio), is_kept)) {
            results.remove_row(number);
            pending.push_back(number);
        }
    }
    return pending;
}

/// Shows how far a sweep has come, and the time left: as a live line on a terminal, and now and then in a log.
class SweepProgress {
public:
    /// `pending` are the numbers of the runs to do, and `done` were done before.
    SweepProgress(const SweepGrid& grid, std::span<const std::size_t> pending, std::size_t done)
        : grid_(grid), done_(done), total_(done + pending.size()) {
        for (const std::size_t number : pending) {
            work_ += work_of(grid.run(number));
        }
        show_live_line("analysing");
    }

    SweepProgress(const SweepProgress&) = delete;
    SweepProgress& operator=(const SweepProgress&) = delete;
    ~SweepProgress() { show_live_line(""); }

    void count(const SweepRun& run) {
        constexpr double runs_to_settle = 20;  // Before that, the first analysis outweighs the runs.
        constexpr Clock::duration least_interval = std::chrono::seconds(5);
        constexpr Clock::duration most_interval = std::chrono::minutes(5);

        ++done_;
        work_done_ += work_of(run);
        const Clock::time_point now = Clock::now();
        std::string line = fmt::format("{} of {} runs done", done_, total_);
        const bool settled = work_done_ >= std::min(work_ / 10, runs_to_settle * work_of(run));
        if (settled && done_ < total_) {
            const double seconds = std::chrono::duration<double>(now - start_).count() * (work_ / work_done_ - 1);
            const std::string left = clock_time(std::ceil(seconds));
            line += fmt::format(", about {} left", left.substr(0, left.find('.')));
        }
        show_live_line(line);
        if (settled && now >= next_log_ && ::isatty(STDERR_FILENO) == 0) {
            print_message(line);
            next_log_ = now + std::clamp((now - start_) / 4, least_interval, most_interval);
        }
    }

private:
    using Clock = std::chrono::steady_clock;

    [[nodiscard]] double work_of(const SweepRun& run) const {
        return static_cast<double>(std::max<SampleIndex>(grid_.tracks[run.track].expected_samples, sample_rate));
    }

    const SweepGrid& grid_;
    std::size_t done_;
    std::size_t total_;
    double work_done_ = 0;
    double work_ = 0;
    Clock::time_point start_ = Clock::now();
    Clock::time_point next_log_ = start_;
};

/// Lists the pairs that --keep-audio left, under the column names that ViSQOL's batch mode uses.
void list_audio(const SweepResults& results, const fs::path& folder) {
    const std::size_t tracks = results.track_count();
    std::string lines;
    for (std::size_t run = 1; run <= results.run_count(); ++run) {
        if (is_there(folder / run_audio_path(run))) {
            const std::size_t track = (run - 1) * tracks / results.run_count() + 1;
            lines += fmt::format("{},{}\n", original_audio_path(track).string(), run_audio_path(run).string());
        }
    }
    if (!lines.empty()) {
        write_document(folder / "pairs.csv", "reference,degraded\n" + lines);
    }
}

std::string summarise_methods(std::vector<Observation> observations) {
    for (Observation& observation : observations) {
        observation.loss = observation.setting = "";
    }
    std::string text = fmt::format("{:<16}{:>10}{:>9}{:>10}\n", "mean of all runs", "envelope", "detail", "SNR (dB)");
    for (const Cell& cell : gather_cells(observations)) {
        text += fmt::format("{:<16}{:10.3f}{:9.3f}{:10.1f}\n", printable(cell.method), cell.envelope.mean,
                            cell.detail.mean, cell.snr_db.mean);
    }
    return text;
}

/// Writes results.json, results.csv, the report and the list of any audio, for a complete sweep. Returns a few lines
/// for the user: each method's mean damage, and the files.
std::string publish_results(const SweepResults& results, const fs::path& folder, unsigned threads) {
    write_document(folder / "results.json", results.json());
    write_document(folder / "results.csv", results.csv());
    list_audio(results, folder);
    const Report report = results.report(folder);
    const fs::path page = write_report(report, folder, threads);
    return fmt::format("{}\n{}\n{}\n", summarise_methods(report.observations),
                       printable((folder / "results.csv").string()), printable(page.string()));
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
    std::optional<SweepResults> results;
    for (const std::string& folder : folders) {
        const std::set<fs::path> paths = files_in(folder, "shard-", ".json");
        if (paths.empty()) {
            throw Error("{}: there is no finished shard in it; `ghostnote sweep --shard I/N` makes one", folder);
        }
        for (const fs::path& path : paths) {
            SweepResults shard = parse_file(path, SweepResults::parse);
            if (results) {
                merge_same_sweep(*results, std::move(shard), path, "merge the shards of one sweep");
            } else {
                results = std::move(shard);
            }
        }
    }
    if (!results) {
        throw Error("there is no folder to merge");
    }
    return std::move(*results);
}

/// Names the first shard that is lacking. The others' names say how many there are.
[[noreturn]] void refuse_incomplete(const SweepResults& results, const fs::path& folder) {
    std::size_t run = 1;
    while (results.has_row(run)) {
        ++run;
    }
    const std::string name = files_in(folder, "shard-", ".json").begin()->stem();
    const std::size_t count = parse_integer<std::uint32_t>(name.substr(name.rfind('-') + 1)).value_or(0);
    throw Error(
        "{} of the {} runs are missing, from run {} on; finish shard {}/{} and any after it, and merge them all",
        results.run_count() - results.row_count(), results.run_count(), run,
        (run * count + results.run_count() - 1) / results.run_count(), count);
}

}  // namespace

std::string run_sweep(const SweepGrid& grid, const std::optional<Shard>& shard, const RunnerSettings& settings) {
    const std::string name = shard ? fmt::format("shard-{}-of-{}", shard->index, shard->count) : "results";
    SweepResults results(grid);
    make_folder(settings.folder);
    merge_folder(results, settings.folder);
    Journal journal(settings.folder / (name + ".journal"), results);

    const std::vector<std::size_t> pending = find_pending(results, grid, shard.value_or(Shard()), settings);
    const std::size_t done = results.row_count();
    print_message(done > 0 ? fmt::format("resuming: {} of {} runs were done before", done, done + pending.size())
                           : fmt::format("{} runs to do", pending.size()));
    {
        SweepProgress progress(grid, pending, done);
        perform_runs(grid, pending, settings, [&](const SweepRun& run, const RunOutcome& outcome) {
            journal.append(results.add_run(grid, run, outcome));
            progress.count(run);
        });
    }
    const fs::path shard_path = settings.folder / (name + ".json");
    if (shard) {
        write_document(shard_path, results.json());
    }
    std::string summary =
        shard ? printable(shard_path.string()) + '\n' : publish_results(results, settings.folder, settings.threads);
    journal.remove();
    return summary;
}

std::string merge_shards(std::span<const std::string> folders, const fs::path& output, unsigned threads) {
    SweepResults results = read_shards(folders);
    if (results.row_count() < results.run_count()) {
        refuse_incomplete(results, folders.front());
    }
    make_folder(output);
    merge_folder(results, output);
    for (const std::string& folder : folders) {
        gather_sound(folder, output);
    }
    return publish_results(results, output, threads);
}

}  // namespace ghostnote
