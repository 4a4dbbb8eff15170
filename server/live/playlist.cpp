#include "server/live/playlist.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

constexpr std::size_t max_probed_tracks = 16;
constexpr std::size_t playlist_block_samples = 4096;

std::vector<float> with_channels(std::span<const float> interleaved, int from, int to) {
    std::vector<float> changed(interleaved.size() / from * to);
    if (to == from) {
        std::ranges::copy(interleaved, changed.begin());
    } else {
        change_channels(interleaved, from, changed);
    }
    return changed;
}

}  // namespace

Playlist::Playlist(Listing listing, Warn warn, int channels)
    : listing_(std::move(listing)), warn_(std::move(warn)), channels_(probe_channels()) {
    channels_ = channels > 0 ? channels : channels_;
}

int Playlist::probe_channels() {
    const std::vector<ListedTrack>& tracks = listing_.tracks;
    if (const auto pipe = std::ranges::find_if(tracks, is_pipe); pipe != tracks.end()) {
        throw Error("{}: a pipe can be read only once, so the radio cannot play it", pipe->path.string());
    }
    const bool few = tracks.size() <= max_probed_tracks;
    int channels = 0;
    std::vector<std::string> skipped;
    for (std::size_t index = 0; index < tracks.size() && (few || channels == 0); ++index) {
        try {
            channels = std::max(channels, probe(tracks[index]).channels);
        } catch (const Error& error) {
            skipped.emplace_back(error.what());
            reported_[index] = true;
        }
    }
    report_skipped(skipped, channels > 0, warn_);
    return few ? channels : max_channels;
}

std::size_t Playlist::read(std::span<float> interleaved) {
    for (std::span<float> rest = interleaved; !rest.empty();) {
        if (given_ == ready_.size()) {
            ready_.clear();
            given_ = 0;
            make_more();
        }
        const std::size_t count = std::min(rest.size(), ready_.size() - given_);
        std::ranges::copy(std::span(ready_).subspan(given_, count), rest.begin());
        given_ += count;
        rest = rest.subspan(count);
    }
    read_ += std::ssize(interleaved) / channels_;
    return interleaved.size() / channels_;
}

std::optional<Cue> Playlist::take_cue() {
    if (cues_.empty() || cues_.front().start >= read_) {
        return std::nullopt;
    }
    Cue cue = std::move(cues_.front());
    cues_.pop_front();
    return cue;
}

void Playlist::make_more() {
    try {
        reader_ ? decode_block(*reader_) : open_next();
    } catch (const Error& error) {
        skip(error);
    }
}

void Playlist::open_next() {
    if (next_ == listing_.order.size()) {
        next_ = 0;
        if (position() - lap_start_ < frame_samples) {
            take(std::vector<float>(static_cast<std::size_t>(rate_) * channels_));
        }
        lap_start_ = position();
    }
    index_ = listing_.order[next_++];
    const ListedTrack& track = listing_.tracks[index_];
    reader_ = std::make_unique<AudioReader>(track.path, played_[index_] ? Warn() : warn_, ReadRate::original);
    played_[index_] = true;
    const Probe stated = probe(track, *reader_);
    change_rate(reader_->rate());
    cues_.push_back({stated.title, position(), stated.samples, stated.credits});
}

void Playlist::decode_block(AudioReader& reader) {
    std::vector<float> block(playlist_block_samples * reader.channels());
    const std::size_t samples = reader.read(block);
    take(with_channels(std::span(block).first(samples * reader.channels()), reader.channels(), channels_));
    if (samples < playlist_block_samples) {
        reader_.reset();
    }
}

void Playlist::change_rate(int rate) {
    if (rate == rate_) {
        return;
    }
    if (resampler_) {
        std::vector<float> rest;
        resampler_->finish(rest);
        ready_.insert(ready_.end(), rest.begin(), rest.end());
        resampler_.reset();
    }
    rate_start_ = position();
    taken_ = 0;
    rate_ = rate;
    if (rate != sample_rate) {
        resampler_.emplace(channels_, rate, sample_rate);
    }
}

void Playlist::take(std::span<const float> interleaved) {
    taken_ += std::ssize(interleaved) / channels_;
    std::vector<float> resampled;
    if (resampler_) {
        resampler_->process(interleaved, resampled);
        interleaved = resampled;
    }
    ready_.insert(ready_.end(), interleaved.begin(), interleaved.end());
}

void Playlist::skip(const Error& error) {
    reader_.reset();
    if (!reported_[index_]) {
        reported_[index_] = true;
        report_skipped({error.what()}, true, warn_);
    }
}

}  // namespace ghostnote
