#include "server/http/request/body.h"

#include <inttypes.h>
#include <string.h>

enum { SMALL_BYTES = 32 << 10, GROWTH = 8 };

bool body_check_size(const body *body, size_t size, problem *problem) {
    const config *config = body->service->engine->config;
    bool memory_binds = config->max_memory_bytes < config->max_body_bytes;
    uint64_t limit = memory_binds ? config->max_memory_bytes : config->max_body_bytes;
    return size <= limit || problem_set(problem, PROBLEM_LIMIT_EXCEEDED,
                                        "the body has %s%zu bytes, and the limit of %s is %" PRIu64,
                                        body->announced ? "" : "at least ", size,
                                        memory_binds ? "--max-memory" : "--max-body", limit);
}

/* Memory follows the bytes that have come, not those that were promised. The steps land exactly on
 * an announced size, so only a seventh of it is ever copied. */
static size_t next_capacity(const body *body, size_t needed) {
    if (body->announced < needed) {
        return needed + needed / 2;
    }
    size_t capacity = body->announced;
    while (capacity / GROWTH >= needed && capacity > SMALL_BYTES) {
        capacity /= GROWTH;
    }
    return capacity;
}

/* Waiting bodies must leave memory for the work that would free them. */
static bool would_crowd_out_work(const body *body, size_t capacity) {
    size_t limit = body->service->engine->config->max_memory_bytes;
    size_t others = body->service->body_bytes - body->capacity;
    return capacity > SMALL_BYTES && others > limit / 16 && others + capacity > limit / 2;
}

static bool grow(body *body, size_t capacity, problem *problem) {
    if (!body->job) {
        body->job = rd_job_create(&(rd_job_desc){.budget = body->service->engine->budget});
    }
    if (!body->job || would_crowd_out_work(body, capacity)) {
        return problem_set(problem, PROBLEM_MEMORY_BUSY,
                           "other requests hold the memory of --max-memory; try again");
    }
    uint8_t *data = rd_resize(body->job, body->data, body->capacity, capacity);
    if (!data) {
        return problem_from_job(problem, body->job);
    }
    body->service->body_bytes += capacity - body->capacity;
    body->data = data;
    body->capacity = capacity;
    return true;
}

bool body_append(body *body, bytes data, problem *problem) {
    size_t size = body->size + data.size;
    if (!body_check_size(body, size, problem) ||
        (size > body->capacity && !grow(body, next_capacity(body, size), problem))) {
        return false;
    }
    memcpy(body->data + body->size, data.data, data.size);
    body->size = size;
    return true;
}

void body_free(body *body) {
    if (body->job) {
        rd_job_destroy(body->job);
        body->service->body_bytes -= body->capacity;
        *body = (struct body){.service = body->service, .received = body->received};
    }
}
