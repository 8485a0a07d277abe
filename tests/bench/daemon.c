#include "tests/bench/daemon.h"

#include <fcntl.h>
#include <glob.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t children[4]; /* not yet waited for; 0: a free place */

static void note_child(pid_t before, pid_t after) {
    for (size_t i = 0; i < LENGTH(children); i++) {
        if (children[i] == before) {
            children[i] = after;
            return;
        }
    }
}

__attribute__((destructor)) static void end_children(void) {
    for (size_t i = 0; i < LENGTH(children); i++) {
        if (children[i]) {
            kill(children[i], SIGTERM);
        }
    }
}

pid_t spawn(const char *const *arguments) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    pid_t pid;
    int error = posix_spawnp(&pid, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error) {
        die("cannot run %s: %s", arguments[0], strerror(error));
    }
    note_child(0, pid);
    return pid;
}

bool succeeds(pid_t pid) {
    int status;
    bool ended = waitpid(pid, &status, 0) == pid;
    note_child(pid, 0);
    return ended && WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

static struct sockaddr_in free_address(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int probe = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(probe, (struct sockaddr *)&address, size) ||
        getsockname(probe, (struct sockaddr *)&address, &size)) {
        die("there is no free port");
    }
    close(probe);
    return address;
}

daemon_link daemon_start(void) {
    struct sockaddr_in address = free_address();
    char port[16], threads[16];
    snprintf(port, sizeof port, "%u", ntohs(address.sin_port));
    snprintf(threads, sizeof threads, "%u", settings.threads);
    daemon_link link = {.pid = spawn((const char *[]){
                            settings.program, "serve", "--host", "127.0.0.1", "--port", port,
                            "--threads", threads, "--simd", rd_simd_name(settings.simd), NULL})};
    for (double deadline = now_ms() + 5000; now_ms() < deadline; usleep(200)) {
        link.socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(link.socket, (struct sockaddr *)&address, sizeof address) == 0) {
            setsockopt(link.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
            return link;
        }
        close(link.socket);
    }
    die("%s did not start to listen", settings.program);
}

void daemon_stop(daemon_link *link) {
    close(link->socket);
    kill(link->pid, SIGTERM);
    if (!succeeds(link->pid)) {
        die("the daemon did not stop cleanly");
    }
    free(link->reply.data);
}

static void send_all(int socket, body piece, bool more) {
    for (size_t sent = 0; sent < piece.size;) {
        ssize_t size = send(socket, piece.data + sent, piece.size - sent,
                            MSG_NOSIGNAL | (more ? MSG_MORE : 0));
        if (size <= 0) {
            die("the daemon hung up on a request");
        }
        sent += (size_t)size;
    }
}

static size_t receive(int socket, char *room, size_t size) {
    ssize_t received = recv(socket, room, size, 0);
    if (received <= 0) {
        die("the daemon hung up on a reply");
    }
    return (size_t)received;
}

static double number_after(const char *text, const char *label) {
    const char *found = strcasestr(text, label);
    return found ? strtod(found + strlen(label), NULL) : 0;
}

static void read_reply(daemon_link *link, const char *path) {
    static const char *const labels[] = {"parse;dur=", "render;dur=", "encode;dur="};
    char head[8192], *end = NULL;
    size_t size = 0;
    while (!end) {
        size += receive(link->socket, head + size, sizeof head - size);
        end = memmem(head, size, "\r\n\r\n", 4);
    }
    *end = '\0';
    for (stage i = PARSE; i < STAGE_COUNT; i++) {
        link->stage_ms[i] = number_after(head, labels[i]);
    }
    body *reply = &link->reply;
    reply->size = (size_t)number_after(head, "\nContent-Length:");
    if (reply->size >= link->capacity) {
        free(reply->data);
        link->capacity = reply->size + reply->size / 4 + sizeof head;
        reply->data = allocate(link->capacity, 1);
    }
    size_t held = (size_t)(head + size - (end + 4));
    memcpy(reply->data, end + 4, held);
    while (held < reply->size) {
        held += receive(link->socket, reply->data + held, reply->size - held);
    }
    reply->data[reply->size] = '\0';
    if (strncmp(head, "HTTP/1.1 2", 10) != 0) {
        die("%s: %s", path, reply->data);
    }
}

void daemon_post(daemon_link *link, const char *path, const body *pieces, size_t count) {
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        size += pieces[i].size;
    }
    char head[512];
    int length =
        snprintf(head, sizeof head,
                 "POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %zu\r\n\r\n", path, size);
    send_all(link->socket, (body){head, (size_t)length}, true);
    for (size_t i = 0; i < count; i++) {
        send_all(link->socket, pieces[i], i + 1 < count);
    }
    read_reply(link, path);
}

enum { STATUS_BYTES = 4096 };

static void read_status(const char *path, char text[STATUS_BYTES]) {
    int file = open(path, O_RDONLY);
    ssize_t size = file < 0 ? 0 : read(file, text, STATUS_BYTES - 1);
    text[size > 0 ? size : 0] = '\0';
    close(file);
}

double daemon_peak_mib(const daemon_link *link) {
    char path[64], text[STATUS_BYTES];
    snprintf(path, sizeof path, "/proc/%d/status", link->pid);
    read_status(path, text);
    return number_after(text, "\nVmHWM:") / 1024;
}

double daemon_family_mib(const daemon_link *link) {
    glob_t paths = {0};
    glob("/proc/[0-9]*/status", GLOB_NOSORT, NULL, &paths);
    double total = 0;
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        char text[STATUS_BYTES];
        read_status(paths.gl_pathv[i], text);
        if (number_after(text, "\nPid:") == link->pid ||
            number_after(text, "\nPPid:") == link->pid) {
            total += number_after(text, "\nVmRSS:") / 1024;
        }
    }
    globfree(&paths);
    return total;
}
