/* Finds the corners that share a position. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

#include <string.h>

enum { BATCH = 32 }; /* slots that are fetched from memory at the same time */

typedef struct position_table {
    const rd_mesh_desc *desc;
    _Atomic uint32_t *slots; /* a vertex plus 1, or 0 */
    size_t slot_count;
    uint32_t *twins; /* by vertex: the one that stands for all those at its position */
} position_table;

static uint64_t mix(uint64_t hash, double coordinate) {
    uint64_t bits;
    coordinate += 0.0; /* turns -0 into 0 */
    memcpy(&bits, &coordinate, sizeof bits);
    hash ^= bits;
    return (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15U;
}

/* The table's address seeds the hash, so that a file cannot be made to collide. */
static size_t home_slot(const position_table *table, rd_vec3 at) {
    uint64_t hash = mix(mix(mix((uintptr_t)table->slots, at.x), at.y), at.z);
    return (size_t)((hash >> 33) * table->slot_count >> 31);
}

/* Which twin gets the slot is a race, but which vertices are twins is not. */
static uint32_t find_twin(const position_table *table, size_t slot, uint32_t source) {
    rd_vec3 at = given_position(table->desc, source);
    for (;; slot = slot + 1 < table->slot_count ? slot + 1 : 0) {
        uint32_t held = atomic_load_explicit(&table->slots[slot], memory_order_relaxed);
        if (held == 0 && atomic_compare_exchange_strong(&table->slots[slot], &held, source + 1)) {
            return source;
        }
        rd_vec3 other = given_position(table->desc, held - 1);
        if (other.x == at.x && other.y == at.y && other.z == at.z) {
            return held - 1;
        }
    }
}

static void find_twins(void *context, size_t begin, size_t end) {
    const position_table table = *(const position_table *)context;
    for (; begin < end; begin += BATCH) {
        size_t count = end - begin < BATCH ? end - begin : BATCH;
        size_t slots[BATCH];
        for (size_t i = 0; i < count; i++) {
            slots[i] = home_slot(&table, given_position(table.desc, begin + i));
            __builtin_prefetch((const void *)&table.slots[slots[i]]);
        }
        for (size_t i = 0; i < count; i++) {
            table.twins[begin + i] = find_twin(&table, slots[i], (uint32_t)(begin + i));
        }
    }
}

bool link_fans(const draft *work, fans *linked) {
    rd_job *job = work->job;
    size_t vertex_count = work->desc->vertex_count;
    size_t corner_count = 3 * work->mesh->info.primitive_count;
    position_table table = {.desc = work->desc, .slot_count = vertex_count + vertex_count / 2};
    table.slots = rd_alloc_zeroed(job, table.slot_count, sizeof *table.slots);
    table.twins = rd_alloc_array(job, vertex_count, sizeof *table.twins);
    if (!table.slots || !table.twins ||
        !for_each_range(job, vertex_count, 2 * (size_t)GRAIN, find_twins, &table)) {
        return false;
    }
    rd_free(job, (void *)table.slots, table.slot_count * sizeof *table.slots);

    uint32_t *heads = rd_alloc_array(job, vertex_count, sizeof *heads);
    uint32_t *first = rd_alloc_array(job, corner_count, sizeof *first);
    uint32_t *next = rd_alloc_array(job, corner_count, sizeof *next);
    if (!heads || !first || !next) {
        return false;
    }
    memset(heads, 0xff, vertex_count * sizeof *heads);
    for (size_t corner = corner_count; corner-- > 0;) {
        if (corner % (64 * (size_t)GRAIN) == GRAIN && !rd_job_continue(job)) {
            return false;
        }
        uint32_t *head = &heads[table.twins[index_at(work->corners, corner)]];
        next[corner] = *head;
        *head = (uint32_t)corner;
    }
    for (size_t corner = 0; corner < corner_count; corner++) {
        first[corner] = heads[table.twins[index_at(work->corners, corner)]];
    }
    rd_free(job, heads, vertex_count * sizeof *heads);
    rd_free(job, table.twins, vertex_count * sizeof *table.twins);
    *linked = (fans){first, next};
    return true;
}
