#include "tools/lab/sweep/runner.hpp"

#include <algorithm>
#include <cstddef>
#include <deque>
#include <filesystem>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>

#include <boost/range/adaptor/reversed.hpp>
#include <fmt/format.h>

#include "common/base/parallel.hpp"
#include "common/base/scan.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/documents.hpp"

namespace ghostnote {
namespace {

using Job = std::function<void()>;

/// The first run of the excerpt that a run belongs to.
std::optional<std::size_t> excerpt_of(const SweepGrid& grid, std::span<const std::size_t> excerpt_runs,
                                      const SweepRun& run) {
    const std::size_t first = run.number - (run.number - 1) % grid.methods.size();
    return std::ranges::count(excerpt_runs, first) > 0 ? std::optional(first) : std::nullopt;
}

/// Adds a job whose result later jobs wait for. The result lasts as long as they do.
template <typename Work>
auto add_job(std::vector<Job>& jobs, Work work) {
    const auto task = std::make_shared<std::packaged_task<std::invoke_result_t<Work>()>>(std::move(work));
    jobs.emplace_back([task] { (*task)(); });
    return task->get_future().share();
}

/// One way of sending a track.
struct Encoding {
    std::shared_future<Track> track;
    std::shared_ptr<ScoreMemo> memo = std::make_shared<ScoreMemo>();
};

class SweepRunner {
public:
    SweepRunner(const SweepGrid& grid, const RunnerSettings& settings, const OutcomeSink& sink)
        : grid_(grid), settings_(settings), sink_(sink) {}

    void run_all(std::span<const std::size_t> numbers) {
        std::vector<Job> jobs = schedule(numbers);
        parallel_for(jobs.size(), settings_.threads,
                     [&](std::size_t i, unsigned) { std::exchange(jobs[i], nullptr)(); });
    }

private:
    /// Jobs start in order, and wait only for earlier ones. Tracks are prepared a few turns before their runs, so that
    /// no core is idle while one is analysed.
    std::vector<Job> schedule(std::span<const std::size_t> numbers) {
        constexpr std::size_t most_tracks_ahead = 4;
        const std::size_t ahead = std::min<std::size_t>(settings_.threads / 2, most_tracks_ahead);
        std::map<std::size_t, std::vector<SweepRun>> runs_by_track;
        for (const std::size_t number : numbers) {
            SweepRun run = grid_.run(number);
            runs_by_track[run.track].push_back(std::move(run));
        }
        const auto at_once = static_cast<unsigned>(std::clamp<std::size_t>(runs_by_track.size(), 1, ahead + 1));
        std::vector<Job> jobs;
        std::deque<std::vector<Job>> waiting;
        const auto release = [&] {
            std::ranges::move(waiting.front(), std::back_inserter(jobs));
            waiting.pop_front();
        };
        for (auto& [track, runs] : runs_by_track) {
            // Stock Opus needs no analysis, so its runs can fill the wait for that.
            std::stable_partition(runs.begin(), runs.end(), [](const SweepRun& run) { return run.sending.plain; });
            waiting.push_back(prepare(runs, (settings_.threads + at_once - 1) / at_once, jobs));
            if (waiting.size() > ahead) {
                release();
            }
        }
        while (!waiting.empty()) {
            release();
        }
        return jobs;
    }

    /// Adds the jobs that one track's runs need, and returns the jobs of the runs themselves.
    std::vector<Job> prepare(const std::vector<SweepRun>& runs, unsigned threads, std::vector<Job>& jobs) {
        const std::size_t index = runs.front().track;
        const auto key_of = [](const SendingFlags& flags) {
            return std::tuple(flags.bitrate, flags.plain, flags.expected_loss);
        };
        std::map<decltype(key_of({})), Encoding> tracks;
        for (const SweepRun& run : boost::adaptors::reverse(runs)) {  // The slowest first.
            if (!tracks.contains(key_of(run.sending))) {
                SendingFlags flags = run.sending;
                flags.threads = threads;
                const auto load = [this, index, flags] {
                    return load_track(grid_.tracks[index].path, flags,
                                      [](std::string_view) {});  // `read_original` warns.
                };
                tracks[key_of(flags)].track = add_job(jobs, load);
            }
        }
        const auto reference = add_job(jobs, [this, index] { return read_original(index); });
        std::vector<Job> later;
        later.reserve(runs.size());
        for (const SweepRun& run : runs) {
            later.emplace_back([this, number = run.number, encoding = tracks[key_of(run.sending)], reference] {
                perform(grid_.run(number), encoding.track.get(), reference.get(), *encoding.memo);
            });
        }
        return later;
    }

    [[nodiscard]] Reference read_original(std::size_t track) const {
        Audio original = read_audio(grid_.tracks[track].path, settings_.warn);
        if (settings_.keep_audio) {
            const std::filesystem::path path = settings_.folder / original_audio_path(track + 1);
            make_folder(path.parent_path());
            write_audio(path, original);
        }
        return Reference(std::move(original));
    }

    void perform(const SweepRun& run, const Track& track, const Reference& reference, ScoreMemo& memo) {
        const Audio& original = reference.audio();
        if (static_cast<SampleIndex>(original.samples()) != track.facts.samples ||
            original.channels != track.facts.channels) {
            throw Error("{}: it changed while it was being read", grid_.tracks[run.track].path.string());
        }
        const SimulationSettings simulation = grid_.simulation_of(run);
        const std::optional<std::size_t> excerpt = excerpt_of(grid_, excerpt_runs_, run);
        ClipRecorder recorder(excerpt ? choose_clip_start(original, simulation.network.loss) : -clip_samples,
                              original.channels, track.facts.pre_skip);
        std::optional<AudioWriter> kept;
        if (settings_.keep_audio) {
            kept.emplace(settings_.folder / run_audio_path(run.number), original.channels);
        }
        Scorer scorer(reference, &memo);
        const auto take = [&](std::span<const float> samples) {
            scorer.push(samples);
            recorder.push(samples);
            if (kept) {
                kept->write(samples);
            }
        };
        const auto note = [&recorder](const PlayedFrame& played) { recorder.note(played); };
        const Stats stats = simulate(track, simulation, {.sink = take, .on_frame = note});
        if (kept) {
            kept->commit();
        }
        if (excerpt) {
            save_clip(recorder.clip(), settings_.folder / run_clip_path(run.number));
        }
        if (excerpt == run.number) {
            save_clip(clip_of(original, recorder.clip().start), settings_.folder / original_clip_path(run.number));
        }
        const RunOutcome outcome{track.facts, stats, scorer.finish()};
        const std::scoped_lock lock(mutex_);
        sink_(run, outcome);
    }

    const SweepGrid& grid_;
    const RunnerSettings& settings_;
    const OutcomeSink& sink_;
    std::vector<std::size_t> excerpt_runs_ = grid_.excerpt_runs();
    std::mutex mutex_;
};

}  // namespace

std::filesystem::path run_clip_path(std::size_t run) {
    return fmt::format("excerpts/run-{}.flac", run);
}

std::filesystem::path original_clip_path(std::size_t run) {
    return fmt::format("excerpts/original-{}.flac", run);
}

std::filesystem::path run_audio_path(std::size_t run) {
    return fmt::format("audio/run-{}.wav", run);
}

std::filesystem::path original_audio_path(std::size_t track) {
    return fmt::format("audio/original-{}.wav", track);
}

bool is_sweep_audio(const std::filesystem::path& path) {
    const std::string stem = path.stem().string();
    const std::size_t number = parse_integer<std::size_t>(stem.substr(stem.find('-') + 1)).value_or(0);
    const std::filesystem::path ending = path.parent_path().filename() / path.filename();
    return ending == run_clip_path(number) || ending == original_clip_path(number) ||
           ending == run_audio_path(number) || ending == original_audio_path(number);
}

std::vector<std::filesystem::path> files_of_run(const SweepGrid& grid, std::span<const std::size_t> excerpt_runs,
                                                const SweepRun& run, bool keep_audio) {
    std::vector<std::filesystem::path> files;
    if (keep_audio) {
        files = {run_audio_path(run.number), original_audio_path(run.track + 1)};
    }
    const std::optional<std::size_t> excerpt = excerpt_of(grid, excerpt_runs, run);
    if (excerpt) {
        files.insert(files.end(), {run_clip_path(run.number), marks_path(run_clip_path(run.number))});
    }
    if (excerpt == run.number) {
        files.insert(files.end(), {original_clip_path(run.number), marks_path(original_clip_path(run.number))});
    }
    return files;
}

void perform_runs(const SweepGrid& grid, std::span<const std::size_t> numbers, const RunnerSettings& settings,
                  const OutcomeSink& sink) {
    SweepRunner(grid, settings, sink).run_all(numbers);
}

}  // namespace ghostnote
