#include "protocol/import/importer.h"

#include "protocol/import/child/nursery.h"
#include "protocol/import/child/sandbox.h"
#include "protocol/import/wire.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

struct importer {
    pthread_mutex_t lock;
    pid_t nursery; /* 0: not running. It leads a process group, which its workers are in. */
    int orders;
    worker spare;
    bool start_ahead, with_assimp;
};

static const worker NO_WORKER = {.socket = -1};

enum { MAX_VARIABLES = 16, SOCKET_BUFFER_BYTES = 1 << 20 };

/* A program whose main() does not know the argument would start itself over and over. */
static bool can_be_nursery;

void importer_main_if_child(int argc, char **argv) {
    if (argc == 2 && strcmp(argv[1], NURSERY_ARGUMENT) == 0) {
        nursery_main();
    }
    can_be_nursery = true;
}

/* The environment holds the daemon's token, so children get only what loading and tooling need. */
static void child_environment(char *variables[MAX_VARIABLES]) {
    static const char *const kept[] = {"LD_LIBRARY_PATH=", "ASAN_", "UBSAN_", "TSAN_", "GCOV_"};
    size_t count = 0;
    /* A worker touches each page once, so page faults would be most of its time. */
    variables[count++] = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1";
    for (char **variable = environ; variable && *variable && count < MAX_VARIABLES - 1;
         variable++) {
        for (size_t i = 0; i < sizeof kept / sizeof *kept; i++) {
            if (strncmp(*variable, kept[i], strlen(kept[i])) == 0) {
                variables[count++] = *variable;
            }
        }
    }
    variables[count] = NULL;
}

static bool start_nursery(importer *importer) {
    if (!can_be_nursery) {
        errno = ENOEXEC;
        return false;
    }
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return false;
    }
    char *arguments[] = {"rasterd", NURSERY_ARGUMENT, NULL};
    char *variables[MAX_VARIABLES];
    child_environment(variables);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    int error = posix_spawn_file_actions_adddup2(&actions, ends[1], NURSERY_SOCKET);
    if (!error) {
        error = posix_spawn(&importer->nursery, "/proc/self/exe", &actions, &attributes, arguments,
                            variables);
    }
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    close(ends[1]);
    if (error) {
        close(ends[0]);
        importer->nursery = 0;
        errno = error;
        return false;
    }
    importer->orders = ends[0];
    return true;
}

/* The nursery ends when its orders do. Workers that outlive it die of that, and where the daemon
 * is a container's first process they then become its children: hence the wait for the group. */
static void stop_nursery(importer *importer) {
    if (importer->nursery == 0) {
        return;
    }
    if (importer->spare.socket >= 0) {
        close(importer->spare.socket);
        importer->spare = NO_WORKER;
    }
    close(importer->orders);
    while (waitpid(-importer->nursery, NULL, 0) > 0 || errno == EINTR) {
    }
    importer->nursery = 0;
}

static bool send_order(const importer *importer, wire_order order, int socket) {
    union {
        char space[CMSG_SPACE(sizeof socket)];
        struct cmsghdr header;
    } control = {{0}};
    struct msghdr message = {.msg_iov = &(struct iovec){&order, sizeof order}, .msg_iovlen = 1};
    if (socket >= 0) {
        control.header.cmsg_len = CMSG_LEN(sizeof socket);
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        memcpy(control.space + CMSG_LEN(0), &socket, sizeof socket);
        message.msg_control = &control;
        message.msg_controllen = sizeof control;
    }
    return TEMP_FAILURE_RETRY(sendmsg(importer->orders, &message, MSG_NOSIGNAL)) == sizeof order;
}

/* Orders a worker, without waiting for it. The caller holds the lock. */
static worker order_worker(importer *importer) {
    int ends[2];
    if ((importer->nursery == 0 && !start_nursery(importer)) ||
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        return NO_WORKER;
    }
    for (int end = 0; end < 2; end++) {
        setsockopt(ends[end], SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER_BYTES}, sizeof(int));
    }
    wire_order order = {.kind = importer->with_assimp ? ORDER_START_WITH_ASSIMP : ORDER_START};
    bool sent = send_order(importer, order, ends[1]);
    close(ends[1]);
    if (!sent) {
        close(ends[0]);
        stop_nursery(importer);
        errno = EPIPE;
        return NO_WORKER;
    }
    return (worker){.socket = ends[0]};
}

static bool learn_pid(worker *worker) {
    if (worker->pid == 0) {
        int32_t pid;
        ssize_t size = TEMP_FAILURE_RETRY(recv(worker->socket, &pid, sizeof pid, MSG_WAITALL));
        worker->pid = size == sizeof pid ? pid : 0;
    }
    return worker->pid > 0;
}

/* The caller holds the lock. */
static void dismiss(const importer *importer, worker *worker) {
    if (worker->socket < 0) {
        return;
    }
    learn_pid(worker);
    if (importer->nursery != 0) {
        send_order(importer, (wire_order){ORDER_STOP, abs(worker->pid)}, -1);
    }
    close(worker->socket);
    *worker = NO_WORKER;
}

importer *importer_create(bool start_ahead) {
    importer *importer = malloc(sizeof *importer);
    if (!importer) {
        return NULL;
    }
    *importer = (struct importer){.spare = NO_WORKER, .start_ahead = start_ahead};
    pthread_mutex_init(&importer->lock, NULL);
    if (start_ahead) {
        importer->spare = order_worker(importer);
    }
    return importer;
}

void importer_destroy(importer *importer) {
    if (importer) {
        stop_nursery(importer);
        pthread_mutex_destroy(&importer->lock);
        free(importer);
    }
}

/* A worker that is alive has nothing to say before it is asked. */
static bool is_waiting(worker *worker) {
    char byte;
    return worker->socket >= 0 && learn_pid(worker) &&
           recv(worker->socket, &byte, 1, MSG_DONTWAIT) < 0 && errno == EAGAIN;
}

bool importer_take_worker(importer *importer, worker *worker) {
    /* The spare may have been killed as it waited, and the nursery too. */
    for (int attempt = 0; attempt < 3; attempt++) {
        pthread_mutex_lock(&importer->lock);
        *worker = importer->spare.socket >= 0 ? importer->spare : order_worker(importer);
        importer->spare = NO_WORKER;
        pthread_mutex_unlock(&importer->lock);
        if (is_waiting(worker)) {
            return true;
        }
        if (worker->socket >= 0) {
            pthread_mutex_lock(&importer->lock);
            dismiss(importer, worker);
            pthread_mutex_unlock(&importer->lock);
            errno = ECHILD;
        }
    }
    return false;
}

void importer_stop_worker(importer *importer, worker *worker) {
    pthread_mutex_lock(&importer->lock);
    dismiss(importer, worker);
    if (importer->start_ahead && importer->spare.socket < 0) {
        importer->spare = order_worker(importer);
    }
    pthread_mutex_unlock(&importer->lock);
}

void importer_load_assimp(importer *importer) {
    pthread_mutex_lock(&importer->lock);
    if (!importer->with_assimp) {
        importer->with_assimp = true;
        dismiss(importer, &importer->spare);
    }
    pthread_mutex_unlock(&importer->lock);
}

bool worker_limit_memory(const worker *worker, size_t bytes) {
    if (sandbox_is_instrumented()) {
        return true; /* a sanitizer's shadow memory alone is terabytes */
    }
    struct rlimit limit;
    if (prlimit(worker->pid, RLIMIT_DATA, NULL, &limit) != 0) {
        return false;
    }
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    return prlimit(worker->pid, RLIMIT_DATA, &limit, NULL) == 0;
}
