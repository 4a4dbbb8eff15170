#include "client/api/worker.hpp"

#include <utility>

#include "client/net/client.hpp"

namespace ghostnote::api {

Worker::Worker(std::string url, ClientSettings settings, Desk& desk)
    : desk_(desk), thread_([this, url = std::move(url), settings = std::move(settings)] {
          try {
              play(url, settings);
          } catch (...) {
              if (!closing_) {
                  desk_.fail();
              }
          }
      }) {}

Worker::~Worker() {
    closing_ = true;
    desk_.ring();
    thread_.join();
}

void Worker::play(const std::string& url, const ClientSettings& settings) {
    const auto should_stop = [this] { return closing_ || desk_.is_over(); };
    Client client(url, settings, should_stop);
    const Desk::Bell bell(desk_, [&client] { client.wake(); });
    desk_.begin(client.description());
    client.play({.sink = [this](std::span<const float> samples) { desk_.outlet().write(samples); },
                 .playout = desk_.outlet().playout(),
                 .on_turn = [&] { desk_.attend(client); },
                 .should_stop = should_stop,
                 .may_doze = [this] { return !desk_.awaits_pulls(); },
                 .warn = [this](std::string_view text) { desk_.notice(text); },
                 .ending = PlayHooks::Ending::stay});
}

}  // namespace ghostnote::api
