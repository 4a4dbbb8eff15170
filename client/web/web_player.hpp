#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <span>

#include "client/loss/loss_injector.hpp"
#include "client/playout/rate_control.hpp"
#include "client/playout/resampler.hpp"
#include "client/session/client_session.hpp"

namespace ghostnote {

struct WebPlayerSettings {
    bool asks_again = true;  ///< And keeps a reserve, and takes redundancy. Otherwise it only conceals.
    SampleIndex start = 0;
    int rate = sample_rate;        ///< The browser's, from `min_output_rate` to `max_output_rate`.
    bool server_is_known = false;  ///< As in `ClientSettings`.
};

/// Drives a `ClientSession` for the listener's page: loses the datagrams that the visitor asks it to, and makes
/// Ghostnote's sound and stock libopus's side by side, both in stereo.
///
/// The browser's output asks for a short block whenever it has played one, and frames are decoded then. So they follow
/// its clock, and a thread that was held up catches up at once. It does no I/O and reads no clock.
class WebPlayer {
public:
    static constexpr int channels = 2;
    static constexpr SampleIndex max_block_samples = 16'384;

    /// A visitor cannot start the program again, so a server is given this long to come back.
    static constexpr std::chrono::minutes reconnect_limit{10};

    /// Takes each frame as it is decoded, with the place in the block where its sound begins.
    using FrameSink = std::function<void(const DecodedFrame&, SampleIndex)>;

    WebPlayer(rtsp::Url url, const WebPlayerSettings& settings, Instant now);

    /// For all that the functions below do not cover.
    [[nodiscard]] ClientSession& session() { return session_; }

    /// The WebSocket is open.
    void connected(Instant now);

    void receive_datagram(ByteView bytes, Instant now);

    /// A browser's transport keeps its own NAT open, so the session's probes are left out.
    std::optional<NetworkTask> next_task();

    void set_loss(LossPattern pattern, Instant now) { loss_ = LossInjector({std::move(pattern)}, now); }

    /// Fills two blocks of the same length, of at most `max_block_samples`, with silence where there is no sound.
    void render(std::span<float> repaired, std::span<float> stock, const FrameSink& on_frame, Instant now);

private:
    /// One of the two sounds, from the decoder to the blocks.
    struct Signal {
        OutputResampler resampler{channels, Resampling::quick, true};
        SampleRing ring{channels, 2 * max_block_samples, 0};
    };

    /// Whether it has skipped ahead, to take back the delay that a stall of the output has added to a broadcast.
    bool catch_up(Instant now);
    void write(std::span<const float> samples, bool follows_jump, Signal& signal);

    ClientSession session_;
    LossInjector loss_;
    double rate_ratio_;
    TempoControl tempo_;
    Instant last_render_;
    Instant next_catch_up_ = never;
    Signal repaired_;
    Signal stock_;
};

}  // namespace ghostnote
