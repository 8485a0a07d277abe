/* A job's status, and the memory that it owns. */
#include "renderer/base/job.h"

#include "renderer/base/budget.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    SMALL_BYTES = MEMORY_IS_WATCHED ? 0 : 512,
    FIRST_CHUNK_BYTES = 4 << 10,
    CHUNK_BYTES = 64 << 10,
};

/* Fills the cache line before a block's contents. */
typedef struct block_header {
    _Alignas(CACHE_LINE) struct block_header *next;
    struct block_header **link; /* the pointer that points here */
    size_t bytes;               /* with this header */
} block_header;

int64_t clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

const char *rd_status_text(rd_status status) {
    static const char *const texts[] = {
        [RD_OK] = "no failure",
        [RD_CANCELLED] = "the job was cancelled",
        [RD_TIMED_OUT] = "the job ran out of time",
        [RD_MEMORY_LIMIT] = "the job needs more memory than the limit",
        [RD_MEMORY_BUSY] = "the memory is taken by other jobs",
    };
    return texts[status];
}

rd_job *rd_job_create(const rd_job_desc *desc) {
    rd_job *job = budget_injects_failure(desc->budget) ? NULL : calloc(1, sizeof *job);
    if (!job) {
        return NULL;
    }
    job->pool = desc->pool;
    job->budget = desc->budget;
    bool has_deadline = desc->timeout_ms > 0 && desc->timeout_ms < 1e12;
    job->deadline_ns = has_deadline ? clock_ns() + (int64_t)(desc->timeout_ms * 1e6) : INT64_MAX;
    pthread_mutex_init(&job->lock, NULL);
    return job;
}

void rd_job_destroy(rd_job *job) {
    if (!job) {
        return;
    }
    for (block_header *next = job->blocks; next;) {
        span memory = {next, next->bytes};
        next = next->next;
        budget_give_back(job->budget, memory);
    }
    budget_refund(job->budget, job->reserved_bytes);
    pthread_mutex_destroy(&job->lock);
    free(job);
}

static void fail(rd_job *job, rd_status status) {
    rd_status expected = RD_OK;
    atomic_compare_exchange_strong(&job->status, &expected, status);
}

void rd_job_cancel(rd_job *job) {
    fail(job, RD_CANCELLED);
}

bool job_is_alive(rd_job *job, int64_t now_ns) {
    if (now_ns > job->deadline_ns) {
        fail(job, RD_TIMED_OUT);
    }
    return job->status == RD_OK;
}

rd_status rd_job_status(const rd_job *job) {
    return job->status;
}

size_t rd_job_bytes(const rd_job *job) {
    return job->bytes;
}

rd_pool *rd_job_pool(const rd_job *job) {
    return job->pool;
}

rd_budget *rd_job_budget(const rd_job *job) {
    return job->budget;
}

/* Tells a request that could never be met from one that only meets a busy moment. */
static bool may_ask_for(rd_job *job, size_t bytes) {
    size_t limit = rd_budget_limit(job->budget);
    if (bytes > limit || job->bytes + budget_rounded(bytes + sizeof(block_header)) > limit) {
        fail(job, RD_MEMORY_LIMIT);
        return false;
    }
    if (budget_injects_failure(job->budget)) {
        fail(job, RD_MEMORY_BUSY);
        return false;
    }
    return true;
}

bool rd_reserve(rd_job *job, size_t bytes) {
    if (!may_ask_for(job, bytes) || !budget_charge(job->budget, bytes)) {
        fail(job, RD_MEMORY_BUSY);
        return false;
    }
    job->reserved_bytes += bytes;
    job->bytes += bytes;
    return true;
}

void rd_release(rd_job *job, size_t bytes) {
    job->reserved_bytes -= bytes;
    job->bytes -= bytes;
    budget_refund(job->budget, bytes);
}

static void attach(rd_job *job, block_header *header) {
    pthread_mutex_lock(&job->lock);
    header->next = job->blocks;
    header->link = &job->blocks;
    if (header->next) {
        header->next->link = &header->next;
    }
    job->blocks = header;
    job->bytes += header->bytes;
    pthread_mutex_unlock(&job->lock);
}

static block_header *detach(rd_job *job, void *contents) {
    block_header *header = (block_header *)contents - 1;
    pthread_mutex_lock(&job->lock);
    *header->link = header->next;
    if (header->next) {
        header->next->link = header->link;
    }
    job->bytes -= header->bytes;
    pthread_mutex_unlock(&job->lock);
    return header;
}

void *job_alloc_heirloom(rd_job *job, size_t bytes) {
    if (!may_ask_for(job, bytes)) {
        return NULL;
    }
    span memory = budget_take(job->budget, sizeof(block_header) + bytes);
    if (!memory.start) {
        fail(job, RD_MEMORY_BUSY);
        return NULL;
    }
    block_header *header = memory.start;
    header->bytes = memory.bytes;
    attach(job, header);
    return header + 1;
}

void job_hand_over(rd_job *job, rd_job *heir, void *heirloom) {
    attach(heir, detach(job, heirloom));
}

void job_free_heirloom(rd_job *job, void *heirloom) {
    if (heirloom) {
        block_header *header = detach(job, heirloom);
        budget_give_back(job->budget, (span){header, header->bytes});
    }
}

static bool is_small(size_t bytes) {
    return bytes > 0 && bytes <= SMALL_BYTES;
}

static void *cut_from_chunk(rd_job *job, size_t bytes) {
    size_t alignment = bytes % CACHE_LINE == 0 ? CACHE_LINE : 16;
    size_t padding = -(uintptr_t)job->chunk_next % alignment;
    if (padding + bytes > job->chunk_left) {
        return NULL;
    }
    char *start = job->chunk_next + padding;
    job->chunk_next = start + bytes;
    job->chunk_left -= padding + bytes;
    return start;
}

static void *alloc_small(rd_job *job, size_t bytes) {
    if (budget_injects_failure(job->budget)) {
        fail(job, RD_MEMORY_BUSY);
        return NULL;
    }
    pthread_mutex_lock(&job->lock);
    char *start = cut_from_chunk(job, bytes);
    pthread_mutex_unlock(&job->lock);
    if (start) {
        return start;
    }
    size_t size =
        (job->bytes < CHUNK_BYTES ? FIRST_CHUNK_BYTES : CHUNK_BYTES) - sizeof(block_header);
    start = job_alloc_heirloom(job, size);
    if (start) {
        pthread_mutex_lock(&job->lock);
        job->chunk_next = start + bytes;
        job->chunk_left = size - bytes;
        pthread_mutex_unlock(&job->lock);
    }
    return start;
}

void *rd_alloc(rd_job *job, size_t bytes) {
    return is_small(bytes) ? alloc_small(job, bytes) : job_alloc_heirloom(job, bytes);
}

void *rd_alloc_array(rd_job *job, size_t count, size_t size) {
    size_t bytes;
    return rd_alloc(job, __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes);
}

void *rd_alloc_zeroed(rd_job *job, size_t count, size_t size) {
    void *contents = rd_alloc_array(job, count, size);
    return contents ? memset(contents, 0, count * size) : NULL;
}

void rd_free(rd_job *job, void *block, size_t bytes) {
    if (!is_small(bytes)) {
        job_free_heirloom(job, block);
    }
}

void *rd_resize(rd_job *job, void *block, size_t old_bytes, size_t new_bytes) {
    if (block && !is_small(old_bytes) && !is_small(new_bytes)) {
        size_t capacity = ((block_header *)block - 1)->bytes - sizeof(block_header);
        if (new_bytes <= capacity && new_bytes >= capacity / 2) {
            return block;
        }
    }
    void *moved = rd_alloc(job, new_bytes);
    if (moved && block) {
        memcpy(moved, block, old_bytes < new_bytes ? old_bytes : new_bytes);
        rd_free(job, block, old_bytes);
    }
    return moved;
}
