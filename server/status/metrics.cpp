#include "server/status/metrics.hpp"

#include <map>

#include <fmt/format.h>

#include "common/base/text.hpp"
#include "common/base/version.hpp"

namespace ghostnote {
namespace {

std::string label(std::string_view name, std::string_view value) {
    std::string escaped;
    for (const char letter : printable(value)) {
        escaped.append(letter == '\\' || letter == '"' ? "\\" : "") += letter;
    }
    return fmt::format("{{{}=\"{}\"}}", name, escaped);
}

class PrometheusWriter {
public:
    PrometheusWriter& family(std::string_view name, std::string_view type, std::string_view help) {
        name_ = fmt::format("ghostnote_{}", name);
        text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
        return *this;
    }

    /// `rest` is what follows the family's name: a suffix, labels or both.
    template <typename Number>
    PrometheusWriter& add(Number value, std::string_view rest = "") {
        text_ += fmt::format("{}{} {}\n", name_, rest, value);
        return *this;
    }

    std::string take() { return std::move(text_); }

private:
    std::string name_;
    std::string text_;
};

class RunningMean {
public:
    void add(double value) { mean_ += (value - mean_) / ++count_; }
    [[nodiscard]] double value() const { return mean_; }

private:
    double mean_ = 0;
    int count_ = 0;
};

void add_listeners(const ServerStatus& status, PrometheusWriter& out) {
    std::map<std::string, int> by_stream;
    RunningMean loss;
    RunningMean jitter;
    RunningMean round_trip;
    for (const ListenerStatus& listener : status.listeners) {
        ++by_stream[printable(listener.stream)];
        if (listener.reception) {
            loss.add(listener.loss.value_or(0));
            jitter.add(static_cast<double>(listener.reception->jitter_samples) / sample_rate);
        }
        if (listener.round_trip) {
            round_trip.add(Seconds(*listener.round_trip).count());
        }
    }
    out.family("listeners", "gauge", "Listeners that have begun to play.").add(status.listeners.size());
    out.family("stream_listeners", "gauge", "The same for each stream that has any.");
    for (const auto& [stream, count] : by_stream) {
        out.add(count, label("stream", stream));
    }
    out.family("listener_loss_ratio", "gauge", "Mean of the listeners' loss over the last few seconds.")
        .add(loss.value());
    out.family("listener_jitter_seconds", "gauge", "Mean of their latest reports of jitter.").add(jitter.value());
    out.family("listener_round_trip_seconds", "gauge", "Mean of their round trips.").add(round_trip.value());
    out.family("frames_total", "counter", "Frames that Ghostnote's clients have played, by where the sound came from.");
    for (std::size_t method = 0; method < rtcp::frame_methods.size(); ++method) {
        out.add(status.counters.frames[method], label("method", rtcp::frame_methods[method]));
    }
}

void add_sending(const Counters& counters, PrometheusWriter& out) {
    out.family("packets_sent_total", "counter", "UDP datagrams sent.").add(counters.datagrams);
    out.family("packets_unsent_total", "counter", "UDP datagrams that the system refused.")
        .add(counters.unsent_datagrams);
    out.family("packets_rejected_total", "counter", "UDP datagrams that came and were not a listener's authentic SRTP.")
        .add(counters.rejected_datagrams);
    out.family("sent_bytes_total", "counter", "Bytes sent by UDP and on RTSP connections.").add(counters.bytes);
    out.family("send_lateness_seconds", "histogram", "How long after its time a packet's slot had been sent.");
    std::uint64_t count = 0;
    for (std::size_t i = 0; i < counters.by_lateness.size(); ++i) {
        const auto bound = i < lateness_bounds.size() ? fmt::format("{}", Seconds(lateness_bounds[i]).count()) : "+Inf";
        out.add(count += counters.by_lateness[i], "_bucket" + label("le", bound));
    }
    out.add(counters.lateness_seconds, "_sum").add(count, "_count");
}

void add_broadcast(const BroadcastHealth& health, PrometheusWriter& out) {
    out.family("broadcast_frames_total", "counter",
               "Frames of the radio or the live input, by how they were described.")
        .add(health.in_full, label("described", "in-full"))
        .add(health.in_haste, label("described", "in-haste"))
        .add(health.undescribed, label("described", "not-at-all"));
    out.family("analysis_shedding", "gauge", "1 while analysis is being shed to keep the music going.")
        .add(health.is_shedding ? 1 : 0);
    out.family("broadcast_late", "gauge", "1 while the music itself is not being encoded in time.")
        .add(health.is_late ? 1 : 0);
    if (health.has_input) {
        out.family("live_input_up", "gauge", "1 while the live input gives sound.").add(*health.has_input ? 1 : 0);
        out.family("live_input_stalls_total", "counter", "Times that it has stopped without leaving.")
            .add(health.stalls);
    }
}

}  // namespace

std::string write_metrics(const ServerStatus& status, const CatalogueSummary& catalogue, std::size_t max_listeners) {
    const Counters& counters = status.counters;
    PrometheusWriter out;
    out.family("build_info", "gauge", "Always 1.").add(1, label("version", version()));
    add_listeners(status, out);
    add_sending(counters, out);
    out.family("connections", "gauge", "Open RTSP connections.").add(status.connections);
    out.family("connections_limit", "gauge", "The most that are admitted.").add(max_listeners);
    out.family("refused_total", "counter", "RTSP connections and requests that were turned down.")
        .add(counters.server_full, label("reason", "server-full"))
        .add(counters.address_full, label("reason", "address-full"))
        .add(counters.unauthorised, label("reason", "token"));
    out.family("dropped_total", "counter", "RTSP connections that the server ended.")
        .add(counters.silent, label("reason", "silent"))
        .add(counters.slow, label("reason", "slow"))
        .add(counters.garbled, label("reason", "garbled"))
        .add(counters.failed_handshakes, label("reason", "handshake"));
    out.family("tracks", "gauge", "Streams on offer, and files that were skipped.")
        .add(catalogue.playable, label("state", "playable"))
        .add(catalogue.unreadable, label("state", "unreadable"));
    out.family("analyses_total", "counter", "Tracks analysed.").add(catalogue.analyses);
    out.family("cache_hits_total", "counter", "Tracks loaded from the cache.").add(catalogue.cache_hits);
    if (catalogue.health) {
        add_broadcast(*catalogue.health, out);
    }
    return out.take();
}

}  // namespace ghostnote
