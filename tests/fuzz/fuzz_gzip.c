/* What zlib reads as one whole member, we must read the same. */
#include "server/input/gzip.h"

#include <assert.h>
#include <string.h>
#include <sys/mman.h>
#include <zlib.h>

enum { MAX_BYTES = 600000, FENCE_BYTES = 1 << 20 };

/* The sanitizer cannot see into ISA-L, so the input ends where readable memory does. */
static bytes against_a_fence(const uint8_t *data, size_t size) {
    static uint8_t *fence;
    if (!fence) {
        uint8_t *pages =
            mmap(NULL, (size_t)2 * FENCE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        mprotect(pages, FENCE_BYTES, PROT_READ | PROT_WRITE);
        fence = pages + FENCE_BYTES;
    }
    assert(size <= FENCE_BYTES);
    return (bytes){memcpy(fence - size, data, size), size};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint8_t expected[MAX_BYTES];
    bytes content = against_a_fence(data, size);
    if (!gzip_detect(content)) {
        return 0;
    }
    z_stream stream = {.next_in = (uint8_t *)data,
                       .avail_in = size,
                       .next_out = expected,
                       .avail_out = sizeof expected};
    inflateInit2(&stream, 31);
    bool valid = inflate(&stream, Z_FINISH) == Z_STREAM_END && stream.avail_in == 0;
    inflateEnd(&stream);

    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    rd_job *job = rd_job_create(&(rd_job_desc){.budget = budget});
    problem problem = {0};
    bool undone = gzip_undo(job, &content, MAX_BYTES, &problem);
    assert(undone ? content.size <= MAX_BYTES : problem.code != PROBLEM_NONE);
    assert(!valid || (undone && content.size == stream.total_out &&
                      memcmp(content.data, expected, content.size) == 0));
    rd_job_destroy(job);
    rd_budget_destroy(budget);
    return 0;
}
