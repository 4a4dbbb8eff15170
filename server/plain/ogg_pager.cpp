#include "server/plain/ogg_pager.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "common/base/text.hpp"
#include "common/base/version.hpp"
#include "common/files/opus_headers.hpp"

namespace ghostnote {
namespace {

/// So that the tags always fit one page.
constexpr std::size_t max_tag_bytes = 1024;
constexpr std::int64_t header_pages = 2;

Bytes tags_of(const Cue& cue) {
    std::vector<std::pair<std::string, std::string>> fields{{"TITLE", printable(cue.title, max_tag_bytes)},
                                                            {"ARTIST", printable(cue.credits.artist, max_tag_bytes)},
                                                            {"ALBUM", printable(cue.credits.album, max_tag_bytes)}};
    std::erase_if(fields, [](const auto& field) { return field.second.empty(); });
    return write_opus_tags(fmt::format("Ghostnote {}", version()), fields);
}

}  // namespace

void OggPager::open_stream(std::uint32_t serial, std::int64_t first_page) {
    writer_.emplace([this](ByteView bytes) { pages_ += text_of(bytes); }, serial, first_page);
}

void OggPager::write_headers(int pre_skip, const Cue& cue) {
    writer_->write(write_opus_head(source_->info().facts.channels, pre_skip), 0, OggWriter::After::end_of_page);
    writer_->write(tags_of(cue), 0, OggWriter::After::end_of_page);
}

bool OggPager::gather(FrameIndex count) {
    gathered_.clear();
    for (FrameIndex frame = next_frame_; frame < next_frame_ + count; ++frame) {
        const bool is_at_hand = !gathered_.empty() && gathered_.back().holds(frame);
        auto range = is_at_hand ? std::optional(gathered_.back()) : source_->packets_at(frame);
        if (!range || !range->holds(frame)) {
            return range.has_value();
        }
        gathered_.push_back(std::move(*range));
    }
    return true;
}

/// Only the granule position of a page's last packet is written.
void OggPager::write_page(FrameIndex count, SampleIndex end, bool is_last) {
    const auto after_page = is_last ? OggWriter::After::end_of_stream : OggWriter::After::end_of_page;
    for (FrameIndex index = 0; index < count; ++index) {
        writer_->write(gathered_[index].packet(next_frame_++), end,
                       index + 1 < count ? OggWriter::After::more : after_page);
    }
}

// A track

TrackPager::TrackPager(std::shared_ptr<const StreamSource> source)
    : OggPager(std::move(source)),
      frames_(source_->info().facts.frames()),
      whole_(source_->packets_at(0).value_or(PacketRange())) {
    open_stream(source_->info().checksum);
    write_headers(source_->info().facts.pre_skip, source_->cue_at(0));
    step_starts_.push_back(pages_.size());
}

/// A track in analysis may end before its stated length, so only the frame after a page shows that it is not the last.
std::string_view TrackPager::next(Instant) {
    if (std::exchange(has_headers_to_give_, false)) {
        return pages_;
    }
    pages_.clear();
    if (has_ended_ || !gather(std::min(page_frames + 1, frames_ - next_frame_))) {
        return {};
    }
    has_ended_ = std::ssize(gathered_) <= page_frames;
    if (!has_ended_) {
        write_page(page_frames, (next_frame_ + page_frames) * frame_samples, false);
    } else if (!gathered_.empty()) {
        write_page(std::ssize(gathered_), last_granule(*gathered_.back().track), true);
    }
    return pages_;
}

/// A position short of the last packet's end trims the sound there. A finished track knows its true length, which may
/// be less than was stated. A run of an unfinished one has no length.
SampleIndex TrackPager::last_granule(const Track& last_run) const {
    const TrackFacts& stated = source_->info().facts;
    const SampleIndex samples =
        last_run.facts.samples > 0 ? std::min(last_run.facts.samples, stated.samples) : stated.samples;
    return std::min(stated.pre_skip + samples, (next_frame_ + std::ssize(gathered_)) * frame_samples);
}

std::optional<std::uint64_t> TrackPager::measure() {
    const FrameIndex pages = (frames_ + page_frames - 1) / page_frames;
    const FrameIndex first = (std::ssize(step_starts_) - 1) * pages_in_a_step;
    if (first < pages) {
        step_starts_.push_back(step_starts_.back());
    }
    for (FrameIndex page = first; page < std::min(first + pages_in_a_step, pages); ++page) {
        step_starts_.back() += bytes_in_page(page);
    }
    return first + pages_in_a_step >= pages ? std::optional(step_starts_.back()) : std::nullopt;
}

std::uint64_t TrackPager::seek(std::uint64_t byte) {
    if (byte < step_starts_.front()) {
        return byte;
    }
    const auto step = std::prev(std::ranges::upper_bound(step_starts_, byte));
    FrameIndex page = (step - step_starts_.begin()) * pages_in_a_step;
    std::uint64_t into_page = byte - *step;
    for (; into_page >= bytes_in_page(page); ++page) {
        into_page -= bytes_in_page(page);
    }
    open_stream(source_->info().checksum, header_pages + page);
    next_frame_ = page * page_frames;
    has_headers_to_give_ = false;
    return into_page;
}

std::uint64_t TrackPager::bytes_in_page(FrameIndex page) const {
    std::uint64_t bytes = ogg_page_header_bytes;
    for (FrameIndex frame = page * page_frames; frame < std::min((page + 1) * page_frames, frames_); ++frame) {
        bytes += bytes_in_ogg_page(whole_.packet(frame).size());
    }
    return bytes;
}

// A broadcast

BroadcastPager::BroadcastPager(std::shared_ptr<const StreamSource> source, bool chains, Instant now)
    : OggPager(std::move(source)), chains_(chains) {
    next_frame_ = joining_frame(now);
}

/// After a skip the granule positions go on without a gap, so a player hears a cut and has nothing to resynchronise.
std::string_view BroadcastPager::next(Instant now) {
    pages_.clear();
    const FrameIndex on_air = source_->frame_on_air(now);
    if (next_frame_ < on_air - max_lag_frames) {
        next_frame_ = joining_frame(now);
    }
    if (!is_in_link_) {
        begin_link();
    }
    const FrameIndex end = next_frame_ + page_frames;
    if (end <= on_air + 1 + lead_frames() && gather(page_frames) && std::ssize(gathered_) == page_frames) {
        is_in_link_ = !(chains_ && end > first_heard_ && has_new_title(end));
        granule_ += page_frames * frame_samples;
        write_page(page_frames, granule_, !is_in_link_);
    }
    return pages_;
}

FrameIndex BroadcastPager::lead_frames() const {
    return source_->info().broadcast->follows_input ? 0 : burst_frames;
}

FrameIndex BroadcastPager::joining_frame(Instant now) const {
    return std::max<FrameIndex>(source_->frame_on_air(now) + lead_frames() - burst_frames, 0);
}

/// A player resets its decoder for each link. So a link repeats the last frames of the one before as its pre-roll, and
/// its sound begins on the very sample after that one's last.
void BroadcastPager::begin_link() {
    first_heard_ = next_frame_;
    next_frame_ = std::max<FrameIndex>(first_heard_ - pre_roll_frames, 0);
    const auto pre_roll_samples = static_cast<int>((first_heard_ - next_frame_) * frame_samples);
    cue_ = source_->cue_at(first_heard_);
    granule_ = 0;
    is_in_link_ = true;
    open_stream(serial_++);
    write_headers(std::max(pre_roll_samples, source_->info().facts.pre_skip), cue_);
}

bool BroadcastPager::has_new_title(FrameIndex frame) const {
    const Cue cue = source_->cue_at(frame);
    return cue.title != cue_.title || cue.credits != cue_.credits;
}

}  // namespace ghostnote
