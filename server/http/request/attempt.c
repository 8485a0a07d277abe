#include "server/http/request/attempt.h"

#include "protocol/clock.h"
#include "server/http/request/headers.h"
#include "server/input/unpack.h"

#include <inttypes.h>
#include <math.h>

static bool queue_is_full(const request *request, problem *problem) {
    return problem_set(problem, PROBLEM_QUEUE_FULL,
                       "%" PRIu64 " requests are waiting, the limit of --queue; try again",
                       request->service->engine->config->queue);
}

/* ---- On a runner ---- */

static bool admit(void *context, double estimate_ms, problem *problem) {
    request *request = context;
    rd_job *job = request->work.exchange.job;
    lane lane = lane_for(estimate_ms);
    if (lane <= request->task.lane) {
        return true;
    }
    double start_ms = monotonic_ms();
    rd_job_leave(job);
    bool admitted = (scheduler_move(request->service->scheduler, &request->task, lane) ||
                     queue_is_full(request, problem)) &&
                    (rd_job_enter(job) || problem_from_job(problem, job));
    request->queue_ms += monotonic_ms() - start_ms;
    return admitted;
}

static bool take_body(request *request) {
    exchange *exchange = &request->work.exchange;
    if (request->body.size == 0) {
        return problem_set(&exchange->problem, PROBLEM_EMPTY_BODY, "the body is empty; send %s",
                           request->route->body);
    }
    if (!unpack_body(exchange, "", request->content_type,
                     (bytes){request->body.data, request->body.size})) {
        return false;
    }
    size_t size = 0;
    for (size_t i = 0; i < exchange->file_count; i++) {
        size += exchange->files[i].content.size;
    }
    return admit(request, (double)size / PARSED_BYTES_PER_MS, &exchange->problem);
}

/* Assets do not count: those that no other request uses are evicted on need. */
static bool has_memory_to_itself(const request *request) {
    engine *engine = request->service->engine;
    size_t own = request_held_bytes(request) + cache_counts(&engine->assets.cache).bytes;
    return rd_budget_used(engine->budget) <= own + engine->config->max_memory_bytes / 32;
}

void attempt_run(void *context) {
    request *request = context;
    exchange *exchange = &request->work.exchange;
    bool entered = rd_job_enter(exchange->job);
    request->worked = true;
    request->queue_ms = monotonic_ms() - request->submitted_ms;
    bool began_alone = request->second_attempt && has_memory_to_itself(request);
    if (!entered) {
        problem_from_job(&exchange->problem, exchange->job);
    } else if (!request->route->body || take_body(request)) {
        request->route->exchange(exchange);
    }
    /* The exchange's own figure lacks the unpacking, and includes any wait for an asset's turn. */
    double running_ms = monotonic_ms() - request->submitted_ms - request->queue_ms;
    exchange->parse_ms = fmax(0, running_ms - exchange->render_ms - exchange->encode_ms);
    request->had_memory_to_itself = began_alone && has_memory_to_itself(request);
    rd_job_leave(exchange->job);
}

/* ---- On the I/O thread ---- */

static bool submit(request *request, lane lane) {
    service *service = request->service;
    double left_ms = fmax(request->deadline_ms - monotonic_ms(), 1e-3);
    if (!work_begin(&request->work, service->engine, left_ms) || !headers_read_query(request)) {
        return false;
    }
    request->work.exchange.host.admit = admit;
    request->worked = false;
    return scheduler_submit(service->scheduler, &request->task, lane) ||
           queue_is_full(request, &request->work.exchange.problem);
}

bool attempt_start(request *request) {
    request->submitted_ms = monotonic_ms();
    return submit(request, lane_for((double)request->body.size / PARSED_BYTES_PER_MS));
}

bool attempt_again(request *request) {
    problem *problem = &request->work.exchange.problem;
    if (!request->second_attempt) {
        request->second_attempt = true;
        work_end(&request->work);
        return submit(request, LANE_ALONE);
    }
    /* The budget sees the body, the work and its assets as three holders. The caller does not. */
    if (request->had_memory_to_itself) {
        *problem = (struct problem){0};
        problem_set(problem, PROBLEM_LIMIT_EXCEEDED,
                    "the request, with its body and assets, needs more than the %" PRIu64
                    " bytes of --max-memory; ask for less, or raise it",
                    request->service->engine->config->max_memory_bytes);
    }
    return false;
}
