/* Counts memory against a limit, and keeps large spans for reuse: faulting in the pages of a fresh
 * image costs more than drawing it. */
#include "renderer/base/budget.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MAPPED_FROM_BYTES = 32 << 10,

    HUGE_PAGE_BYTES = 2 << 20,
    MAX_SPARE_BYTES = 256 << 20,
    MAX_SPARES = 256,
};

struct rd_budget {
    rd_budget_desc desc;
    pthread_mutex_t lock;
    atomic_size_t used; /* used + spare_bytes never passes the limit */
    size_t peak_used;   /* spares never pass twice this, so a light load stays small */
    size_t spare_bytes, spare_limit, spare_count;
    span spares[MAX_SPARES]; /* oldest first */
};

rd_budget *rd_budget_create(const rd_budget_desc *desc) {
    rd_budget *budget = calloc(1, sizeof *budget);
    if (!budget) {
        return NULL;
    }
    budget->desc = *desc;
    if (desc->limit_bytes == 0 || desc->limit_bytes > SIZE_MAX / 4) {
        budget->desc.limit_bytes = SIZE_MAX / 4;
    }
    size_t half = budget->desc.limit_bytes / 2;
    budget->spare_limit = half < MAX_SPARE_BYTES ? half : MAX_SPARE_BYTES;
    pthread_mutex_init(&budget->lock, NULL);
    return budget;
}

static span remove_spare(rd_budget *budget, size_t index) {
    span spare = budget->spares[index];
    budget->spare_bytes -= spare.bytes;
    budget->spare_count--;
    memmove(&budget->spares[index], &budget->spares[index + 1],
            (budget->spare_count - index) * sizeof spare);
    return spare;
}

static void trim_spares(rd_budget *budget, size_t most_bytes) {
    while (budget->spare_bytes > most_bytes || budget->spare_count == MAX_SPARES) {
        span oldest = remove_spare(budget, 0);
        munmap(oldest.start, oldest.bytes);
    }
}

void rd_budget_destroy(rd_budget *budget) {
    if (budget) {
        trim_spares(budget, 0);
        pthread_mutex_destroy(&budget->lock);
        free(budget);
    }
}

size_t rd_budget_used(const rd_budget *budget) {
    return budget->used;
}

size_t rd_budget_limit(const rd_budget *budget) {
    return budget->desc.limit_bytes;
}

bool budget_injects_failure(const rd_budget *budget) {
    return budget->desc.should_fail && budget->desc.should_fail(budget->desc.context);
}

bool budget_charge(rd_budget *budget, size_t bytes) {
    for (;;) {
        pthread_mutex_lock(&budget->lock);
        size_t room = budget->desc.limit_bytes - budget->used;
        if (bytes <= room) {
            budget->used += bytes;
            trim_spares(budget, room - bytes);
        }
        pthread_mutex_unlock(&budget->lock);
        if (bytes <= room) {
            return true;
        }
        if (!budget->desc.reclaim || !budget->desc.reclaim(budget->desc.context, bytes - room)) {
            return false;
        }
    }
}

void budget_refund(rd_budget *budget, size_t bytes) {
    budget->used -= bytes;
}

static bool is_mapped(size_t bytes) {
    return !MEMORY_IS_WATCHED && bytes >= MAPPED_FROM_BYTES;
}

static bool may_be_kept(const rd_budget *budget, size_t bytes) {
    return bytes <= budget->spare_limit / 2;
}

/* Sizes that could be kept go up in sixteenths, so that like requests find each other's spares. */
size_t budget_rounded(size_t bytes) {
    if (!is_mapped(bytes)) {
        return bytes;
    }
    size_t step = (size_t)sysconf(_SC_PAGESIZE);
    while (step * 32 <= bytes && step < HUGE_PAGE_BYTES) {
        step *= 2;
    }
    return (bytes + step - 1) / step * step;
}

/* The tightest fit, and of those the one most likely to be still in cache. */
static span take_spare(rd_budget *budget, size_t bytes) {
    span found = {0};
    pthread_mutex_lock(&budget->lock);
    size_t best = MAX_SPARES;
    size_t best_bytes = bytes + bytes / 4;
    for (size_t i = 0; i < budget->spare_count; i++) {
        if (budget->spares[i].bytes >= bytes && budget->spares[i].bytes <= best_bytes) {
            best = i;
            best_bytes = budget->spares[i].bytes;
        }
    }
    if (best < MAX_SPARES) {
        found = remove_spare(budget, best);
        budget->used += found.bytes;
    }
    pthread_mutex_unlock(&budget->lock);
    return found;
}

static void *allocate(size_t bytes) {
    void *start = NULL;
    if (!is_mapped(bytes)) {
        return posix_memalign(&start, CACHE_LINE, bytes) == 0 ? start : NULL;
    }
    start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
        return NULL;
    }
    if (bytes >= HUGE_PAGE_BYTES) {
        madvise(start, bytes, MADV_HUGEPAGE);
    }
    return start;
}

span budget_take(rd_budget *budget, size_t bytes) {
    bytes = budget_rounded(bytes);
    if (!may_be_kept(budget, bytes)) { /* work on this scale is better served by a lower peak */
        pthread_mutex_lock(&budget->lock);
        trim_spares(budget, 0);
        pthread_mutex_unlock(&budget->lock);
    }
    span memory = is_mapped(bytes) ? take_spare(budget, bytes) : (span){0};
    if (!memory.start && budget_charge(budget, bytes)) {
        memory = (span){allocate(bytes), bytes};
        if (!memory.start) {
            budget_refund(budget, bytes);
        }
    }
    return memory;
}

void budget_give_back(rd_budget *budget, span memory) {
    if (!is_mapped(memory.bytes)) {
        free(memory.start);
        budget_refund(budget, memory.bytes);
    } else if (!may_be_kept(budget, memory.bytes)) {
        munmap(memory.start, memory.bytes);
        budget_refund(budget, memory.bytes);
    } else {
        pthread_mutex_lock(&budget->lock);
        budget->peak_used = budget->used > budget->peak_used ? budget->used : budget->peak_used;
        size_t most = 2 * budget->peak_used < budget->spare_limit ? 2 * budget->peak_used
                                                                  : budget->spare_limit;
        trim_spares(budget, most - memory.bytes);
        budget->spares[budget->spare_count++] = memory;
        budget->spare_bytes += memory.bytes;
        budget_refund(budget, memory.bytes);
        pthread_mutex_unlock(&budget->lock);
    }
}
