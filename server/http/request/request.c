#include "server/http/request/request.h"

#include "protocol/clock.h"
#include "server/http/request/attempt.h"
#include "server/http/request/headers.h"
#include "server/http/request/response.h"
#include "server/log.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A refused body up to this size is read to its end, which keeps the connection. */
enum { SHORT_BODY_BYTES = 64 << 10 };

/* How much more than --max-body is thrown away, for a caller that reads only after sending. */
enum { LINGER_BYTES = 512 << 20 };

enum { REFUSAL_GAP_MS = 4, REFUSAL_BURST_MS = 500, LONGEST_HOLD_MS = 1000 };

static problem *problem_of(request *request) {
    return &request->work.exchange.problem;
}

size_t request_held_bytes(const request *request) {
    const rd_job *job = request->work.exchange.job;
    return request->body.capacity + (job ? rd_job_bytes(job) : 0);
}

static void release_memory(request *request) {
    work_end(&request->work);
    body_free(&request->body);
}

/* ---- Receiving ---- */

static request *create(service *service, connection *connection, const char *path,
                       const char *method) {
    request *request = calloc(1, sizeof *request);
    if (!request) {
        return NULL;
    }
    request->service = service;
    request->connection = connection;
    request->task.context = request;
    request->start_ms = monotonic_ms();
    request->deadline_ms = request->start_ms + service->timeout_ms;
    request->accepted = !service->draining;
    snprintf(request->method, sizeof request->method, "%s", method);
    snprintf(request->path, sizeof request->path, "%s", path);
    request->route = route_find(request->path, request->method);
    service->accepted_count += request->accepted;
    connection->request = request;
    connection_begin_transfer(connection);
    return request;
}

/* The library takes no reply in mid-upload, and after an early one it closes the socket at once,
 * so that a caller who is still sending gets a reset. We write the reply ourselves, and linger. */
static void refuse_in_upload(request *request) {
    release_memory(request);
    response_write_directly(request);
    request->phase = PHASE_LINGERING;
    connection_begin_transfer(request->connection);
}

static enum MHD_Result begin(request *request) {
    if (headers_accept(request)) {
        return MHD_YES;
    }
    if (headers_expect_continue(request)) {
        return response_queue(request);
    }
    if (request->body.announced > SHORT_BODY_BYTES) {
        refuse_in_upload(request);
    }
    return MHD_YES; /* a reply on the first call would close the connection */
}

static enum MHD_Result receive(request *request, bytes data) {
    body *body = &request->body;
    body->received += data.size;
    if (request->phase == PHASE_LINGERING) {
        size_t bound = request->service->engine->config->max_body_bytes + LINGER_BYTES;
        return body->received <= bound ? MHD_YES : MHD_NO;
    }
    connection_credit(request->connection, data.size);
    problem *problem = problem_of(request);
    bool refused = problem->code || (request->route->body && !body_append(body, data, problem));
    if (refused && body->received > SHORT_BODY_BYTES) {
        refuse_in_upload(request);
    }
    return MHD_YES;
}

/* ---- Working ---- */

/* Callers that ignore Retry-After would spend the cores on being refused. So, past a burst,
 * refusals go out at a steady rate. */
static double refusal_time(service *service, double now_ms) {
    double earliest_ms = fmax(service->next_refusal_ms + REFUSAL_GAP_MS, now_ms - REFUSAL_BURST_MS);
    return service->next_refusal_ms = fmin(earliest_ms, now_ms + LONGEST_HOLD_MS);
}

void request_resume(request *request) {
    request->phase = PHASE_ANSWERED;
    MHD_resume_connection(request->connection->handle);
}

/* The connection is suspended. */
static void conclude(request *request) {
    problem_code code = problem_of(request)->code;
    if (code) {
        release_memory(request);
    }
    if (code == PROBLEM_QUEUE_FULL) {
        double now_ms = monotonic_ms();
        request->deadline_ms = fmin(request->deadline_ms, refusal_time(request->service, now_ms));
        if (request->deadline_ms > now_ms) {
            request->phase = PHASE_HELD;
            return;
        }
    }
    request_resume(request);
}

static void set_stop_problem(request *request, problem_code reason) {
    if (reason == PROBLEM_CANCELLED) {
        problem_set(problem_of(request), reason, "the caller hung up");
        return;
    }
    problem_set(problem_of(request), reason,
                "the request was still %s after the %g s of --timeout; ask for less, or raise it",
                request->phase == PHASE_RECEIVING ? "arriving"
                : request->worked                 ? "unfinished"
                                                  : "in the queue",
                request->service->timeout_ms / 1e3);
}

void request_stop(request *request, problem_code reason) {
    if (request->phase == PHASE_RECEIVING) {
        set_stop_problem(request, reason);
        refuse_in_upload(request);
    } else if (!request->stopped_by) {
        request->stopped_by = reason;
        work_cancel(&request->work);
        scheduler_withdraw(request->service->scheduler, &request->task);
    }
}

void request_worked(request *request) {
    problem *problem = problem_of(request);
    problem_code reason = problem->code == PROBLEM_TIMEOUT ? PROBLEM_TIMEOUT : request->stopped_by;
    if (reason && (problem->code || !request->worked)) {
        *problem = (struct problem){0};
        set_stop_problem(request, reason);
    }
    if (problem->code != PROBLEM_MEMORY_BUSY || !attempt_again(request)) {
        conclude(request);
    }
}

static enum MHD_Result dispatch(request *request) {
    if (problem_of(request)->code) {
        return response_queue(request);
    }
    if (request->route->answer) {
        request->route->answer(request);
        return response_queue(request);
    }
    request->phase = PHASE_WORKING;
    MHD_suspend_connection(request->connection->handle);
    if (!attempt_start(request)) {
        conclude(request);
    }
    return MHD_YES;
}

/* Called when the headers are in, for each piece of the body, at its end, and after resuming. */
enum MHD_Result request_advance(void *context, struct MHD_Connection *handle, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **state) {
    (void)version;
    request *request = *state;
    if (!request) {
        connection *connection =
            MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
        *state = request = connection ? create(context, connection, path, method) : NULL;
        return request ? begin(request) : MHD_NO;
    }
    if (*size) {
        bytes piece = {(const uint8_t *)data, *size};
        *size = 0;
        return receive(request, piece);
    }
    switch (request->phase) {
    case PHASE_RECEIVING:
        return dispatch(request);
    case PHASE_ANSWERED:
        return response_queue(request);
    case PHASE_LINGERING:
        return MHD_NO;
    default:
        return MHD_YES;
    }
}

/* ---- Ending ---- */

/* The query and the headers stay out of the log: either may hold a secret. */
static void record(request *request, bool delivered) {
    const exchange *exchange = &request->work.exchange;
    const double stage_ms[STAGE_COUNT] = {request->queue_ms, exchange->parse_ms,
                                          exchange->render_ms, exchange->encode_ms,
                                          monotonic_ms() - request->start_ms};
    unsigned status = request->status ? request->status : problem_status(PROBLEM_CANCELLED);
    metrics_count(&request->service->metrics, request->route, status,
                  request->worked ? stage_ms : NULL);

    log_line line;
    log_begin(&line, "request");
    log_text(&line, "id", request->id);
    log_text(&line, "method", request->method);
    log_text(&line, "path", request->path);
    log_number(&line, "status", status);
    log_number(&line, "bytes_in", (double)request->body.received);
    log_number(&line, "bytes_out", (double)request->reply_bytes);
    for (stage stage = request->worked ? 0 : STAGE_TOTAL; stage < STAGE_COUNT; stage++) {
        char key[16];
        snprintf(key, sizeof key, "%s_ms", stage_names[stage]);
        log_number(&line, key, stage_ms[stage]);
    }
    if (exchange->problem.code) {
        log_text(&line, "code", problem_name(exchange->problem.code));
    } else if (!delivered) {
        log_text(&line, "code", problem_name(PROBLEM_CANCELLED));
    }
    if (status >= 500) { /* the detail of a caller's own mistake may quote their data */
        log_text(&line, "detail", exchange->problem.detail);
    }
    log_end(&line);
}

void request_end(void *context, struct MHD_Connection *handle, void **state,
                 enum MHD_RequestTerminationCode reason) {
    (void)handle;
    service *service = context;
    request *request = *state;
    if (!request) {
        return;
    }
    release_memory(request);
    record(request, reason == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    service->accepted_count -= request->accepted;
    request->connection->request = NULL;
    connection_begin_transfer(request->connection);
    free(request->text);
    free(request);
    *state = NULL;
}
