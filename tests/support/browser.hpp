#pragma once

#include <memory>
#include <string>
#include <vector>

namespace ghostnote::testing {

/// Headless Chromium with one tab and a new profile, driven by the DevTools protocol over a pipe.
/// Each call throws `Error` if it fails, or after `process_time_limit`.
class Browser {
public:
    /// Whether PATH has `chromium`. A test skips itself if not.
    static bool is_available();

    /// `before` goes in front of the program, to run it on another host.
    explicit Browser(const std::vector<std::string>& before = {}, const std::vector<std::string>& flags = {});
    Browser(const Browser&) = delete;
    Browser& operator=(const Browser&) = delete;
    ~Browser();

    /// Returns once the page has loaded.
    void open(const std::string& url);

    /// From now on, each page runs this JavaScript before its own.
    void run_before_each_page(const std::string& script);

    /// Puts another tab in front of it.
    void hide();

    /// Runs JavaScript as if the user had asked for it, and waits for the result if that is a promise.
    /// A string comes back as it is, and anything else as JSON.
    std::string evaluate(const std::string& script);

    /// Waits until a JavaScript expression is true.
    void await(const std::string& condition);

    /// The page's uncaught exceptions and logged errors so far, such as a request that failed or was refused.
    std::vector<std::string> errors();

private:
    class Connection;
    std::unique_ptr<Connection> connection_;
};

}  // namespace ghostnote::testing
