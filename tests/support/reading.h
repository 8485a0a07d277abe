/* A worker's readers, run in this process, and the daemon's check of what they give. */
#ifndef TESTS_SUPPORT_READING_H
#define TESTS_SUPPORT_READING_H

#include "protocol/import/formats/formats.h"
#include "protocol/import/sniff.h"
#include "protocol/import/unpack.h"

#include <stdlib.h>
#include <string.h>

/* Follows a file, and is followed by the name of a side file, a line end and its content. */
#define SIDE_FILE_MARK "\n--side-file "

static inline void refuse_memory(reader *reader, size_t size) {
    reader_fail(reader, PROBLEM_LIMIT_EXCEEDED, "%zu bytes too many", size);
}

static inline void add_files_and_read(reader *reader) {
    bytes rest = *(bytes *)reader->context;
    const char *name = "";
    for (;;) {
        const uint8_t *mark = memmem(rest.data, rest.size, SIDE_FILE_MARK, strlen(SIDE_FILE_MARK));
        size_t size = mark ? (size_t)(mark - rest.data) : rest.size;
        char *copy = reader_copy_text(reader, (const char *)rest.data, size);
        files_add(reader, name, (bytes){(uint8_t *)copy, size});
        const uint8_t *start = mark ? mark + strlen(SIDE_FILE_MARK) : NULL;
        const uint8_t *end = mark ? memchr(start, '\n', rest.data + rest.size - start) : NULL;
        if (!end) {
            break;
        }
        name = reader_copy_text(reader, (const char *)start, end - start);
        rest = (bytes){end + 1, rest.data + rest.size - end - 1};
    }
    read_request(reader);
}

static inline void append_to_result(void *context, const void *data, size_t size) {
    bytes *result = context;
    if (result->data) {
        memcpy((uint8_t *)result->data + result->size, data, size);
    }
    result->size += size;
}

/* Returns the result, to be freed, or no data and the problem. Assimp is not there to be used. */
static inline bytes read_here(bytes input, bool wants_image, size_t allowance, problem *problem) {
    reader reader = {.request = {.allowance = allowance,
                                 .max_triangles = 20000,
                                 .format = FILE_UNKNOWN,
                                 .wants_image = wants_image},
                     .ask_for_memory = refuse_memory,
                     .context = &input};
    bytes result = {0};
    if (reader_run(&reader, add_files_and_read)) {
        result_write(&reader, append_to_result, &result);
        result = (bytes){malloc(result.size), 0};
        result_write(&reader, append_to_result, &result);
    }
    *problem = reader.problem;
    reader_destroy(&reader);
    return result;
}

/* Returns what the daemon would make of a result: PROBLEM_NONE if it takes it. */
static inline problem_code unpack_here(bytes result, bool wants_image) {
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){.limit_bytes = 256 << 20});
    exchange exchange = {.job = rd_job_create(&(rd_job_desc){.budget = budget})};
    asset asset;
    unpack(&exchange, exchange.job, result, wants_image, &asset);
    rd_job_destroy(exchange.job);
    rd_budget_destroy(budget);
    return exchange.problem.code;
}

#endif
