/* libghostnote: plays a Ghostnote stream, and repairs the packets that the network loses.
 *
 * There are two levels, which differ in who owns the network:
 *   ghostnote_open    The library does, on a thread of its own.
 *   ghostnote_create  The app does. The library then starts no thread, opens no socket and reads no clock,
 *                     but for the date when it checks a certificate.
 *
 * An rtsps:// URL is played over TLS and SRTP, at either level, and never falls back to plain text.
 *
 * Sound is interleaved, and 48 kHz unless the app asks for another rate. A "frame" is one sample of each channel, and a
 * packet holds 20 ms.
 * Text is UTF-8 and ends with a zero. The library keeps no pointer that it is given, but for the callbacks and `user`.
 * Players share nothing but the global state of OpenSSL, libsrtp2 and FFTW, in a build that has them. No call throws.
 *
 * Each call says which threads may make it:
 *   [any]      Any thread, at any time, callbacks included. It takes a short lock, so not the audio callback.
 *   [audio]    One thread at a time. It never blocks, allocates or locks, and may run beside any call but
 *              ghostnote_close.
 *   [network]  One thread at a time, not from a callback, and only for a player from ghostnote_create.
 *
 * Structs only ever grow at their end. Zero one, and set its `size`, before passing it:
 *   ghostnote_options options = {.size = sizeof options};
 */
#ifndef GHOSTNOTE_H
#define GHOSTNOTE_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define GHOSTNOTE_API __attribute__((visibility("default")))
#else
#define GHOSTNOTE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define GHOSTNOTE_SAMPLE_RATE 48000

typedef struct ghostnote_player ghostnote_player;

typedef int32_t ghostnote_result;
enum {
    GHOSTNOTE_OK = 0,
    GHOSTNOTE_ERROR_ARGUMENT = -1, /* A null pointer, a value out of range, or an option of a later release. */
    GHOSTNOTE_ERROR_URL = -2,      /* Not rtsp[s]://HOST[:PORT]/NAME, or longer than 8,192 bytes. */
    GHOSTNOTE_ERROR_STATE = -3,    /* The call is not allowed now, or not on this kind of player. */
    GHOSTNOTE_ERROR_STREAM = -4,   /* The server is not there, refuses, fails a check, or has gone for good. */
    GHOSTNOTE_ERROR_MEMORY = -5,
    GHOSTNOTE_ERROR_SYSTEM = -6,        /* Such as a thread that cannot be started. */
    GHOSTNOTE_ERROR_NO_ENCRYPTION = -7, /* The URL is rtsps://, and this build has no encryption. */
    GHOSTNOTE_ERROR_CA = -8             /* `ca_file` or `ca_pem` cannot be read, or holds no certificate. */
};

typedef int32_t ghostnote_state;
enum {
    GHOSTNOTE_CONNECTING = 0, /* The first state. The title and duration are not known yet. */
    GHOSTNOTE_BUFFERING = 1,  /* At the start, after a pause or a seek, and when the reserve has run dry. */
    GHOSTNOTE_PLAYING = 2,    /* It comes without any pull, so an app may start its audio callback then. */
    GHOSTNOTE_PAUSED = 3,
    GHOSTNOTE_RECONNECTING = 4, /* With nothing in reserve. It goes on if the server comes back in time. */
    GHOSTNOTE_ENDED = 5,        /* The last frame has been pulled. Final. */
    GHOSTNOTE_FAILED = 6        /* See ghostnote_get_error. What has been decoded can still be pulled. Final. */
};

/* Flags for ghostnote_options. */
enum {
    /* Conceals in half the time, a little less well, and holds 5 MB less. */
    GHOSTNOTE_LOW_POWER = 1,
    /* For recording, not for a sound card: the track's own samples, with no fades. They are resampled only to a
     * `sample_rate` that the app asks for. It waits for a packet that can be asked for again, and does not conceal it.
     */
    GHOSTNOTE_EXACT = 2,
    /* Takes the audio inside the RTSP connection from the start. Otherwise that is the fallback if no UDP comes. */
    GHOSTNOTE_TCP = 4,
    /* Asks for no retransmission and no redundancy: every lost packet is concealed. There is no reserve. */
    GHOSTNOTE_NO_RECOVERY = 8,
    /* Does not read ahead: each packet comes just before its time. */
    GHOSTNOTE_NO_RESERVE = 16,
    /* For ghostnote_create: the app brings its platform's TLS, and gets GHOSTNOTE_TASK_CONNECT_TLS for an rtsps:// URL.
     * The library still does SRTP. Without this flag it does TLS too, and the app only moves bytes. */
    GHOSTNOTE_OWN_TLS = 32
};

/* Zero is the default for every field but `size`. */
typedef struct ghostnote_options {
    uint32_t size;
    uint32_t flags;
    uint32_t channels;     /* Of the sound that is pulled, whatever the stream has: 1 or 2. Default 2. */
    uint32_t buffer_ms;    /* A fixed network delay, up to 10,000, in place of a reserve. */
    uint32_t reconnect_ms; /* How long to try to get a lost stream back, if the reserve is shorter. Default 30,000. */
    uint32_t reserved;     /* Must be 0. */

    /* The callbacks run on the library's thread, or inside ghostnote_advance. The music waits for them, so be quick.
     * None may close the player. `text` is one line for a log, such as that it has fallen back to TCP, valid during the
     * call. */
    void (*on_state)(ghostnote_player* player, ghostnote_state state, void* user);
    void (*on_notice)(ghostnote_player* player, const char* text, void* user);
    void* user;

    uint32_t sample_rate; /* Of the sound that is pulled: 8,000 to 384,000. Default 48,000. */
    uint32_t reserve_ms;  /* How much to read ahead, up to 600,000. Less than 1,000 counts as that. Default 60,000. */

    /* The pulls have reached another piece of music: the first, the next in the queue, or the radio's next. */
    void (*on_track)(ghostnote_player* player, void* user);

    /* The certificates to trust for each rtsps:// URL, in place of the system's: the path of a PEM file, or PEM text.
     * They are read as the player is made. Give at most one of these two and GHOSTNOTE_OWN_TLS. */
    const char* ca_file;
    const char* ca_pem;
} ghostnote_options;

typedef struct ghostnote_stats {
    uint32_t size;
    ghostnote_state state;
    int64_t position_ms; /* Of the next frame to be pulled, in its track. On a radio, from the server's start. */
    int64_t duration_ms; /* -1 until it is known, and for a radio. */

    /* Packets that have been played, of all tracks so far. The five after the first add up to it. */
    int64_t packets;
    int64_t received;
    int64_t retransmitted;
    int64_t corrected; /* From redundancy. */
    int64_t concealed;
    int64_t silent; /* Lost in a gap so long that it had faded out. */

    /* Without RTP, UDP and IP headers. */
    int64_t audio_bytes;
    int64_t header_bytes;
    int64_t redundancy_bytes;

    int64_t reserve_ms; /* How much of this track could be played if the network went now. */
    int64_t bitrate;    /* Of the audio that was played in the last few seconds, in bit/s. */
    int64_t lower_rate; /* Packets that came at a lower bit rate, because the link could not carry the stream's own. */
    int64_t stalled_ms; /* How long the sound has stopped in all, because the reserve had run dry. */
    int64_t track;      /* The place in the queue of the track that is being pulled. The first URL is 0. */
    int64_t ignored; /* Datagrams that were malformed or not of the stream, or that SRTP found changed or replayed. */
} ghostnote_stats;

/* [any] The release, such as "0.1.0". The text is static. */
GHOSTNOTE_API const char* ghostnote_version(void);

/* [any] A static sentence for any result. */
GHOSTNOTE_API const char* ghostnote_result_message(ghostnote_result result);

/* ---- The simple level ---- */

/* [any] Starts to play a URL, and returns at once: a server that is not there shows later, as GHOSTNOTE_FAILED.
 * `options` may be null. `*player` is null after an error, and otherwise is the caller's to close. */
GHOSTNOTE_API ghostnote_result ghostnote_open(const char* url, const ghostnote_options* options,
                                              ghostnote_player** player);

/* [audio] Fills all `frames` frames of `out`, with silence where there is no music, and returns how many are music.
 * Floats are from -1 to 1. Blocks may vary in size; beyond one second they have gaps. The sound is resampled by up
 * to 0.45% to follow the pace of the calls. If they stop, the stream pauses until they go on.
 * With GHOSTNOTE_EXACT the music is at the start of `out`, and floats are not clipped. */
GHOSTNOTE_API size_t ghostnote_pull_float(ghostnote_player* player, float* out, size_t frames);
GHOSTNOTE_API size_t ghostnote_pull_int16(ghostnote_player* player, int16_t* out, size_t frames);

/* ---- Both levels ---- */

/* [any] These wake the library's thread, or wait for the next ghostnote_advance; while it connects, they take effect
 * before the first sound. A pause fades out at once, and then the player wakes only to keep its session, three times a
 * minute. A seek drops what has not been pulled, and needs no network if it lands in the reserve. A position beyond the
 * track is its end. On a radio, a resume or a seek rejoins the live stream. After a final state they give
 * GHOSTNOTE_ERROR_STATE: to play a track again, open it again. */
GHOSTNOTE_API ghostnote_result ghostnote_pause(ghostnote_player* player);
GHOSTNOTE_API ghostnote_result ghostnote_resume(ghostnote_player* player);
GHOSTNOTE_API ghostnote_result ghostnote_seek(ghostnote_player* player, int64_t position_ms);

/* [any] Adds a URL to the end of the queue, which holds up to 10,000 (beyond that, GHOSTNOTE_ERROR_STATE). It is
 * fetched once all of the track before it has come, and follows that with no gap. Without a reserve there is a gap,
 * unless the server is near. A track that fails is told of by `on_notice` and passed over; only the last one's failure
 * is the player's. The low level still needs just one connection at a time. */
GHOSTNOTE_API ghostnote_result ghostnote_queue(ghostnote_player* player, const char* url);

/* [any] Goes on with the next URL at once, and drops what has not been pulled. GHOSTNOTE_ERROR_STATE if none waits. */
GHOSTNOTE_API ghostnote_result ghostnote_skip(ghostnote_player* player);

/* [any] The device has changed its network or its address. The player connects again at once, behind its reserve, and
 * does not wait to find out that the old connection is dead. */
GHOSTNOTE_API ghostnote_result ghostnote_network_changed(ghostnote_player* player);

/* [any] Writes no more than `stats->size` bytes, and sets `size` to the number written. */
GHOSTNOTE_API ghostnote_result ghostnote_get_stats(const ghostnote_player* player, ghostnote_stats* stats);

/* [any] Each copies one line about the music that is being pulled, which on a radio is its current track. The line is
 * empty while the player connects, or if it is not known. It is cut between characters to fit `size` bytes, the zero
 * included. Returns its whole length, without the zero. `text` may be null if `size` is 0. */
GHOSTNOTE_API size_t ghostnote_get_title(const ghostnote_player* player, char* text, size_t size);
GHOSTNOTE_API size_t ghostnote_get_artist(const ghostnote_player* player, char* text, size_t size);
GHOSTNOTE_API size_t ghostnote_get_album(const ghostnote_player* player, char* text, size_t size);

/* [any] Why the player has failed, or GHOSTNOTE_OK. One line with the cause is copied as a title is. */
GHOSTNOTE_API ghostnote_result ghostnote_get_error(const ghostnote_player* player, char* text, size_t size);

/* Frees the player, which may be null. No other call on it may be running or follow, so stop the audio callback first.
 * No callback runs once this has returned. It waits about 50 ms at most, or for a look-up of the host's name that is
 * under way. From a callback it does nothing, and gives GHOSTNOTE_ERROR_STATE. */
GHOSTNOTE_API ghostnote_result ghostnote_close(ghostnote_player* player);

/* ---- The low level ----
 *
 * The app keeps one TCP connection and two UDP sockets, and loops: push what has arrived, call ghostnote_advance, do
 * each ghostnote_next_task, and sleep until the deadline or until more arrives.
 *
 * `now_us` is microseconds on any one steady clock, from 0 to 2^52. An earlier time than the last counts as the last.
 */

enum {
    GHOSTNOTE_TASK_NONE = 0,
    /* Drop any connection, connect by TCP to `host` at `port`, and open two UDP sockets. Then call ghostnote_connected
     * or ghostnote_disconnected. */
    GHOSTNOTE_TASK_CONNECT = 1,
    GHOSTNOTE_TASK_DISCONNECT = 2,
    /* Write all of `bytes` to the connection. */
    GHOSTNOTE_TASK_WRITE = 3,
    /* Send `bytes` from the UDP socket at `from_port` to `port`, at the address of the connection's other end. If
     * `host` is not null, the server is behind a proxy, and that is its address in digits: send there, and until the
     * next connection take its datagrams from there. */
    GHOSTNOTE_TASK_SEND = 4,
    /* Only with GHOSTNOTE_OWN_TLS. As GHOSTNOTE_TASK_CONNECT, but the connection is TLS 1.2 or later, and the app must
     * check the certificate against `host` before it calls ghostnote_connected. The bytes that it then writes and
     * pushes are the plain text, which holds the token and the keys for SRTP. */
    GHOSTNOTE_TASK_CONNECT_TLS = 5
};

/* Its pointers are the player's, and are valid until the next [network] call. */
typedef struct ghostnote_task {
    uint32_t size;
    int32_t kind;
    const char* host; /* A name, or an address without brackets. */
    const uint8_t* bytes;
    size_t byte_count;
    uint16_t port;
    uint16_t from_port;
    uint32_t reserved;
} ghostnote_task;

/* [any] As ghostnote_open, but nothing happens until the app makes it. The first task is waiting. */
GHOSTNOTE_API ghostnote_result ghostnote_create(const char* url, const ghostnote_options* options, int64_t now_us,
                                                ghostnote_player** player);

/* [network] The connection is up, and the UDP sockets are bound to these local ports, which must differ. */
GHOSTNOTE_API ghostnote_result ghostnote_connected(ghostnote_player* player, uint16_t rtp_port, uint16_t rtcp_port,
                                                   int64_t now_us);

/* [network] The connection could not be made, or has ended. `cause` is for messages, and may be null. A stream that
 * has begun reconnects. Before that, it fails. */
GHOSTNOTE_API ghostnote_result ghostnote_disconnected(ghostnote_player* player, const char* cause, int64_t now_us);

/* [network] Bytes from the connection, cut anywhere: the server's answers, and the header among them. */
GHOSTNOTE_API ghostnote_result ghostnote_push_bytes(ghostnote_player* player, const void* bytes, size_t byte_count,
                                                    int64_t now_us);

/* [network] One datagram that came to either UDP socket from the server's address. A bad one is ignored. */
GHOSTNOTE_API ghostnote_result ghostnote_push_datagram(ghostnote_player* player, const void* bytes, size_t byte_count,
                                                       int64_t now_us);

/* [network] Decodes and repairs what is due, and runs the callbacks. `*deadline_us` is when to call it next: perhaps at
 * once, and INT64_MAX for never. Call it also after each command, such as a seek. Once the player has failed, it
 * returns the reason. */
GHOSTNOTE_API ghostnote_result ghostnote_advance(ghostnote_player* player, int64_t now_us, int64_t* deadline_us);

/* [network] Takes the next thing to do. Call until its kind is GHOSTNOTE_TASK_NONE. `size` is as for the stats. */
GHOSTNOTE_API ghostnote_result ghostnote_next_task(ghostnote_player* player, ghostnote_task* task);

/* [audio] As the simple level's, with the time on the app's clock. Each level's pull gives only silence for a player of
 * the other. */
GHOSTNOTE_API size_t ghostnote_pull_float_at(ghostnote_player* player, float* out, size_t frames, int64_t now_us);
GHOSTNOTE_API size_t ghostnote_pull_int16_at(ghostnote_player* player, int16_t* out, size_t frames, int64_t now_us);

#ifdef __cplusplus
}
#endif

#endif
