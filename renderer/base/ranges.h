/* Parallel loops over consecutive ranges. */
#ifndef RENDERER_MESH_RANGES_H
#define RENDERER_MESH_RANGES_H

#include "renderer/rasterd.h"

typedef void range_task(void *context, size_t begin, size_t end);

static inline size_t range_count(size_t count, size_t grain) {
    return (count + grain - 1) / grain;
}

/* Cuts 0 to count at the multiples of `grain`, whatever the number of threads. */
bool for_each_range(rd_job *job, size_t count, size_t grain, range_task *task, void *context);

#endif
