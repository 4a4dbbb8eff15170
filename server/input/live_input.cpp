#include "server/input/live_input.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "server/input/input.hpp"

namespace ghostnote {
namespace {

std::unique_ptr<Input> open_input(const InputContext& context) {
    std::string_view source = context.settings.source;
    if (source == "-") {
        return open_standard_input(context);
    }
    if (source == "icecast") {
        return open_icecast_input(context);
    }
    if (source == "card") {
        return open_card_input(context, "");
    }
    if (take_prefix(source, "card:")) {
        return open_card_input(context, source);
    }
    return source.find("://") != std::string_view::npos ? open_relay_input(context) : open_fifo_input(context);
}

}  // namespace

void keep_trying(const InputContext& context, std::string_view name, const std::function<void(const Warn&)>& play) {
    const std::chrono::milliseconds shortest = context.settings.first_retry;
    const std::chrono::milliseconds longest = 32 * shortest;
    std::string last_line;
    const Warn say = [&](std::string_view line) {
        if (std::exchange(last_line, line) != line) {
            context.notice(fmt::format("{}: {}", name, line));
        }
    };
    for (auto pause = shortest;; pause = std::min(2 * pause, longest)) {
        const auto start = std::chrono::steady_clock::now();
        std::string cause = "it has ended";
        try {
            play(say);
        } catch (const Error& error) {
            cause = error.what();
        }
        if (context.writer.end_source() > 0 && std::chrono::steady_clock::now() - start > longest) {
            pause = shortest;
        }
        say(cause + "; trying again");
        context.stop.sleep(pause);
    }
}

struct LiveInput::State {
    State(LiveInputSettings settings, LiveSink& sink, Warn notice, Ended on_end)
        : writer(sink, stop), context{std::move(settings), std::move(notice), stop, writer}, ended(std::move(on_end)) {}

    void run() const {
        std::exception_ptr failure;
        try {
            input->run();
        } catch (const InputStopped&) {
            return;
        } catch (const std::exception&) {
            failure = std::current_exception();
        }
        if (ended) {
            ended(failure);
        }
    }

    StopSignal stop;
    SinkWriter writer;
    InputContext context;
    Ended ended;
    std::unique_ptr<Input> input = open_input(context);
    std::jthread thread{[this] { run(); }};
};

LiveInput::LiveInput(LiveInputSettings settings, LiveSink& sink, Warn notice, Ended ended)
    : state_(std::make_unique<State>(std::move(settings), sink, std::move(notice), std::move(ended))) {}

LiveInput::~LiveInput() {
    state_->stop.raise();
}

std::optional<HttpReply> LiveInput::answer(const HttpRequest& request) {
    return state_->input->answer(request);
}

}  // namespace ghostnote
