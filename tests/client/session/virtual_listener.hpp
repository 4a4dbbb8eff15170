#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/streams.hpp"
#include "tests/support/virtual_card.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote::testing {

/// Listens to a `Simulation`, as a file or through a `Playout` and a virtual sound card, and keeps what it hears.
class VirtualListener {
public:
    VirtualListener(Track track, ClientSettings settings, NetworkSettings network_settings = {},
                    const std::optional<CardSettings>& card = {})
        : tracks_{std::move(track)},
          playout_(card ? std::make_unique<Playout>(
                              PlayoutSettings{.channels = card->channels, .resampling = Resampling::linear})
                        : nullptr),
          card_(card ? std::make_unique<VirtualCard>(*card, Instant()) : nullptr),
          simulation_(source_of(tracks_.front()), paced(settings, card.has_value()), std::move(network_settings),
                      {[this](std::span<const float> samples) { hear(samples); }, playout_.get()}) {}

    /// Runs for this long, or until the client has finished or failed.
    void run(Instant::duration time = std::chrono::minutes(10)) {
        const Instant end = now() + time;
        while (now() < end && simulation_.run_until(std::min(end, card_ ? card_->deadline() : never))) {
            if (card_ && now() >= card_->deadline()) {
                hear(card_->pull(*playout_));
            }
        }
        while (const auto notice = client().next_notice()) {
            notices.append(*notice) += '\n';
        }
    }

    void start_server(Track track) { network().start_server(source_of(tracks_.emplace_back(std::move(track)))); }

    ClientSession& client() { return simulation_.client(); }
    VirtualNetwork& network() { return simulation_.network(); }
    Playout& playout() { return *playout_; }
    [[nodiscard]] Instant now() const { return simulation_.now(); }
    std::string failure() { return client().failure().value_or(""); }

    std::vector<float> sound;
    SampleSink hear = append_to(sound);
    std::string notices;

private:
    static ClientSettings paced(ClientSettings settings, bool by_card) {
        settings.receiver.on_demand = by_card;
        return settings;
    }

    std::deque<Track> tracks_;
    std::unique_ptr<Playout> playout_;
    std::unique_ptr<VirtualCard> card_;
    Simulation simulation_;
};

}  // namespace ghostnote::testing
