// The C functions: they check arguments, and turn exceptions into results.

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <memory>

#include <ghostnote.h>

#include "client/api/drivers.hpp"
#include "client/encryption/trusted_file.hpp"
#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/base/version.hpp"

struct ghostnote_player {
    ghostnote_player(const ghostnote_options& options, const ghostnote::api::PcmSettings& output)
        : state(this, options, output) {}

    ghostnote::api::PlayerState state;
    std::unique_ptr<ghostnote::api::ExternalIoPlayer> external;
    std::unique_ptr<ghostnote::api::ThreadedPlayer> threaded;  ///< Last, so that it stops first.
};

namespace ghostnote::api {
namespace {

constexpr std::size_t max_url_bytes = 8192;
constexpr std::size_t max_cause_bytes = 256;
constexpr std::size_t max_struct_bytes = 4096;
constexpr std::int64_t max_time_us = std::int64_t{1} << 52;
constexpr SampleIndex samples_per_ms = sample_rate / 1000;
constexpr std::uint32_t known_flags = GHOSTNOTE_LOW_POWER | GHOSTNOTE_EXACT | GHOSTNOTE_TCP | GHOSTNOTE_NO_RECOVERY |
                                      GHOSTNOTE_NO_RESERVE | GHOSTNOTE_OWN_TLS;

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
    const auto trust_choices = std::ranges::count(
        std::array{options.ca_file != nullptr, options.ca_pem != nullptr, (options.flags & GHOSTNOTE_OWN_TLS) != 0},
        true);
    const bool good = std::ranges::all_of(bytes.subspan(known), std::logical_not()) && options.reserved == 0 &&
                      trust_choices <= 1 && (options.flags & ~known_flags) == 0 && options.channels <= max_channels &&
                      options.buffer_ms <= max_buffer.count() &&
                      std::chrono::milliseconds(options.reserve_ms) <= max_reserve &&
                      (options.sample_rate == 0 ||
                       (options.sample_rate >= min_output_rate && options.sample_rate <= max_output_rate));
    return good ? std::optional(options) : std::nullopt;
}

/// `use(parsed)` gives the result for a URL that this build can play.
template <typename Use>
ghostnote_result with_url(const char* url, Use use) {
    auto parsed = std::strlen(url) <= max_url_bytes ? rtsp::parse_url(url) : std::nullopt;
    if (!parsed) {
        return GHOSTNOTE_ERROR_URL;
    }
    return parsed->tls && !tls::is_built() ? GHOSTNOTE_ERROR_NO_ENCRYPTION : use(std::move(*parsed));
}

/// Nothing if the certificates cannot be read. A build with no encryption has no use for them.
std::optional<TlsSettings> tls_settings(const ghostnote_options& options) try {
    TlsSettings settings{.is_external = (options.flags & GHOSTNOTE_OWN_TLS) != 0};
    if (tls::is_built() && options.ca_file != nullptr) {
        settings.trusted = read_trusted(options.ca_file);
    } else if (tls::is_built() && options.ca_pem != nullptr) {
        settings.trusted = tls::client_context(options.ca_pem);
    }
    return settings;
} catch (const Error&) {
    return std::nullopt;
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
    settings.receiver.on_demand = (options.flags & GHOSTNOTE_EXACT) == 0;
    settings.receiver.is_recording = !settings.receiver.on_demand;
    if ((options.flags & GHOSTNOTE_NO_RESERVE) == 0) {
        settings.receiver.reserve =
            options.reserve_ms > 0 ? std::chrono::milliseconds(options.reserve_ms) : default_reserve;
    }
    if (options.buffer_ms > 0) {
        settings.receiver.buffer.emplace(options.buffer_ms);
    }
    if (options.reconnect_ms > 0) {
        settings.limits.reconnect = std::chrono::milliseconds(options.reconnect_ms);
    }
    return settings;
}

PcmSettings pcm_settings(const ghostnote_options& options) {
    return {.channels = options.channels == 0 ? max_channels : static_cast<int>(options.channels),
            .rate = options.sample_rate == 0 ? sample_rate : static_cast<int>(options.sample_rate),
            .exact = (options.flags & GHOSTNOTE_EXACT) != 0,
            .resampling = (options.flags & GHOSTNOTE_LOW_POWER) != 0 ? Resampling::quick : Resampling::fine};
}

/// `start(player, url, settings, tls)` gives the player its level, and returns the result. The caller has the player by
/// then, as its callbacks may need.
template <typename Start>
ghostnote_result make_player(const char* url, const ghostnote_options* given, ghostnote_player** out, Start start) {
    if (out == nullptr) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    *out = nullptr;
    const ghostnote_result result = guarded([&]() -> ghostnote_result {
        const auto options = read_options(given);
        if (url == nullptr || !options) {
            return GHOSTNOTE_ERROR_ARGUMENT;
        }
        return with_url(url, [&](const rtsp::Url& parsed) -> ghostnote_result {
            const auto tls = tls_settings(*options);
            if (!tls) {
                return GHOSTNOTE_ERROR_CA;
            }
            *out = new ghostnote_player(*options, pcm_settings(*options));
            return start(**out, parsed, client_settings(*options), *tls);
        });
    });
    if (result != GHOSTNOTE_OK) {
        delete std::exchange(*out, nullptr);
    }
    return result;
}

/// Makes a [network] call. `work(driver, now)` returns its result.
template <typename Work>
ghostnote_result network_call(ghostnote_player* player, bool good_arguments, std::int64_t now_us, Work work) {
    const auto now = instant_of(now_us);
    if (player == nullptr || !good_arguments || !now) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    if (!player->external || player->state.in_callback()) {
        return GHOSTNOTE_ERROR_STATE;
    }
    return guarded([&] { return work(*player->external, player->external->steady_time(*now)); });
}

/// `give(state)` returns whether the command was taken.
template <typename Give>
ghostnote_result command(ghostnote_player* player, Give give) {
    if (player == nullptr) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    return guarded([&] { return give(player->state) ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STATE; });
}

/// Without a time there is only silence.
template <typename Sample>
std::size_t pull(ghostnote_player* player, Sample* out, std::size_t frames, bool low_level,
                 std::optional<Instant> now) {
    if (player == nullptr || out == nullptr) {
        return 0;
    }
    PcmOutput& output = player->state.output();
    const std::span block(out, frames * output.channels());
    if (!now || (player->external != nullptr) != low_level) {
        std::ranges::fill(block, Sample{});
        return 0;
    }
    return output.pull(block, *now);
}

/// `choose(cue)` gives the text. Returns its length.
template <typename Choose>
std::size_t get_text(const ghostnote_player* player, char* text, std::size_t size, Choose choose) {
    std::size_t length = 0;
    guarded([&] {
        write_text("", text, size);
        const std::string whole = player != nullptr ? choose(player->state.status().piece.cue) : "";
        write_text(whole, text, size);
        length = whole.size();
        return GHOSTNOTE_OK;
    });
    return length;
}

ghostnote_stats stats_of(const PlayerState::Status& status) {
    const Stats& stats = status.stats;
    return {.state = status.state,
            .position_ms = status.piece.position / samples_per_ms,
            .duration_ms = status.piece.samples ? *status.piece.samples / samples_per_ms : -1,
            .packets = stats.total_frames(),
            .received = stats.received_frames(),
            .retransmitted = stats.retransmitted,
            .corrected = stats.rebuilt + stats.copied,
            .concealed = stats.concealed_frames(),
            .silent = stats.frames(Source::silence),
            .audio_bytes = static_cast<std::int64_t>(stats.bytes.audio),
            .header_bytes = static_cast<std::int64_t>(stats.bytes.header),
            .redundancy_bytes = static_cast<std::int64_t>(stats.bytes.redundancy),
            .reserve_ms = status.reserve / std::chrono::milliseconds(1),
            .bitrate = status.bitrate,
            .lower_rate = stats.lower_rate,
            .stalled_ms = stats.stalled / std::chrono::milliseconds(1),
            .track = static_cast<std::int64_t>(status.piece.track),
            .ignored = stats.ignored};
}

ghostnote_task task_of(const std::optional<NetworkTask>& task) {
    if (!task) {
        return {.kind = GHOSTNOTE_TASK_NONE};
    }
    constexpr std::array<std::int32_t, 4> kinds{GHOSTNOTE_TASK_CONNECT, GHOSTNOTE_TASK_DISCONNECT, GHOSTNOTE_TASK_WRITE,
                                                GHOSTNOTE_TASK_SEND};
    return {.kind = task->tls ? GHOSTNOTE_TASK_CONNECT_TLS : kinds[static_cast<std::size_t>(task->kind)],
            .host = task->host,
            .bytes = task->bytes.data(),
            .byte_count = task->bytes.size(),
            .port = task->port,
            .from_port = task->from_port};
}

}  // namespace
}  // namespace ghostnote::api

namespace api = ghostnote::api;
using api::ExternalIoPlayer;
using ghostnote::Instant;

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
    case GHOSTNOTE_ERROR_NO_ENCRYPTION:
        return ghostnote::no_encryption_message;
    case GHOSTNOTE_ERROR_CA:
        return "the certificates to trust cannot be read, or are not in PEM form";
    default:
        return "this result is not known to this release";
    }
}

ghostnote_result ghostnote_open(const char* url, const ghostnote_options* options, ghostnote_player** player) {
    return api::make_player(
        url, options, player, [url](ghostnote_player& made, const auto&, const auto& settings, const auto& tls) {
            if (tls.is_external) {
                return GHOSTNOTE_ERROR_ARGUMENT;
            }
            made.threaded = std::make_unique<api::ThreadedPlayer>(url, settings, tls.trusted, made.state);
            return GHOSTNOTE_OK;
        });
}

ghostnote_result ghostnote_create(const char* url, const ghostnote_options* options, int64_t now_us,
                                  ghostnote_player** player) {
    const auto now = api::instant_of(now_us);
    return api::make_player(now ? url : nullptr, options, player,
                            [&now](ghostnote_player& made, const auto& parsed, const auto& settings, const auto& tls) {
                                made.external = std::make_unique<api::ExternalIoPlayer>(
                                    parsed, settings, tls, made.state, now.value_or(Instant()));
                                return GHOSTNOTE_OK;
                            });
}

ghostnote_result ghostnote_close(ghostnote_player* player) {
    if (player != nullptr && player->state.in_callback()) {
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
    return api::command(player, [](api::PlayerState& state) { return state.set_paused(true); });
}

ghostnote_result ghostnote_resume(ghostnote_player* player) {
    return api::command(player, [](api::PlayerState& state) { return state.set_paused(false); });
}

ghostnote_result ghostnote_seek(ghostnote_player* player, int64_t position_ms) {
    if (position_ms < 0) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    const auto position =
        std::min(position_ms, ghostnote::max_track_samples / api::samples_per_ms) * api::samples_per_ms;
    return api::command(player, [position](api::PlayerState& state) { return state.seek(position); });
}

ghostnote_result ghostnote_queue(ghostnote_player* player, const char* url) {
    if (player == nullptr || url == nullptr) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    return api::guarded([&] {
        return api::with_url(url, [player](ghostnote::rtsp::Url parsed) -> ghostnote_result {
            return player->state.add(std::move(parsed)) ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STATE;
        });
    });
}

ghostnote_result ghostnote_skip(ghostnote_player* player) {
    return api::command(player, [](api::PlayerState& state) { return state.skip(); });
}

ghostnote_result ghostnote_network_changed(ghostnote_player* player) {
    return api::command(player, [](api::PlayerState& state) { return state.note_network_change(); });
}

ghostnote_result ghostnote_get_stats(const ghostnote_player* player, ghostnote_stats* stats) {
    if (player == nullptr || stats == nullptr || !api::is_struct_size(stats->size)) {
        return GHOSTNOTE_ERROR_ARGUMENT;
    }
    return api::guarded([&] {
        api::write_struct(api::stats_of(player->state.status()), stats);
        return GHOSTNOTE_OK;
    });
}

size_t ghostnote_get_title(const ghostnote_player* player, char* text, size_t size) {
    return api::get_text(player, text, size, [](const ghostnote::Cue& cue) { return cue.title; });
}

size_t ghostnote_get_artist(const ghostnote_player* player, char* text, size_t size) {
    return api::get_text(player, text, size, [](const ghostnote::Cue& cue) { return cue.credits.artist; });
}

size_t ghostnote_get_album(const ghostnote_player* player, char* text, size_t size) {
    return api::get_text(player, text, size, [](const ghostnote::Cue& cue) { return cue.credits.album; });
}

ghostnote_result ghostnote_get_error(const ghostnote_player* player, char* text, size_t size) {
    return api::guarded([&]() -> ghostnote_result {
        api::write_text("", text, size);
        if (player == nullptr) {
            return GHOSTNOTE_ERROR_ARGUMENT;
        }
        const api::PlayerState::Status status = player->state.status();
        api::write_text(status.error, text, size);
        return status.result;
    });
}

ghostnote_result ghostnote_connected(ghostnote_player* player, uint16_t rtp_port, uint16_t rtcp_port, int64_t now_us) {
    return api::network_call(
        player, rtp_port != 0 && rtcp_port != 0 && rtp_port != rtcp_port, now_us,
        [&](ExternalIoPlayer& driver, Instant now) {
            return driver.connected({rtp_port, rtcp_port}, now) ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STATE;
        });
}

ghostnote_result ghostnote_disconnected(ghostnote_player* player, const char* cause, int64_t now_us) {
    return api::network_call(player, true, now_us, [&](ExternalIoPlayer& driver, Instant now) {
        driver.disconnected(
            cause != nullptr ? ghostnote::printable(cause, api::max_cause_bytes) : "the connection ended", now);
        return GHOSTNOTE_OK;
    });
}

ghostnote_result ghostnote_push_bytes(ghostnote_player* player, const void* bytes, size_t byte_count, int64_t now_us) {
    return api::network_call(player, bytes != nullptr || byte_count == 0, now_us,
                             [&](ExternalIoPlayer& driver, Instant now) {
                                 driver.receive_bytes({static_cast<const char*>(bytes), byte_count}, now);
                                 return GHOSTNOTE_OK;
                             });
}

ghostnote_result ghostnote_push_datagram(ghostnote_player* player, const void* bytes, size_t byte_count,
                                         int64_t now_us) {
    return api::network_call(player, bytes != nullptr || byte_count == 0, now_us,
                             [&](ExternalIoPlayer& driver, Instant now) {
                                 driver.receive({static_cast<const std::uint8_t*>(bytes), byte_count}, now);
                                 return GHOSTNOTE_OK;
                             });
}

ghostnote_result ghostnote_advance(ghostnote_player* player, int64_t now_us, int64_t* deadline_us) {
    return api::network_call(player, deadline_us != nullptr, now_us, [&](ExternalIoPlayer& driver, Instant now) {
        const Instant deadline = driver.advance(now);
        const auto since_zero = std::max(deadline, Instant()).time_since_epoch();
        *deadline_us =
            deadline == ghostnote::never
                ? std::numeric_limits<std::int64_t>::max()
                : std::max<std::int64_t>(std::chrono::ceil<std::chrono::microseconds>(since_zero).count(), now_us);
        return player->state.status().result;
    });
}

ghostnote_result ghostnote_next_task(ghostnote_player* player, ghostnote_task* task) {
    return api::network_call(player, task != nullptr && api::is_struct_size(task->size), 0,
                             [&](ExternalIoPlayer& driver, Instant) {
                                 api::write_struct(api::task_of(driver.next_task()), task);
                                 return GHOSTNOTE_OK;
                             });
}
