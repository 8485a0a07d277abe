/* Counts for Prometheus. Only the I/O thread touches them. */
#ifndef SERVER_HTTP_METRICS_H
#define SERVER_HTTP_METRICS_H

#include "server/http/routes.h"

#include <stdio.h>

typedef enum stage {
    STAGE_QUEUE,
    STAGE_PARSE,
    STAGE_RENDER,
    STAGE_ENCODE,
    STAGE_TOTAL, /* from the headers to the reply's last byte */
    STAGE_COUNT
} stage;

extern const char *const stage_names[STAGE_COUNT];

enum { BUCKET_COUNT = 17, STATUS_LIMIT = 600 };

typedef struct histogram {
    uint64_t counts[BUCKET_COUNT + 1]; /* not cumulative; the last has no bound */
    double sum_seconds;
} histogram;

typedef struct metrics {
    uint64_t requests[MAX_ROUTES + 1][STATUS_LIMIT]; /* the row after the routes is for the rest */
    histogram stages[STAGE_COUNT];
    uint64_t connections_cut;
} metrics;

/* The route and the times may be NULL. */
void metrics_count(metrics *metrics, const route *route, unsigned status,
                   const double stage_ms[STAGE_COUNT]);

struct service;
void metrics_print(const struct service *service, FILE *stream);

#endif
