#include "server/http/service.h"

#include "protocol/clock.h"
#include "server/http/connection.h"
#include "server/http/request/attempt.h"
#include "server/http/request/request.h"
#include "server/log.h"

#include <poll.h>
#include <sys/random.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum { SWEEP_MS = 50 };

/* The library's epoll set is polled by our own loop, so it starts no threads. */
static struct MHD_Daemon *start_daemon(service *service, int listener) {
    // clang-format off
    return MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, request_advance, service,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)service->max_connections + CLOSING_CONNECTIONS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_BYTES,
        MHD_OPTION_NOTIFY_CONNECTION, connection_notify, service,
        MHD_OPTION_NOTIFY_COMPLETED, request_end, service,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
        MHD_OPTION_END);
    // clang-format on
}

static void take_signal(service *service, int signals) {
    struct signalfd_siginfo signal;
    if (read(signals, &signal, sizeof signal) != sizeof signal) {
        return;
    }
    if (service->draining) {
        connections_cut_all(service);
    } else {
        log_event("draining", "", "");
    }
    service->draining = true;
}

static int wait_ms(const service *service) {
    MHD_UNSIGNED_LONG_LONG wanted_ms;
    if (MHD_get_timeout(service->daemon, &wanted_ms) == MHD_YES && wanted_ms < SWEEP_MS) {
        return (int)wanted_ms;
    }
    return TAILQ_EMPTY(&service->connections) ? -1 : SWEEP_MS;
}

static void run_loop(service *service, int signals) {
    enum { SOCKETS, FINISHED, SIGNALS, SOURCE_COUNT };
    struct pollfd sources[SOURCE_COUNT] = {
        [SOCKETS] = {.fd = MHD_get_daemon_info(service->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
                     .events = POLLIN},
        [FINISHED] = {.fd = scheduler_descriptor(service->scheduler), .events = POLLIN},
        [SIGNALS] = {.fd = signals, .events = POLLIN},
    };
    double next_sweep_ms = 0;
    while (!service->draining || service->accepted_count) {
        poll(sources, SOURCE_COUNT, wait_ms(service));
        if (sources[SIGNALS].revents) {
            take_signal(service, signals);
        }
        for (task *task;
             sources[FINISHED].revents && (task = scheduler_collect(service->scheduler));) {
            request_worked(task->context);
        }
        double now_ms = monotonic_ms();
        if (now_ms >= next_sweep_ms) {
            connections_sweep(service, now_ms);
            next_sweep_ms = now_ms + SWEEP_MS;
        }
        MHD_run(service->daemon);
    }
}

bool service_run(engine *engine, int listener, int signals, problem *problem) {
    const config *config = engine->config;
    service service = {
        .engine = engine,
        .scheduler = scheduler_create(&(scheduler_desc){
            .cores = (unsigned)config->threads, .max_waiting = config->queue, .run = attempt_run}),
        .timeout_ms = config->timeout_ms > 0 ? config->timeout_ms : DEFAULT_TIMEOUT_MS,
        .max_connections = connections_allowed(config),
    };
    TAILQ_INIT(&service.connections);
    if (service.scheduler && getrandom(&service.id_prefix, sizeof service.id_prefix, 0) > 0) {
        service.daemon = start_daemon(&service, listener);
    }
    if (service.daemon) {
        /* Stopping aborts if a connection is suspended. Only accepted requests ever are. */
        run_loop(&service, signals);
        MHD_stop_daemon(service.daemon);
    } else {
        problem_set(problem, PROBLEM_INTERNAL, "cannot start the HTTP service: %m");
    }
    if (service.scheduler) {
        scheduler_destroy(service.scheduler);
    }
    return service.daemon != NULL;
}
