#include "protocol/import/child/nursery.h"

#include "protocol/import/child/sandbox.h"
#include "protocol/import/child/worker.h"
#include "protocol/import/formats/assimp/library.h"
#include "protocol/import/wire.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Returns false when the daemon has gone. */
static bool receive_order(wire_order *order, int *socket) {
    union {
        char space[CMSG_SPACE(sizeof *socket)];
        struct cmsghdr header;
    } control = {{0}};
    struct msghdr message = {.msg_iov = &(struct iovec){order, sizeof *order},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    if (TEMP_FAILURE_RETRY(recvmsg(NURSERY_SOCKET, &message, 0)) != sizeof *order) {
        return false;
    }
    *socket = -1;
    if (control.header.cmsg_type == SCM_RIGHTS) {
        memcpy(socket, control.space + CMSG_LEN(0), sizeof *socket);
    }
    return true;
}

static _Noreturn void become_worker(const sandbox *sandbox, int socket, pid_t nursery) {
    close(NURSERY_SOCKET);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        bool takes_reports = stream == STDERR_FILENO && sandbox_is_instrumented();
        if (stream != socket && !takes_reports) {
            close(stream);
        }
    }
    /* The worker gives its own pid, which also tells the daemon that it is confined. */
    int32_t pid = getpid();
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != nursery || !sandbox_enter(sandbox)) {
        pid = -pid;
    }
    if (write(socket, &pid, sizeof pid) == sizeof pid && pid > 0) {
        worker_serve(socket);
    }
    _exit(EXIT_SUCCESS);
}

/* Only this reaps a worker, so until then its pid cannot come to mean another process. */
static void stop_worker(pid_t pid) {
    if (pid > 0 && waitpid(pid, NULL, WNOHANG) == 0) {
        kill(pid, SIGKILL);
        waitpid(pid, NULL, 0);
    }
}

static int serve_orders(void) {
    /* A supervisor may signal all our processes, and a draining daemon still needs its workers. */
    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_NAME, "rasterd-import");
    closefrom(NURSERY_SOCKET + 1);
    sandbox sandbox;
    if (!sandbox_prepare(&sandbox)) {
        return EXIT_FAILURE;
    }
    pid_t self = getpid();
    wire_order order;
    int socket;
    while (receive_order(&order, &socket)) {
        if (order.kind == ORDER_STOP) {
            stop_worker(order.pid);
        } else if (socket >= 0) {
            if (order.kind == ORDER_START_WITH_ASSIMP) {
                assimp_load();
            }
            if (fork() == 0) {
                become_worker(&sandbox, socket, self);
            }
            close(socket);
        }
    }
    return EXIT_SUCCESS;
}

/* The workers that are left share our process group, and cannot block or catch a signal. */
static void stop_all_workers(void) {
    signal(SIGUSR1, SIG_IGN);
    kill(0, SIGUSR1);
    while (wait(NULL) > 0) {
    }
}

void nursery_main(void) {
    /* The daemon starts a nursery as the leader of its own session. */
    if (getsid(0) != getpid()) {
        _exit(EXIT_FAILURE);
    }
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGUSR1, SIG_DFL);
    int status = serve_orders();
    stop_all_workers();
    sandbox_save_coverage();
    _exit(status);
}
