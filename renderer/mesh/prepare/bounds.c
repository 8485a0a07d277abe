/* The box of the vertices in use, and the mesh units that follow from it. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

#include <float.h>

enum { BOUNDS_GRAIN = 8 * GRAIN };

static const rd_box EMPTY_BOX = {{DBL_MAX, DBL_MAX, DBL_MAX}, {-DBL_MAX, -DBL_MAX, -DBL_MAX}};

typedef struct survey {
    const rd_mesh_desc *desc;
    atomic_bool *used; /* NULL: all are */
    rd_box *boxes;     /* by range */
} survey;

static void mark_used(void *context, size_t begin, size_t end) {
    const survey *work = context;
    const uint32_t *indices = work->desc->indices;
    atomic_bool *used = work->used;
    for (size_t i = begin; i < end; i++) {
        atomic_store_explicit(&used[indices[i]], true, memory_order_relaxed);
    }
}

static void measure_range(void *context, size_t begin, size_t end) {
    const survey *work = context;
    rd_box box = EMPTY_BOX;
    for (size_t i = begin; i < end; i++) {
        if (!work->used || atomic_load_explicit(&work->used[i], memory_order_relaxed)) {
            rd_vec3 position = given_position(work->desc, i);
            box = (rd_box){vec3_min(box.min, position), vec3_max(box.max, position)};
        }
    }
    work->boxes[begin / BOUNDS_GRAIN] = box;
}

static size_t indices_in_use(const draft *work) {
    size_t count = work->mesh->info.primitive_count;
    rd_primitive primitive = work->desc->primitive;
    if (primitive == RD_TRIANGLES) {
        return polygon_start(work, work->face_count);
    }
    return primitive == RD_LINES ? 2 * count : count;
}

static void choose_units(draft *work, rd_box box) {
    rd_mesh *mesh = work->mesh;
    mesh->info.bounds = box;
    mesh->centre = vec3_add(vec3_scale(box.min, 0.5), vec3_scale(box.max, 0.5));
    double reach = greater(vec3_extent(vec3_sub(box.max, mesh->centre)),
                           vec3_extent(vec3_sub(box.min, mesh->centre)));
    int exponent = 0;
    if (frexp(reach, &exponent) == 0.5) {
        exponent--;
    }
    /* The scale and twice its inverse must both be finite. */
    mesh->scale = ldexp(1, exponent < -1022 ? -1022 : exponent > 1023 ? 1023 : exponent);
    work->inverse_scale = 1 / mesh->scale;
}

bool measure_bounds(draft *work) {
    rd_job *job = work->job;
    size_t index_count = indices_in_use(work);
    size_t count = work->desc->indices ? work->desc->vertex_count : index_count;
    size_t ranges = range_count(count, BOUNDS_GRAIN);
    survey state = {.desc = work->desc, .boxes = rd_alloc_array(job, ranges, sizeof(rd_box))};
    if (work->desc->indices) {
        state.used = rd_alloc_zeroed(job, count, sizeof *state.used);
        /* Threads that mark a small mesh would only fight over its cache lines. */
        if (!state.used || !for_each_range(job, index_count, 128 * GRAIN, mark_used, &state)) {
            return false;
        }
    }
    if (!state.boxes || !for_each_range(job, count, BOUNDS_GRAIN, measure_range, &state)) {
        return false;
    }
    rd_box box = EMPTY_BOX;
    for (size_t i = 0; i < ranges; i++) {
        box.min = vec3_min(box.min, state.boxes[i].min);
        box.max = vec3_max(box.max, state.boxes[i].max);
    }
    choose_units(work, box);
    rd_free(job, state.used, count * sizeof *state.used);
    rd_free(job, state.boxes, ranges * sizeof(rd_box));
    return true;
}
