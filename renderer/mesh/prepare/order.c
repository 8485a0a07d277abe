/* Puts primitives in an order that makes packets compact: by size, so that a large one does not
 * bloat a packet of small ones, and then by place. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"
#include "renderer/mesh/prepare/slabs.h"

#include <assert.h>
#include <string.h>

static_assert((int)GROUP_SIZE == (int)PACKET_SIZE, "a group becomes a packet");

enum { SIZE_CLASSES = 4, SIZE_SAMPLES = 31 };

typedef struct extent {
    float centre[4];
    float size;
} extent;

typedef struct ordering {
    const draft *work;
    sites all;
    float large; /* the least size that does not belong with the usual ones */
    atomic_bool any_large;
} ordering;

/* Reads `u` as a fourth axis, which makes vector code. */
static inline extent extent_of(const draft *work, size_t number) {
    float at[3][4];
#pragma GCC unroll 3
    for (size_t corner = 0; corner < 3; corner++) {
        memcpy(at[corner], &work->vertices[index_at(work->corners, 3 * number + corner)],
               sizeof at[0]);
    }
    extent found;
    float sides[4];
    for (int axis = 0; axis < 4; axis++) {
        float low = least(at[0][axis], least(at[1][axis], at[2][axis]));
        float high = most(at[0][axis], most(at[1][axis], at[2][axis]));
        found.centre[axis] = (low + high) / 2;
        sides[axis] = high - low;
    }
    found.size = most(sides[0], most(sides[1], sides[2]));
    return found;
}

/* The median of a sample. */
static float usual_size(const draft *work) {
    size_t count = work->mesh->info.primitive_count;
    float sizes[SIZE_SAMPLES];
    for (size_t i = 0; i < SIZE_SAMPLES; i++) {
        float size = extent_of(work, i * count / SIZE_SAMPLES).size;
        size_t place = i;
        for (; place > 0 && sizes[place - 1] > size; place--) {
            sizes[place] = sizes[place - 1];
        }
        sizes[place] = size;
    }
    return sizes[SIZE_SAMPLES / 2];
}

static void place_range(void *context, size_t begin, size_t end) {
    ordering *state = context;
    const draft work = *state->work;
    sites all = state->all;
    float large = state->large;
    int classes = 0;
    for (size_t i = begin; i < end; i++) {
        extent own = extent_of(&work, i);
        all.items[i] = (site){{own.centre[0], own.centre[1], own.centre[2]}, (uint32_t)i};
        all.bins[i] =
            (uint8_t)((own.size > large) + (own.size > 4 * large) + (own.size > 16 * large));
        classes |= all.bins[i];
    }
    if (classes) {
        state->any_large = true;
    }
}

static bool sort_primitives(const draft *work, uint32_t *numbers) {
    size_t count = work->mesh->info.primitive_count;
    ordering state = {.work = work, .large = 4 * usual_size(work)};
    if (!sites_allocate(work->job, &state.all, count) ||
        !for_each_range(work->job, count, GRAIN, place_range, &state)) {
        return false;
    }
    uint32_t ends[SIZE_CLASSES] = {(uint32_t)count};
    if (state.any_large) {
        sites_sort(&state.all, SIZE_CLASSES, ends);
    }
    /* What does not fill a packet moves up a class. */
    for (size_t size = 0, begin = 0; begin < count; size++) {
        size_t end = ends[size] < count ? ends[size] / PACKET_SIZE * PACKET_SIZE : count;
        sites class = sites_part(&state.all, begin, end);
        if (!sites_group(work->job, &class)) {
            return false;
        }
        begin = end;
    }
    for (size_t i = 0; i < count; i++) {
        numbers[i] = state.all.items[i].number;
    }
    sites_free(work->job, &state.all);
    return true;
}

bool order_primitives(draft *work) {
    rd_mesh *mesh = work->mesh;
    size_t count = mesh->info.primitive_count;
    mesh->packet_count = range_count(count, PACKET_SIZE);
    uint32_t *numbers =
        rd_alloc_array(work->job, mesh->packet_count, sizeof(uint32_t[PACKET_SIZE]));
    if (!numbers || (count > PACKET_SIZE && !sort_primitives(work, numbers))) {
        return false;
    }
    for (size_t i = 0; count <= PACKET_SIZE && i < count; i++) {
        numbers[i] = (uint32_t)i;
    }
    for (size_t i = count; i % PACKET_SIZE != 0; i++) {
        numbers[i] = numbers[count - 1];
    }
    mesh->numbers = numbers;
    return true;
}
