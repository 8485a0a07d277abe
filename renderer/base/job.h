/* A job from the inside. */
#ifndef RENDERER_BASE_JOB_H
#define RENDERER_BASE_JOB_H

#include "renderer/rasterd.h"

#include <pthread.h>
#include <stdatomic.h>

struct rd_job {
    rd_pool *pool;
    rd_budget *budget;
    int64_t deadline_ns;
    _Atomic rd_status status;
    _Atomic int64_t served_ns; /* time on the pool's cores */

    atomic_size_t bytes, reserved_bytes;
    pthread_mutex_t lock; /* guards the rest */
    struct block_header *blocks;
    char *chunk_next; /* small blocks are cut from a chunk */
    size_t chunk_left;
};

int64_t clock_ns(void);

/* Whether the job has neither failed nor, at this time, run past its deadline. */
bool job_is_alive(rd_job *job, int64_t now_ns);

/* For what one job builds and another keeps, such as an asset's ray-casting tree. The block is
 * aligned to a cache line, and job_hand_over makes it `heir`'s, which has the same budget. */
void *job_alloc_heirloom(rd_job *job, size_t bytes);
void job_hand_over(rd_job *job, rd_job *heir, void *heirloom);
void job_free_heirloom(rd_job *job, void *heirloom); /* of any size, or NULL */

#endif
