#include "server/input/gzip.h"

#include <isa-l/igzip_lib.h>
#include <string.h>

enum { STEP_BYTES = 256 << 10, TRAILER_BYTES = 8, LIKELY_RATIO = 16 };

typedef struct inflater {
    rd_job *job;
    problem *problem;
    size_t max_bytes;
    struct inflate_state state;
    uint8_t overflow[STEP_BYTES];
} inflater;

bool gzip_detect(bytes content) {
    return content.size >= 3 && memcmp(content.data, "\x1f\x8b\x08", 3) == 0;
}

static bool is_broken(const inflater *inflater, const char *how) {
    return problem_set(inflater->problem, PROBLEM_BAD_REQUEST, "the gzip data is %s; send it again",
                       how);
}

/* Adds the first member's length to *size and takes it off *rest. What passes the capacity is only
 * counted, so a body that swells past the limit is refused without being held. */
static bool inflate_member(inflater *inflater, bytes *rest, uint8_t *output, size_t capacity,
                           size_t *size) {
    struct inflate_state *state = &inflater->state;
    isal_inflate_init(state);
    state->crc_flag = ISAL_GZIP;
    while (state->block_state != ISAL_BLOCK_FINISH) {
        size_t room =
            *size < capacity && capacity - *size < STEP_BYTES ? capacity - *size : STEP_BYTES;
        size_t offered = rest->size < UINT32_MAX ? rest->size : UINT32_MAX;
        state->next_in = (uint8_t *)rest->data;
        state->avail_in = (uint32_t)offered;
        state->next_out = *size < capacity ? output + *size : inflater->overflow;
        state->avail_out = (uint32_t)room;
        /* After an error, the library's counts mean nothing. */
        if (isal_inflate(state) != ISAL_DECOMP_OK || state->avail_in > offered) {
            return is_broken(inflater, "damaged");
        }
        size_t taken = offered - state->avail_in, made = room - state->avail_out;
        *rest = bytes_after(*rest, taken);
        *size += made;
        if (!taken && !made && state->block_state != ISAL_BLOCK_FINISH) {
            return is_broken(inflater, "cut short");
        }
        if (*size > inflater->max_bytes) {
            return problem_set(inflater->problem, PROBLEM_LIMIT_EXCEEDED,
                               "the gzip data swells past the %zu bytes that --max-body allows it",
                               inflater->max_bytes);
        }
        if (!rd_job_continue(inflater->job)) {
            return problem_from_job(inflater->problem, inflater->job);
        }
    }
    return true;
}

static bool inflate_all(inflater *inflater, bytes rest, uint8_t *output, size_t capacity,
                        size_t *size) {
    *size = 0;
    while (gzip_detect(rest)) {
        if (!inflate_member(inflater, &rest, output, capacity, size)) {
            return false;
        }
    }
    while (rest.size && rest.data[rest.size - 1] == 0) { /* padding, as from tar */
        rest.size--;
    }
    return rest.size == 0 ||
           problem_set(inflater->problem, PROBLEM_BAD_REQUEST,
                       "%zu bytes that are not gzip follow the gzip data", rest.size);
}

/* The size that the trailer states, if it is a likely one. */
static size_t guess_size(bytes content, size_t max_bytes) {
    if (content.size < TRAILER_BYTES) {
        return 0;
    }
    const uint8_t *last = content.data + content.size - 4;
    size_t stated = last[0] | (size_t)last[1] << 8 | (size_t)last[2] << 16 | (size_t)last[3] << 24;
    return stated <= max_bytes && stated / LIKELY_RATIO <= content.size ? stated : 0;
}

bool gzip_undo(rd_job *job, bytes *content, size_t max_bytes, problem *problem) {
    inflater *inflater = rd_alloc(job, sizeof *inflater);
    if (!inflater) {
        return problem_from_job(problem, job);
    }
    inflater->job = job;
    inflater->problem = problem;
    inflater->max_bytes = max_bytes;
    /* When the guess is short, the first pass has measured the content for the second. */
    for (size_t capacity = guess_size(*content, max_bytes), size;; capacity = size) {
        uint8_t *output = rd_alloc(job, capacity + 1);
        if (!output) {
            return problem_from_job(problem, job);
        }
        if (!inflate_all(inflater, *content, output, capacity, &size)) {
            return false;
        }
        if (size <= capacity) {
            rd_free(job, inflater, sizeof *inflater);
            *content = (bytes){output, size};
            return true;
        }
        rd_free(job, output, capacity + 1);
    }
}
