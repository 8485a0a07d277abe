/* One request's way through decode, render and encode, with no knowledge of HTTP. */
#ifndef PROTOCOL_EXCHANGE_H
#define PROTOCOL_EXCHANGE_H

#include "protocol/bytes.h"
#include "protocol/model.h"
#include "protocol/problem.h"

typedef struct importer importer;

/* A query parameter or a FIELD=VALUE argument, already percent-decoded. */
typedef struct parameter {
    const char *name, *value;
} parameter;

typedef struct work_limits {
    uint64_t max_pixels, max_triangles;
    size_t max_body_bytes; /* also the most that an archive may swell to */
} work_limits;

/* What the host of an exchange provides. The callbacks are optional. */
typedef struct exchange_host {
    work_limits limits;
    importer *importer;
    /* Holds the asset until the exchange's job is destroyed. NULL sets the problem. */
    const asset *(*find_asset)(void *context, const char *id, problem *problem);
    /* A file that a model names and that was not sent: for the command line, never the daemon. */
    bool (*find_side_file)(void *context, const char *name, bytes *content);
    /* Told roughly how long one core will take, before the images are allocated. It may wait for
     * the exchange's turn. False sets the problem. */
    bool (*admit)(void *context, double estimate_ms, problem *problem);
    void (*on_progress)(void *context, size_t views_done, size_t view_count); /* from any thread */
    void *context;
} exchange_host;

/* The body, in pieces that are sent one after another, and what the headers say of it. */
typedef struct reply {
    const char *content_type;
    const bytes *pieces;
    size_t piece_count;
    uint32_t width, height; /* 0: not an image */
    const char *dtype;      /* with channels, for raw pixels; else NULL */
    unsigned channels;
    const char *camera_json; /* a fitted camera; else NULL */
} reply;

typedef struct exchange {
    rd_job *job; /* owns all memory, the reply's included */
    exchange_host host;
    const named_file *files; /* the body, or each part of a form; gzip already undone */
    size_t file_count;
    const parameter *parameters;
    size_t parameter_count;
    bool wants_archive; /* a ZIP even of one image: OUT ends in .zip or .npz */

    reply reply;
    problem problem;
    warnings warnings;
    double parse_ms, render_ms, encode_ms;
} exchange;

static inline bool exchange_admit(exchange *exchange, double estimate_ms) {
    const exchange_host *host = &exchange->host;
    return !host->admit || host->admit(host->context, estimate_ms, &exchange->problem);
}

/* Call once, before any thread starts. */
void protocol_init(void);

/* Each fills the reply and returns true, or fills the problem and returns false. */
bool exchange_render(exchange *exchange);
bool exchange_pvs(exchange *exchange);
bool exchange_color(exchange *exchange);
bool exchange_drake(exchange *exchange);
bool exchange_openapi(exchange *exchange);

/* Reads the files as an asset. What it keeps comes from `owner`, which outlives the exchange. */
const asset *exchange_read_asset(exchange *exchange, rd_job *owner);

/* Fills the reply with the JSON that describes an asset. */
bool exchange_describe_asset(exchange *exchange, const char *id, const asset *asset);

#endif
