/* Does what record.c does, but through the low level: this program owns the sockets, the clock and the only thread.
 *
 *     cc own_sockets.c $(pkg-config --cflags --libs ghostnote) -o own_sockets
 *     ./own_sockets rtsp://127.0.0.1:8554/song | aplay -f dat
 *
 * An rtsps:// URL needs nothing more from it: the library does TLS and SRTP on the bytes that it moves.
 * To keep it short, it waits for look-ups and for connecting. An app should not, since the music waits too.
 */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <ghostnote.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { tcp, rtp, rtcp, socket_count };
enum { channels = 2, block_frames = 1024, longest_sleep_ms = 20 };

typedef struct Network {
    struct pollfd sockets[socket_count]; /* -1 while closed. */
    uint16_t rtp_port;
    char server[64]; /* The address of the connection's other end. */
} Network;

static int64_t now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* Null if there is none. */
static struct addrinfo* look_up(const char* host, uint16_t port, int type) {
    char service[8];
    snprintf(service, sizeof service, "%d", port);
    struct addrinfo* found = NULL;
    return getaddrinfo(host, service, &(struct addrinfo){.ai_socktype = type}, &found) == 0 ? found : NULL;
}

/* Opens a UDP socket on any port, and returns that, or 0. */
static uint16_t open_udp(int family, socklen_t size, int* descriptor) {
    struct sockaddr_storage storage = {.ss_family = (sa_family_t)family};
    struct sockaddr* address = (struct sockaddr*)&storage;
    char port[8];
    *descriptor = socket(family, SOCK_DGRAM, 0);
    const int failed = bind(*descriptor, address, size) || getsockname(*descriptor, address, &size) ||
                       getnameinfo(address, size, NULL, 0, port, sizeof port, NI_NUMERICSERV);
    return failed ? 0 : (uint16_t)strtol(port, NULL, 10);
}

static void hang_up(Network* network) {
    for (int i = 0; i < socket_count; ++i) {
        if (network->sockets[i].fd >= 0) {
            close(network->sockets[i].fd);
        }
        network->sockets[i].fd = -1;
    }
}

static void lose(ghostnote_player* player, Network* network, const char* cause) {
    hang_up(network);
    ghostnote_disconnected(player, cause, now_us());
}

static void dial(ghostnote_player* player, Network* network, const ghostnote_task* task) {
    struct addrinfo* found = look_up(task->host, task->port, SOCK_STREAM);
    const struct addrinfo* server = found;
    for (; server != NULL; server = server->ai_next) {
        hang_up(network);
        network->sockets[tcp].fd = socket(server->ai_family, SOCK_STREAM, 0);
        if (connect(network->sockets[tcp].fd, server->ai_addr, server->ai_addrlen) == 0) {
            break;
        }
    }
    if (server == NULL) {
        lose(player, network, found == NULL ? "cannot find the host" : strerror(errno));
    } else {
        getnameinfo(server->ai_addr, server->ai_addrlen, network->server, sizeof network->server, NULL, 0,
                    NI_NUMERICHOST);
        network->rtp_port = open_udp(server->ai_family, server->ai_addrlen, &network->sockets[rtp].fd);
        const uint16_t rtcp_port = open_udp(server->ai_family, server->ai_addrlen, &network->sockets[rtcp].fd);
        if (ghostnote_connected(player, network->rtp_port, rtcp_port, now_us()) != GHOSTNOTE_OK) {
            lose(player, network, "cannot open two UDP sockets");
        }
    }
    if (found != NULL) {
        freeaddrinfo(found);
    }
}

/* Connecting the socket keeps strangers' datagrams out. A failure is just one more lost datagram. */
static void send_datagram(const Network* network, const ghostnote_task* task) {
    const int descriptor = network->sockets[task->from_port == network->rtp_port ? rtp : rtcp].fd;
    struct addrinfo* server = look_up(task->host != NULL ? task->host : network->server, task->port, SOCK_DGRAM);
    if (server != NULL) {
        if (connect(descriptor, server->ai_addr, server->ai_addrlen) == 0) {
            send(descriptor, task->bytes, task->byte_count, MSG_DONTWAIT);
        }
        freeaddrinfo(server);
    }
}

/* Returns whether there were any, since they may have changed the player's state. */
static int do_tasks(ghostnote_player* player, Network* network) {
    int any = 0;
    ghostnote_task task = {.size = sizeof task};
    for (; ghostnote_next_task(player, &task) == GHOSTNOTE_OK && task.kind != GHOSTNOTE_TASK_NONE; any = 1) {
        if (task.kind == GHOSTNOTE_TASK_CONNECT) {
            dial(player, network, &task);
        } else if (task.kind == GHOSTNOTE_TASK_DISCONNECT) {
            hang_up(network);
        } else if (task.kind == GHOSTNOTE_TASK_SEND) {
            send_datagram(network, &task);
        } else if (task.kind == GHOSTNOTE_TASK_WRITE &&
                   send(network->sockets[tcp].fd, task.bytes, task.byte_count, MSG_NOSIGNAL) < 0) {
            lose(player, network, strerror(errno));
        }
    }
    return any;
}

static void push_arrivals(ghostnote_player* player, Network* network) {
    char bytes[4096];
    ssize_t count = 0;
    for (int i = rtp; i <= rtcp; ++i) {
        while ((count = recv(network->sockets[i].fd, bytes, sizeof bytes, MSG_DONTWAIT)) >= 0) {
            ghostnote_push_datagram(player, bytes, (size_t)count, now_us());
        }
    }
    while ((count = recv(network->sockets[tcp].fd, bytes, sizeof bytes, MSG_DONTWAIT)) > 0) {
        ghostnote_push_bytes(player, bytes, (size_t)count, now_us());
    }
    if (network->sockets[tcp].fd >= 0 && (count == 0 || errno != EAGAIN)) {
        lose(player, network, count == 0 ? "the server closed the connection" : strerror(errno));
    }
}

static void write_sound(ghostnote_player* player) {
    int16_t block[block_frames * channels];
    for (size_t frames = 0; (frames = ghostnote_pull_int16_at(player, block, block_frames, now_us())) > 0;) {
        fwrite(block, sizeof block[0] * channels, frames, stdout);
    }
}

static void on_notice(ghostnote_player* player, const char* text, void* user) {
    (void)player;
    (void)user;
    fprintf(stderr, "%s\n", text);
}

int main(int argc, char** argv) {
    if (argc != 2 && argc != 3) {
        fprintf(stderr, "usage: %s URL [CA_FILE] (libghostnote %s)\n", argv[0], ghostnote_version());
        return 2;
    }
    const ghostnote_options options = {.size = sizeof options,
                                       .flags = GHOSTNOTE_EXACT,
                                       .channels = channels,
                                       .on_notice = on_notice,
                                       .ca_file = argv[2]};
    ghostnote_player* player = NULL;
    ghostnote_result result = ghostnote_create(argv[1], &options, now_us(), &player);
    if (result != GHOSTNOTE_OK) {
        fprintf(stderr, "%s: %s\n", argv[1], ghostnote_result_message(result));
        return 1;
    }

    Network network = {.sockets = {{-1, POLLIN, 0}, {-1, POLLIN, 0}, {-1, POLLIN, 0}}};
    ghostnote_stats stats = {.size = sizeof stats};
    while (stats.state != GHOSTNOTE_ENDED && stats.state != GHOSTNOTE_FAILED) {
        int64_t deadline_us = 0;
        push_arrivals(player, &network);
        ghostnote_advance(player, now_us(), &deadline_us);
        write_sound(player);
        const int64_t wait_ms = do_tasks(player, &network) ? 0 : (deadline_us - now_us()) / 1000 + 1;
        poll(network.sockets, socket_count, wait_ms < 0 ? 0 : wait_ms < longest_sleep_ms ? wait_ms : longest_sleep_ms);
        ghostnote_get_stats(player, &stats);
    }

    char error[512];
    result = ghostnote_get_error(player, error, sizeof error);
    if (result != GHOSTNOTE_OK) {
        fprintf(stderr, "%s\n", error);
    }
    ghostnote_close(player);
    hang_up(&network);
    return result == GHOSTNOTE_OK ? 0 : 1;
}
