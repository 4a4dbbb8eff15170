/* Plays a stream into standard output, as 48 kHz stereo in 16 bits:
 *
 *     cc record.c $(pkg-config --cflags --libs ghostnote) -o record
 *     ./record rtsp://127.0.0.1:8554/song | aplay -f dat
 *
 * For an rtsps:// URL, a second argument may name the certificates to trust in place of the system's.
 * An app would leave out GHOSTNOTE_EXACT, and pull from its audio callback.
 */
#define _POSIX_C_SOURCE 199309L

#include <ghostnote.h>
#include <stdio.h>
#include <time.h>

enum { channels = 2, block_frames = 1024 };

static void on_state(ghostnote_player* player, ghostnote_state state, void* user) {
    (void)user;
    if (state == GHOSTNOTE_PLAYING) {
        char title[256];
        ghostnote_get_title(player, title, sizeof title);
        fprintf(stderr, "playing %s\n", title);
    }
}

int main(int argc, char** argv) {
    if (argc != 2 && argc != 3) {
        fprintf(stderr, "usage: %s URL [CA_FILE] (libghostnote %s)\n", argv[0], ghostnote_version());
        return 2;
    }
    const ghostnote_options options = {.size = sizeof options,
                                       .flags = GHOSTNOTE_EXACT,
                                       .channels = channels,
                                       .on_state = on_state,
                                       .ca_file = argv[2]};
    ghostnote_player* player = NULL;
    ghostnote_result result = ghostnote_open(argv[1], &options, &player);
    if (result != GHOSTNOTE_OK) {
        fprintf(stderr, "%s: %s\n", argv[1], ghostnote_result_message(result));
        return 1;
    }

    ghostnote_stats stats = {.size = sizeof stats};
    size_t frames = 0;
    do {
        int16_t block[block_frames * channels];
        ghostnote_get_stats(player, &stats);
        frames = ghostnote_pull_int16(player, block, block_frames);
        fwrite(block, sizeof block[0] * channels, frames, stdout);
        if (frames < block_frames) {
            nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
        }
    } while (frames > 0 || (stats.state != GHOSTNOTE_ENDED && stats.state != GHOSTNOTE_FAILED));

    char error[512];
    result = ghostnote_get_error(player, error, sizeof error);
    if (result != GHOSTNOTE_OK) {
        fprintf(stderr, "%s\n", error);
    } else {
        fprintf(stderr, "%lld packets, %lld concealed\n", (long long)stats.packets, (long long)stats.concealed);
    }
    ghostnote_close(player);
    return result == GHOSTNOTE_OK ? 0 : 1;
}
