#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <boost/lockfree/spsc_queue.hpp>

#include "client/playout/playout.hpp"

namespace ghostnote::api {

struct OutletSettings {
    int channels = 2;    ///< Of the sound that is pulled.
    bool exact = false;  ///< The stream's own samples, and not a sound card's playout.
    Resampling resampling = Resampling::fine;
};

/// Carries sound from the thread that decodes to the one that pulls, in the app's format. The second never waits, locks
/// or allocates.
class Outlet {
public:
    static constexpr SampleIndex longest_block = sample_rate;

    struct Mark {
        SampleIndex written = 0;
        SampleIndex stale = 0;  ///< Of those.
    };

    explicit Outlet(const OutletSettings& settings) : settings_(settings) {}

    /// Until this is called there is only silence.
    void open(int stream_channels);

    /// Takes the sound once it is open. Null if that is exact, and then `write` takes it.
    [[nodiscard]] Playout* playout() { return playout_ ? &*playout_ : nullptr; }
    void write(std::span<const float> interleaved);

    /// No more is coming. It may be called again.
    void close();

    /// What has been written is not to be pulled. It undoes `close`.
    void discard();

    /// While it is muted, pulls get silence and take nothing.
    void mute(bool muted) { muted_ = muted; }

    /// How far it has been written.
    [[nodiscard]] Mark mark() const { return {written(), stale_until_}; }

    /// For any thread: the samples before a mark that are yet to be pulled.
    [[nodiscard]] SampleIndex waiting_before(const Mark& mark) const {
        return std::max<SampleIndex>(mark.written - std::max(gone_.load(), mark.stale), 0);
    }

    /// Whether the app has stopped pulling, so that the stream should wait for it.
    bool backed_up();

    /// Whether it is closed, and all has been pulled.
    [[nodiscard]] bool drained() const { return closed_ && waiting_before(mark()) == 0; }

    [[nodiscard]] int channels() const { return settings_.channels; }

    /// Fills `out`, and returns how many samples of each channel were music.
    template <typename Sample>
    std::size_t pull(std::span<Sample> out, Instant now);

private:
    [[nodiscard]] SampleIndex written() const { return playout_ ? playout_->ring().written() : queued_; }
    std::size_t read(std::span<float> block, Instant now);
    std::size_t unqueue(std::span<float> block);

    OutletSettings settings_;
    int stream_channels_ = 0;
    std::optional<Playout> playout_;
    std::optional<boost::lockfree::spsc_queue<float>> queue_;
    std::vector<float> block_;
    std::atomic<bool> open_ = false;
    std::atomic<bool> muted_ = false;
    std::atomic<SampleIndex> stale_until_ = 0;
    std::atomic<SampleIndex> gone_ = 0;  ///< Pulled, or skipped as stale.
    bool backed_up_ = false;
    bool closed_ = false;
    SampleIndex queued_ = 0;  ///< The writer's count for `queue_`.
};

extern template std::size_t Outlet::pull(std::span<float>, Instant);
extern template std::size_t Outlet::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
