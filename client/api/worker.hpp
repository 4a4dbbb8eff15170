#pragma once

#include <atomic>
#include <string>
#include <thread>

#include "client/api/desk.hpp"
#include "client/session/settings.hpp"

namespace ghostnote::api {

/// The simple level: plays a stream from the real network, on a thread of its own. The desk must outlive it.
class Worker {
public:
    Worker(std::string url, ClientSettings settings, Desk& desk);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker();

private:
    void play(const std::string& url, const ClientSettings& settings);

    Desk& desk_;
    std::atomic<bool> closing_ = false;
    std::thread thread_;
};

}  // namespace ghostnote::api
