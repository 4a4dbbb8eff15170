#include "client/api/worker.hpp"

#include <utility>

#include "client/driver/client.hpp"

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
    thread_.join();
}

void Worker::play(const std::string& url, const ClientSettings& settings) {
    const auto is_closing = [this] { return closing_.load(); };
    Client client(url, settings, is_closing);
    desk_.begin(client.description());
    client.play({.sink = [this](std::span<const float> samples) { desk_.outlet().write(samples); },
                 .playout = desk_.outlet().playout(),
                 .on_turn = [&] { desk_.attend(client); },
                 .should_stop = is_closing,
                 .warn = [this](std::string_view text) { desk_.notice(text); },
                 .says_goodbye = false});
    desk_.finish(client.position(), client.stats());
    while (!closing_ && !desk_.ended()) {
        std::this_thread::sleep_for(frame_duration);
    }
}

}  // namespace ghostnote::api
