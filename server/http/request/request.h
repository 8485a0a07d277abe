/* One request, from its headers to its line in the log. All calls are for the I/O thread. */
#ifndef SERVER_HTTP_REQUEST_REQUEST_H
#define SERVER_HTTP_REQUEST_REQUEST_H

#include "server/http/connection.h"
#include "server/http/request/body.h"
#include "server/http/routes.h"

typedef enum phase {
    PHASE_RECEIVING,
    PHASE_WORKING, /* suspended: the exchange is the scheduler's, and only its job may be touched */
    PHASE_HELD,    /* suspended, with a refusal that is not yet due */
    PHASE_ANSWERED,
    PHASE_SENDING,
    PHASE_LINGERING, /* refused in mid-upload: the reply has gone, and the rest is thrown away */
} phase;

enum { MAX_REQUEST_ID_LENGTH = 128 };

typedef struct request {
    work work; /* first: see engine.h */
    service *service;
    connection *connection;
    phase phase;
    bool accepted;
    char id[MAX_REQUEST_ID_LENGTH + 1];
    char method[16], path[256]; /* cut to fit */
    const route *route;         /* NULL if there is none */
    const char *content_type;   /* may be NULL */
    body body;

    task task;
    bool second_attempt, had_memory_to_itself;
    problem_code stopped_by;

    double start_ms, deadline_ms, submitted_ms, queue_ms;
    bool worked;       /* the stages' times mean something */
    char location[96]; /* of what it created; may be empty */
    char *text;        /* a reply from malloc, outside the budget; may be NULL */
    bytes piece;       /* a reply that is in one piece */
    unsigned status;   /* 0 until it is answered */
    size_t reply_bytes;
} request;

/* libmicrohttpd's two callbacks. */
enum MHD_Result request_advance(void *context, struct MHD_Connection *handle, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **state);
void request_end(void *context, struct MHD_Connection *handle, void **state,
                 enum MHD_RequestTerminationCode reason);

void request_worked(request *request); /* the scheduler has given it back */
void request_resume(request *request);
void request_stop(request *request, problem_code reason); /* while receiving or working */
size_t request_held_bytes(const request *request);

#endif
