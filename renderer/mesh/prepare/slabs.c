/* A k-d tree that is never stored: a run is sorted roughly along its longest axis and cut into up
 * to four slabs of whole groups, and so on down. On a scanned surface its groups cover half the
 * area of those along a Hilbert curve, which jumps wherever it leaves the surface. */
#include "renderer/mesh/prepare/slabs.h"

#include <string.h>

enum {
    MAX_SLABS = 4,
    MAX_BINS = 256,
    MAX_REFINEMENTS = 8,
    TASK_SITES = 8192,
    MAX_TASKS = 256,
};

typedef struct extent {
    int axis; /* the longest */
    float start, length, breadth;
} extent;

bool sites_allocate(rd_job *job, sites *all, size_t count) {
    site *items = rd_alloc_array(job, count, 2 * sizeof(site) + 1);
    if (items) {
        *all = (sites){items, items + count, (uint8_t *)(items + 2 * count), count};
    }
    return items != NULL;
}

void sites_free(rd_job *job, const sites *all) {
    rd_free(job, all->items, all->count * (2 * sizeof(site) + 1));
}

void sites_sort(const sites *all, unsigned bin_count, uint32_t *restrict ends) {
    const sites own = *all;
    memset(ends, 0, bin_count * sizeof *ends);
    for (size_t i = 0; i < own.count; i++) {
        ends[own.bins[i]]++;
    }
    for (uint32_t bin = 0, place = 0; bin < bin_count; bin++) {
        place += ends[bin];
        ends[bin] = place - ends[bin];
    }
    for (size_t i = 0; i < own.count; i++) {
        own.spare[ends[own.bins[i]]++] = own.items[i];
    }
    memcpy(own.items, own.spare, own.count * sizeof(site));
}

/* Takes two sites at a time as eight floats, which makes vector code; the numbers ride along. */
static extent measure(const sites *run) {
    float low[8];
    float high[8];
    memcpy(low, &run->items[run->count - 2], sizeof low);
    memcpy(high, low, sizeof high);
    for (size_t i = 0; i + 2 < run->count; i += 2) {
        float pair[8];
        memcpy(pair, &run->items[i], sizeof pair);
#pragma GCC unroll 2
        for (int half = 0; half < 8; half += 4) {
            for (int j = half; j < half + 4; j++) {
                low[j] = low[j] < pair[j] ? low[j] : pair[j];
                high[j] = high[j] > pair[j] ? high[j] : pair[j];
            }
        }
    }
    extent found = {0};
    for (int axis = 0; axis < 3; axis++) {
        float start = low[axis] < low[axis + 4] ? low[axis] : low[axis + 4];
        float length = (high[axis] > high[axis + 4] ? high[axis] : high[axis + 4]) - start;
        if (length > found.length) {
            found = (extent){axis, start, length, found.length};
        } else if (length > found.breadth) {
            found.breadth = length;
        }
    }
    return found;
}

/* Sorts well enough to cut at the given places. A crowded bin that a cut runs through, such as a
 * wall across the axis or all but a few stragglers, is sorted again along its own longest axis. */
static void sort_along(const sites *run, extent shape, const size_t *cuts, int cut_count,
                       int refinements) {
    if (shape.length < 1e-30F) {
        return;
    }
    const sites own = *run;
    unsigned bin_count = own.count >= 1024 ? MAX_BINS : own.count > 128 ? 64 : 32;
    float density = ((float)bin_count - 0.01F) / shape.length;
    for (size_t i = 0; i < own.count; i++) {
        own.bins[i] = (uint8_t)((own.items[i].place[shape.axis] - shape.start) * density);
    }
    uint32_t ends[MAX_BINS];
    sites_sort(run, bin_count, ends);

    for (int i = 0; i < cut_count && refinements < MAX_REFINEMENTS;) {
        uint8_t bin = (uint8_t)((own.items[cuts[i]].place[shape.axis] - shape.start) * density);
        size_t begin = bin > 0 ? ends[bin - 1] : 0;
        size_t inner_cuts[MAX_SLABS];
        int inner_count = 0;
        for (; i < cut_count && cuts[i] < ends[bin]; i++) {
            inner_cuts[inner_count++] = cuts[i] - begin;
        }
        sites crowd = sites_part(run, begin, ends[bin]);
        if (crowd.count > 4 + own.count / 8) {
            sort_along(&crowd, measure(&crowd), inner_cuts, inner_count, refinements + 1);
        }
    }
}

/* Returns how many slabs there are: as many as would make the groups about square. */
static int cut_slabs(const sites *run, sites slabs[MAX_SLABS]) {
    size_t groups = (run->count + GROUP_SIZE - 1) / GROUP_SIZE;
    if (groups < 2) {
        return 0;
    }
    extent shape = measure(run);
    size_t count = 2;
    while (count < MAX_SLABS && count < groups &&
           (float)(count * count + count) * shape.breadth < (float)groups * shape.length) {
        count++;
    }
    size_t cuts[MAX_SLABS + 1] = {0};
    for (size_t i = 1; i <= count; i++) {
        cuts[i] = i < count ? groups * i / count * GROUP_SIZE : run->count;
        slabs[i - 1] = sites_part(run, cuts[i - 1], cuts[i]);
    }
    sort_along(run, shape, cuts + 1, (int)count - 1, 0);
    return (int)count;
}

static void group_run(rd_job *job, const sites *run) {
    sites slabs[MAX_SLABS];
    int count = run->count <= TASK_SITES || rd_job_continue(job) ? cut_slabs(run, slabs) : 0;
    for (int i = 0; i < count; i++) {
        group_run(job, &slabs[i]);
    }
}

/* The runs at one depth of the tree. Each has `stride` places, for the slabs that will be cut from
 * it; a place that is not needed holds no sites. */
typedef struct frontier {
    rd_job *job;
    sites runs[MAX_TASKS];
    size_t stride;
} frontier;

static void advance(void *context, size_t index, unsigned worker) {
    (void)worker;
    frontier *tasks = context;
    sites *own = &tasks->runs[index * tasks->stride];
    sites slabs[MAX_SLABS];
    if (tasks->stride == 1) {
        group_run(tasks->job, own);
        return;
    }
    for (size_t i = (size_t)cut_slabs(own, slabs); i-- > 0;) {
        own[i * tasks->stride / MAX_SLABS] = slabs[i];
    }
}

bool sites_group(rd_job *job, const sites *all) {
    if (all->count <= TASK_SITES) {
        group_run(job, all);
        return true;
    }
    frontier tasks = {.job = job, .runs[0] = *all, .stride = 1};
    while (tasks.stride < MAX_TASKS && all->count / tasks.stride > TASK_SITES) {
        tasks.stride *= MAX_SLABS;
    }
    for (size_t count = 1; tasks.stride > 0; count *= MAX_SLABS, tasks.stride /= MAX_SLABS) {
        if (!rd_parallel_for(job, count, advance, &tasks)) {
            return false;
        }
    }
    return true;
}
