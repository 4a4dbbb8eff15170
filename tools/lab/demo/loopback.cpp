#include "tools/lab/demo/loopback.hpp"

#include <atomic>
#include <future>

#include "server/net/server.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// What the threads share.
struct Shared {
    std::atomic<SampleIndex> samples_heard = 0;
    std::atomic<bool> stop = false;
};

/// Ends the threads' work on any way out, so that their futures can be waited for.
class Stopper {
public:
    Stopper(Server& server, Shared& shared) : server_(server), shared_(shared) {}
    Stopper(const Stopper&) = delete;
    Stopper& operator=(const Stopper&) = delete;

    ~Stopper() {
        shared_.stop = true;
        server_.stop();
    }

private:
    Server& server_;
    Shared& shared_;
};

ListenerResult listen(const std::string& url, const DemoListener& listener, const Warn& warn, Shared& shared) {
    const TrackFacts& facts = listener.track.facts;
    Audio audio{.channels = facts.channels};
    audio.interleaved.reserve(facts.samples * facts.channels);
    const auto keep = [&](std::span<const float> samples) {
        audio.interleaved.insert(audio.interleaved.end(), samples.begin(), samples.end());
        shared.samples_heard += std::ssize(samples) / facts.channels;
    };
    std::vector<PlayedFrame> frames;
    frames.reserve(facts.frames());
    SocketClient client(url, listener.settings, InjectedLoss{listener.loss});
    client.play({.sink = keep, .on_frame = [&frames](const PlayedFrame& played) { frames.push_back(played); }},
                {.should_stop = [&] { return shared.stop.load(); }, .warn = warn});
    return {std::move(audio), client.stats(), std::move(frames)};
}

}  // namespace

std::vector<ListenerResult> stream_over_loopback(std::span<const DemoListener> listeners, const Warn& warn,
                                                 const Progress& progress) {
    Server server({.listen = {"127.0.0.1", 0}});
    std::vector<std::string> urls;
    SampleIndex samples = 0;
    for (const DemoListener& listener : listeners) {
        urls.push_back(server.add("demo", listener.track));
        samples += listener.track.facts.samples;
    }

    Shared shared;
    std::vector<std::future<ListenerResult>> listening;
    listening.reserve(listeners.size());
    [[maybe_unused]] const auto serving = std::async(std::launch::async, [&] { server.run(); });
    const Stopper stopper(server, shared);
    for (std::size_t i = 0; i < listeners.size(); ++i) {
        listening.push_back(
            std::async(std::launch::async, [&, i] { return listen(urls[i], listeners[i], warn, shared); }));
    }

    std::vector<ListenerResult> heard;
    for (std::future<ListenerResult>& result : listening) {
        while (result.wait_for(100ms) != std::future_status::ready) {
            if (progress) {
                progress(static_cast<double>(shared.samples_heard) / static_cast<double>(samples));
            }
        }
        heard.push_back(result.get());
    }
    return heard;
}

}  // namespace ghostnote
