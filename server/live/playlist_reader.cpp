#include "server/live/playlist_reader.hpp"

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

namespace ghostnote {

struct PlaylistReader::State {
    PlaylistFrame read() {
        PlaylistFrame frame{std::vector<float>(std::size_t{frame_samples} * playlist->channels())};
        playlist->read(frame.sound);
        while (auto cue = playlist->take_cue()) {
            cue->start -= position;
            frame.cues.push_back(std::move(*cue));
        }
        position += frame_samples;
        return frame;
    }

    void read_ahead() try {
        for (bool goes_on = true; goes_on;) {
            PlaylistFrame frame = read();
            std::unique_lock lock(mutex);
            frames.push_back(std::move(frame));
            has_room.wait(lock, [this] { return closed || frames.size() < frames_ahead; });
            goes_on = !closed;
        }
    } catch (const std::exception&) {
        const std::scoped_lock lock(mutex);
        failure = std::current_exception();
    }

    std::unique_ptr<Playlist> playlist;
    SampleIndex position = 0;

    std::mutex mutex;
    std::condition_variable has_room;
    std::deque<PlaylistFrame> frames;
    std::exception_ptr failure;
    bool closed = false;
};

PlaylistReader::PlaylistReader(std::unique_ptr<Playlist> playlist, Reading reading)
    : state_(std::make_shared<State>()), reading_(reading) {
    state_->playlist = std::move(playlist);
    if (reading == Reading::ahead) {
        std::thread([state = state_] { state->read_ahead(); }).detach();
    }
}

PlaylistReader::~PlaylistReader() {
    const std::scoped_lock lock(state_->mutex);
    state_->closed = true;
    state_->has_room.notify_one();
}

std::optional<PlaylistFrame> PlaylistReader::take() {
    if (reading_ == Reading::on_demand) {
        return state_->read();
    }
    const std::scoped_lock lock(state_->mutex);
    if (state_->frames.empty()) {
        if (state_->failure) {
            std::rethrow_exception(state_->failure);
        }
        return std::nullopt;
    }
    PlaylistFrame frame = std::move(state_->frames.front());
    state_->frames.pop_front();
    state_->has_room.notify_one();
    return frame;
}

}  // namespace ghostnote
