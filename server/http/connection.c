#include "server/http/connection.h"

#include "protocol/clock.h"
#include "server/http/request/request.h"

#include <linux/tcp.h>
#include <math.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/resource.h>

enum {
    IDLE_MS = 75000,   /* longer than the minute for which most proxies keep a connection */
    LINGER_MS = 10000, /* for a refused caller to stop sending, and see the reply */
    CREDIT_MS = 2000,
    SLOW_BYTES_PER_MS = 32,
};

size_t connections_allowed(const config *config) {
    size_t in_progress = config->queue + 4 * config->threads;
    size_t affordable = config->max_memory_bytes / 8 / CONNECTION_BYTES;
    size_t wanted = in_progress + (affordable < 256 ? 256 : affordable > 8192 ? 8192 : affordable);
    size_t other_files = CLOSING_CONNECTIONS + 32 + 16 * config->threads;
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= wanted + other_files) {
        return wanted;
    }
    files.rlim_cur = files.rlim_max < wanted + other_files ? files.rlim_max : wanted + other_files;
    setrlimit(RLIMIT_NOFILE, &files);
    return files.rlim_cur > 2 * other_files ? files.rlim_cur - other_files : files.rlim_cur / 2;
}

void connection_begin_transfer(connection *connection) {
    connection->paid_until_ms = monotonic_ms() + CREDIT_MS;
}

void connection_credit(connection *connection, size_t bytes) {
    connection->paid_until_ms = fmin(connection->paid_until_ms + (double)bytes / SLOW_BYTES_PER_MS,
                                     monotonic_ms() + CREDIT_MS);
}

/* The library sees the socket end, and closes the connection in its own time. */
static void cut(service *service, connection *connection) {
    if (!connection->cut) {
        shutdown(connection->socket, SHUT_RDWR);
        connection->cut = true;
        service->connection_count--;
    }
}

static bool is_suspended(const connection *connection) {
    const request *request = connection->request;
    return request && (request->phase == PHASE_WORKING || request->phase == PHASE_HELD);
}

/* Makes room for a newcomer, at the cost of the peer that has been idle or slow for longest. */
static void cut_the_idlest(service *service) {
    connection *idlest = NULL, *each;
    TAILQ_FOREACH (each, &service->connections, link) {
        if (!each->cut && !is_suspended(each) &&
            (!idlest || each->paid_until_ms < idlest->paid_until_ms)) {
            idlest = each;
        }
    }
    if (idlest) {
        cut(service, idlest);
        service->metrics.connections_cut++;
    }
}

void connection_notify(void *context, struct MHD_Connection *handle, void **state,
                       enum MHD_ConnectionNotificationCode event) {
    service *service = context;
    connection *connection = *state;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        if (connection) {
            TAILQ_REMOVE(&service->connections, connection, link);
            service->connection_count -= !connection->cut;
            free(connection);
        }
        return;
    }
    if (service->connection_count >= service->max_connections) {
        cut_the_idlest(service);
    }
    int socket = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    *state = connection = malloc(sizeof *connection);
    if (!connection) {
        shutdown(socket, SHUT_RDWR);
        return;
    }
    *connection = (struct connection){.handle = handle, .socket = socket};
    connection_begin_transfer(connection);
    TAILQ_INSERT_TAIL(&service->connections, connection, link);
    service->connection_count++;
}

static bool has_hung_up(const connection *connection) {
    return poll(&(struct pollfd){.fd = connection->socket, .events = POLLRDHUP}, 1, 0) > 0;
}

/* The library does not tell how much of a reply has gone, but the kernel does. */
static void credit_acknowledged(connection *connection) {
    struct tcp_info info = {0};
    getsockopt(connection->socket, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});
    connection_credit(connection, info.tcpi_bytes_acked - connection->acknowledged_bytes);
    connection->acknowledged_bytes = info.tcpi_bytes_acked;
}

static void watch_request(service *service, connection *connection, double now_ms) {
    request *request = connection->request;
    switch (request->phase) {
    case PHASE_RECEIVING:
    case PHASE_WORKING:
        if (now_ms >= request->deadline_ms) {
            request_stop(request, PROBLEM_TIMEOUT);
        } else if (has_hung_up(connection)) {
            request_stop(request, PROBLEM_CANCELLED);
        } else if (request->phase == PHASE_WORKING) {
            scheduler_review(service->scheduler, &request->task, now_ms);
        }
        break;
    case PHASE_HELD:
        if (now_ms >= request->deadline_ms) {
            request_resume(request);
        }
        break;
    case PHASE_ANSWERED:
        break;
    case PHASE_SENDING:
        credit_acknowledged(connection);
        if (!connection->cut && now_ms > connection->paid_until_ms + service->timeout_ms) {
            cut(service, connection);
            service->metrics.connections_cut++;
        }
        break;
    case PHASE_LINGERING:
        if (now_ms > connection->paid_until_ms + LINGER_MS) {
            cut(service, connection);
        }
        break;
    }
}

void connections_sweep(service *service, double now_ms) {
    /* Slow peers together may hold a quarter of the memory. */
    size_t slow_allowance = service->engine->config->max_memory_bytes / 4;
    connection *connection;
    TAILQ_FOREACH (connection, &service->connections, link) {
        request *request = connection->request;
        if (!request) {
            if (now_ms > connection->paid_until_ms + IDLE_MS) {
                cut(service, connection);
            }
            continue;
        }
        watch_request(service, connection, now_ms);
        bool transferring = request->phase == PHASE_RECEIVING || request->phase == PHASE_SENDING;
        if (transferring && !connection->cut && now_ms > connection->paid_until_ms) {
            size_t held = request_held_bytes(request);
            if (held <= slow_allowance) {
                slow_allowance -= held;
            } else {
                cut(service, connection);
                service->metrics.connections_cut++;
            }
        }
    }
}

void connections_cut_all(service *service) {
    connection *connection;
    TAILQ_FOREACH (connection, &service->connections, link) {
        cut(service, connection);
    }
}
