// The C functions: they check arguments, and turn exceptions into results.

#include <algorithm>
#include <cstring>
#include <limits>
#include <memory>

#include <ghostnote.h>

#include "client/api/guest.hpp"
#include "client/api/worker.hpp"
#include "common/base/text.hpp"
#include "common/base/version.hpp"

struct ghostnote_player {
    ghostnote_player(const ghostnote::api::OutletSettings& outlet, const ghostnote_options& options)
        : desk(outlet, {[this, options](ghostnote_state state) {
                            if (options.on_state != nullptr) {
                                options.on_state(this, state, options.user);
                            }
                        },
                        [this, options](const char* text) {
                            if (options.on_notice != nullptr) {
                                options.on_notice(this, text, options.user);
                            }
                        }}) {}

    ghostnote::api::Desk desk;
    std::optional<ghostnote::api::Guest> guest;
    std::optional<ghostnote::api::Worker> worker;  ///< Last, so that it stops first.
};

namespace ghostnote::api {
namespace {

constexpr std::size_t max_url_bytes = 8192;
constexpr std::size_t max_cause_bytes = 256;
constexpr std::size_t max_struct_bytes = 4096;
constexpr std::int64_t max_time_us = std::int64_t{1} << 52;
constexpr SampleIndex samples_per_ms = sample_rate / 1000;
constexpr std::uint32_t known_flags = GHOSTNOTE_LOW_POWER | GHOSTNOTE_EXACT | GHOSTNOTE_TCP | GHOSTNOTE_NO_RECOVERY;

static_assert(GHOSTNOTE_SAMPLE_RATE == sample_rate);

template <typename Work>
ghostnote_result guarded(Work work) noexcept {
    try {
        return work();
    } catch (...) {
        return result_of_exception();
    }
}

std::optional<Instant> instant_of(std::int64_t us) {
    return us >= 0 && us <= max_time_us ? std::optional(Instant(std::chrono::microseconds(us))) : std::nullopt;
}

bool is_struct_size(std::uint32_t size) {
    return size >= 2 * sizeof(std::uint32_t) && size <= max_struct_bytes;
}

/// What an older caller lacks is 0. What only a newer one has must be 0 too, since it would not be obeyed.
std::optional<ghostnote_options> read_options(const ghostnote_options* given) {
    ghostnote_options options{};
    if (given == nullptr) {
        return options;
    }
    if (!is_struct_size(given->size)) {
        return std::nullopt;
    }
    const ByteView bytes(reinterpret_cast<const std::uint8_t*>(given), given->size);
    const std::size_t known = std::min(bytes.size(), sizeof options);
    std::memcpy(&options, given, known);
    const bool good = std::ranges::all_of(bytes.subspan(known), std::logical_not()) && options.reserved == 0 &&
                      (options.flags & ~known_flags) == 0 && options.channels <= max_channels &&
                      options.buffer_ms <= max_buffer.count();
    return good ? std::optional(options) : std::nullopt;
}

template <typename Struct>
void write_struct(Struct value, Struct* out) {
    value.size = std::min<std::uint32_t>(out->size, sizeof value);
    std::memcpy(out, &value, value.size);
}

void write_text(std::string_view text, char* out, std::size_t size) {
    if (out != nullptr && size > 0) {
        const std::string cut = printable(text, size - 1);
        std::memcpy(out, cut.c_str(), cut.size() + 1);
    }
}

ClientSettings client_settings(const ghostnote_options& options) {
    ClientSettings settings{.interleaved = (options.flags & GHOSTNOTE_TCP) != 0};
    settings.receiver.effort = (options.flags & GHOSTNOTE_LOW_POWER) != 0 ? low_power : Effort();
    settings.receiver.recovery = (options.flags & GHOSTNOTE_NO_RECOVERY) != 0 ? Recovery::none : Recovery::automatic;
    if (options.buffer_ms > 0) {
        settings.receiver.buffer.emplace(options.buffer_ms);
    }
    if (options.reconnect_ms > 0) {
        settings.reconnect_limit = std::chrono::milliseconds(options.reconnect_ms);
    }
    return settings;
}

OutletSettings outlet_settings(const ghostnote_options& options) {
    return {.channels = options.channels == 0 ? max_channels : static_cast<int>(options.channels),
            .exact = (options.flags & GHOSTNOTE_EXACT) != 0,
            .resampling = (options.flags & GHOSTNOTE_LOW_POWER) != 0 ? Resampling::quick : Resampling::fine};
}

/// `start(player, url, settings)` gives the player its level. The caller has it by then, as its callbacks may need.
template <typename Start>
ghostnote_result make_player(const char* url, const ghostnote_options* given, ghostnote_player** out, Start start) {
    if (out == nullptr) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    *out = nullptr;
    const ghostnote_result result = guarded([&] {
        const auto options = read_options(given);
        if (url == nullptr || !options) {
            return GHOSTNOTE_ERROR_ARGUMENT;
        }
        const auto parsed = std::strlen(url) <= max_url_bytes ? rtsp::parse_url(url) : std::nullopt;
        if (!parsed) {
            return GHOSTNOTE_ERROR_URL;
        }
        *out = new ghostnote_player(outlet_settings(*options), *options);
        start(**out, *parsed, client_settings(*options));
        return GHOSTNOTE_OK;
    });
    if (result != GHOSTNOTE_OK) {
        delete std::exchange(*out, nullptr);
    }
    return result;
}

/// Makes a [network] call. `work(guest)` returns its result.
template <typename Work>
ghostnote_result with_guest(ghostnote_player* player, bool good_arguments, std::int64_t now_us, Work work) {
    const auto now = instant_of(now_us);
    if (player == nullptr || !good_arguments || !now) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    if (!player->guest || player->desk.in_callback()) {
        return GHOSTNOTE_ERROR_STATE;
    }
    player->guest->set_time(*now);
    return guarded([&] { return work(*player->guest); });
}

template <typename Wish>
ghostnote_result with_desk(ghostnote_player* player, Wish wish) {
    if (player == nullptr) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    return guarded([&] { return wish(player->desk) ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STATE; });
}

/// Without a time there is only silence.
template <typename Sample>
std::size_t pull(ghostnote_player* player, Sample* out, std::size_t frames, bool low_level,
                 std::optional<Instant> now) {
    if (player == nullptr || out == nullptr) {
        return 0;
    }
    Outlet& outlet = player->desk.outlet();
    const std::span block(out, frames * outlet.channels());
    if (!now || player->guest.has_value() != low_level) {
        std::ranges::fill(block, Sample{});
        return 0;
    }
    return outlet.pull(block, *now);
}

ghostnote_stats stats_of(const Desk::News& news) {
    const Stats& stats = news.stats;
    return {.state = news.state,
            .position_ms = news.position / samples_per_ms,
            .duration_ms = news.samples ? *news.samples / samples_per_ms : -1,
            .packets = stats.total_frames(),
            .received = stats.received_frames(),
            .retransmitted = stats.retransmitted,
            .corrected = stats.rebuilt + stats.copied,
            .concealed = stats.concealed_frames(),
            .silent = stats.frames(Source::silence),
            .audio_bytes = static_cast<std::int64_t>(stats.bytes.audio),
            .header_bytes = static_cast<std::int64_t>(stats.bytes.header),
            .redundancy_bytes = static_cast<std::int64_t>(stats.bytes.redundancy)};
}

}  // namespace
}  // namespace ghostnote::api

namespace api = ghostnote::api;

const char* ghostnote_version() {
    return ghostnote::version().data();
}

const char* ghostnote_result_message(ghostnote_result result) {
    switch (result) {
    case GHOSTNOTE_OK:
        return "no error";
    case GHOSTNOTE_ERROR_ARGUMENT:
        return "an argument is null or out of range, or an option is not known to this release";
    case GHOSTNOTE_ERROR_URL:
        return "this is not a URL of the form rtsp://HOST:PORT/NAME";
    case GHOSTNOTE_ERROR_STATE:
        return "the call is not allowed now, or not on this kind of player";
    case GHOSTNOTE_ERROR_STREAM:
        return "the server is not there, refuses, or has gone away";
    case GHOSTNOTE_ERROR_MEMORY:
        return "there is not enough memory";
    case GHOSTNOTE_ERROR_SYSTEM:
        return "the system refused, or a callback threw an exception";
    default:
        return "this result is not known to this release";
    }
}

ghostnote_result ghostnote_open(const char* url, const ghostnote_options* options, ghostnote_player** player) {
    return api::make_player(url, options, player, [url](ghostnote_player& made, const auto&, const auto& settings) {
        made.worker.emplace(url, settings, made.desk);
    });
}

ghostnote_result ghostnote_create(const char* url, const ghostnote_options* options, int64_t now_us,
                                  ghostnote_player** player) {
    const auto now = api::instant_of(now_us);
    return api::make_player(now ? url : nullptr, options, player,
                            [&now](ghostnote_player& made, const auto& parsed, const auto& settings) {
                                made.guest.emplace(parsed, settings, made.desk, now.value_or(ghostnote::Instant()));
                            });
}

ghostnote_result ghostnote_close(ghostnote_player* player) {
    if (player != nullptr && player->desk.in_callback()) {
        return GHOSTNOTE_ERROR_STATE;
    }
    delete player;
    return GHOSTNOTE_OK;
}

size_t ghostnote_pull_float(ghostnote_player* player, float* out, size_t frames) {
    return api::pull(player, out, frames, false, std::chrono::steady_clock::now());
}

size_t ghostnote_pull_int16(ghostnote_player* player, int16_t* out, size_t frames) {
    return api::pull(player, out, frames, false, std::chrono::steady_clock::now());
}

size_t ghostnote_pull_float_at(ghostnote_player* player, float* out, size_t frames, int64_t now_us) {
    return api::pull(player, out, frames, true, api::instant_of(now_us));
}

size_t ghostnote_pull_int16_at(ghostnote_player* player, int16_t* out, size_t frames, int64_t now_us) {
    return api::pull(player, out, frames, true, api::instant_of(now_us));
}

ghostnote_result ghostnote_pause(ghostnote_player* player) {
    return api::with_desk(player, [](api::Desk& desk) { return desk.wish_paused(true); });
}

ghostnote_result ghostnote_resume(ghostnote_player* player) {
    return api::with_desk(player, [](api::Desk& desk) { return desk.wish_paused(false); });
}

ghostnote_result ghostnote_seek(ghostnote_player* player, int64_t position_ms) {
    if (position_ms < 0) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    const auto position =
        std::min(position_ms, ghostnote::max_track_samples / api::samples_per_ms) * api::samples_per_ms;
    return api::with_desk(player, [position](api::Desk& desk) { return desk.wish_position(position); });
}

ghostnote_result ghostnote_get_stats(const ghostnote_player* player, ghostnote_stats* stats) {
    if (player == nullptr || stats == nullptr || !api::is_struct_size(stats->size)) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    return api::guarded([&] {
        api::write_struct(api::stats_of(player->desk.news()), stats);
        return GHOSTNOTE_OK;
    });
}

size_t ghostnote_get_title(const ghostnote_player* player, char* text, size_t size) {
    std::size_t length = 0;
    api::guarded([&] {
        api::write_text("", text, size);
        const std::string title = player != nullptr ? player->desk.news().title : "";
        api::write_text(title, text, size);
        length = title.size();
        return GHOSTNOTE_OK;
    });
    return length;
}

ghostnote_result ghostnote_get_error(const ghostnote_player* player, char* text, size_t size) {
    return api::guarded([&]() -> ghostnote_result {
        api::write_text("", text, size);
        if (player == nullptr) {
            return GHOSTNOTE_ERROR_ARGUMENT;
        }
        const api::Desk::News news = player->desk.news();
        api::write_text(news.error, text, size);
        return news.result;
    });
}

ghostnote_result ghostnote_connected(ghostnote_player* player, uint16_t rtp_port, uint16_t rtcp_port, int64_t now_us) {
    return api::with_guest(player, rtp_port != 0 && rtcp_port != 0 && rtp_port != rtcp_port, now_us,
                           [&](api::Guest& guest) {
                               return guest.connected({rtp_port, rtcp_port}) ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STATE;
                           });
}

ghostnote_result ghostnote_disconnected(ghostnote_player* player, const char* cause, int64_t now_us) {
    return api::with_guest(player, true, now_us, [&](api::Guest& guest) {
        guest.disconnected(cause != nullptr ? ghostnote::printable(cause, api::max_cause_bytes)
                                            : "the connection ended");
        return GHOSTNOTE_OK;
    });
}

ghostnote_result ghostnote_push_bytes(ghostnote_player* player, const void* bytes, size_t byte_count, int64_t now_us) {
    return api::with_guest(player, bytes != nullptr || byte_count == 0, now_us, [&](api::Guest& guest) {
        guest.feed({static_cast<const char*>(bytes), byte_count});
        return GHOSTNOTE_OK;
    });
}

ghostnote_result ghostnote_push_datagram(ghostnote_player* player, const void* bytes, size_t byte_count,
                                         int64_t now_us) {
    return api::with_guest(player, bytes != nullptr || byte_count == 0, now_us, [&](api::Guest& guest) {
        guest.receive({static_cast<const std::uint8_t*>(bytes), byte_count});
        return GHOSTNOTE_OK;
    });
}

ghostnote_result ghostnote_advance(ghostnote_player* player, int64_t now_us, int64_t* deadline_us) {
    return api::with_guest(player, deadline_us != nullptr, now_us, [&](api::Guest& guest) {
        const ghostnote::Instant deadline = guest.advance();
        const auto since_zero = std::max(deadline, ghostnote::Instant()).time_since_epoch();
        *deadline_us =
            deadline == ghostnote::never
                ? std::numeric_limits<std::int64_t>::max()
                : std::max<std::int64_t>(std::chrono::ceil<std::chrono::microseconds>(since_zero).count(), now_us);
        return player->desk.news().result;
    });
}

ghostnote_result ghostnote_next_task(ghostnote_player* player, ghostnote_task* task) {
    return api::with_guest(player, task != nullptr && api::is_struct_size(task->size), 0, [&](api::Guest& guest) {
        api::write_struct(guest.next_task(), task);
        return GHOSTNOTE_OK;
    });
}
