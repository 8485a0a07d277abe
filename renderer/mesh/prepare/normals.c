/* The normals of faces, and of vertices as the sum of their faces'. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

#include <float.h>

/* By Newell's sum, about the first corner. */
static inline face measure_face(const draft *work, size_t start, size_t count) {
    const rd_mesh_desc *desc = work->desc;
    rd_vec3 origin = given_position(desc, index_at(desc->indices, start));
    rd_vec3 before =
        edge_between(work, origin, given_position(desc, index_at(desc->indices, start + 1)));
    rd_vec3 sum = {0, 0, 0};
    double reach = vec3_dot(before, before);
    for (size_t i = 2; i < count; i++) {
        rd_vec3 edge =
            edge_between(work, origin, given_position(desc, index_at(desc->indices, start + i)));
        sum = vec3_add(sum, vec3_cross(before, edge));
        reach = greater(reach, vec3_dot(edge, edge));
        before = edge;
    }
    /* Corners on a line leave only rounding errors, which point anywhere. */
    double length = vec3_length(sum);
    if (!(length > 1e-13 * reach)) {
        return (face){0};
    }
    sum = vec3_scale(sum, 1 / length);
    return (face){{(float)sum.x, (float)sum.y, (float)sum.z}, (float)(length / 2) + FLT_MIN};
}

__attribute__((flatten)) static void measure_range(void *context, size_t begin, size_t end) {
    const draft *work = context;
    const uint32_t *starts = work->polygon_starts;
    for (size_t i = begin; i < end; i++) {
        work->faces[i] = starts ? measure_face(work, starts[i], starts[i + 1] - starts[i])
                                : measure_face(work, 3 * i, 3);
    }
}

bool measure_faces(draft *work) {
    work->faces = rd_alloc_array(work->job, work->face_count, sizeof *work->faces);
    return work->faces && for_each_range(work->job, work->face_count, GRAIN, measure_range, work);
}

typedef struct normal_sum {
    rd_vec3 sum;
    size_t faces_seen; /* so that a polygon that comes back to a vertex counts once */
} normal_sum;

typedef struct vertex_use {
    uint32_t own, face;
} vertex_use;

/* Reads all the faces, in order, for the vertices in its range: so no two tasks write to one sum,
 * and no sum depends on how the vertices were shared out. Whether a corner is its own may be a coin
 * toss, so it first lists those that are, without a branch. */
static void sum_range(void *context, size_t begin, size_t end) {
    const draft work = *(const draft *)context;
    const uint32_t *indices = work.desc->indices;
    size_t count = end - begin;
    normal_sum *sums = rd_alloc_zeroed(work.job, count, sizeof *sums);
    size_t corner_count = polygon_start(&work, work.face_count);
    if (!sums) {
        return;
    }
    for (size_t i = 0, number = 0; i < corner_count;) {
        if (i % (256 * (size_t)GRAIN) == 0 && i > 0 && !rd_job_continue(work.job)) {
            return;
        }
        vertex_use uses[GRAIN / 4];
        size_t found = 0;
        for (size_t stop = i + GRAIN / 4; i < stop && i < corner_count; i++) {
            number = work.polygon_starts ? number + (i == work.polygon_starts[number + 1]) : i / 3;
            uint32_t own = index_at(indices, i) - (uint32_t)begin;
            uses[found] = (vertex_use){own, (uint32_t)number};
            found += own < count;
        }
        for (const vertex_use *use = uses; use < uses + found; use++) {
            normal_sum *own = &sums[use->own];
            if (own->faces_seen <= use->face) {
                rd_vec3 normal = load_vector(work.faces[use->face].normal);
                *own = (normal_sum){vec3_add(own->sum, normal), (size_t)use->face + 1};
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        store_unit(work.vertices[begin + i].normal, sums[i].sum, 1e-6);
    }
    rd_free(work.job, sums, count * sizeof *sums);
}

bool sum_normals(draft *work) {
    size_t count = work->desc->vertex_count;
    size_t share = range_count(count, rd_job_workers(work->job));
    return for_each_range(work->job, count, share > GRAIN ? share : GRAIN, sum_range, work);
}
