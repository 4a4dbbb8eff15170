#include "server/input/live_input.hpp"

#include <thread>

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
