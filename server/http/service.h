/* The daemon's state. One thread, the I/O thread, owns it and makes every libmicrohttpd call.
 * Only an exchange runs elsewhere, while its connection is suspended. */
#ifndef SERVER_HTTP_SERVICE_H
#define SERVER_HTTP_SERVICE_H

#include "server/engine.h"
#include "server/http/metrics.h"
#include "server/scheduler.h"

#include <microhttpd.h>

typedef struct service {
    engine *engine;
    scheduler *scheduler;
    struct MHD_Daemon *daemon;
    double timeout_ms;

    TAILQ_HEAD(, connection) connections;
    size_t connection_count, max_connections;

    bool draining;
    size_t accepted_count;  /* requests in progress that began before draining did */
    size_t body_bytes;      /* held by all requests */
    double next_refusal_ms; /* see refusal_time */
    uint64_t id_prefix, request_count;
    metrics metrics;
} service;

/* Serves the listening socket, which it takes over, until `signals` has been readable and the
 * accepted requests have finished. A second signal cancels them. */
bool service_run(engine *engine, int listener, int signals, problem *problem);

#endif
