/* The normals of faces, and of vertices as the sum of their faces'. */
#include "renderer/mesh/prepare/draft.h"
#include "renderer/mesh/ranges.h"

#include <float.h>

static void measure_range(void *context, size_t begin, size_t end) {
    const draft *work = context;
    const rd_mesh_desc *desc = work->desc;
    for (size_t number = begin; number < end; number++) {
        size_t start = polygon_start(work, number);
        size_t stop = polygon_start(work, number + 1);
        rd_vec3 origin = given_position(desc, index_at(desc->indices, start));
        rd_vec3 before =
            edge_between(work, origin, given_position(desc, index_at(desc->indices, start + 1)));
        rd_vec3 sum = {0, 0, 0};
        double reach = vec3_dot(before, before);
        for (size_t i = start + 2; i < stop; i++) {
            rd_vec3 edge =
                edge_between(work, origin, given_position(desc, index_at(desc->indices, i)));
            sum = vec3_add(sum, vec3_cross(before, edge));
            reach = greater(reach, vec3_dot(edge, edge));
            before = edge;
        }
        /* Corners on a line leave only rounding errors, which point anywhere. */
        double length = vec3_length(sum);
        face *made = &work->faces[number];
        *made = (face){0};
        if (length > 1e-13 * reach) {
            store_vector(made->normal, vec3_scale(sum, 1 / length));
            made->area = (float)greater(length / 2, FLT_MIN);
        }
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

/* Reads all the faces, in order, for the vertices in its range: so no two tasks write to one sum,
 * and no sum depends on how the vertices were shared out. */
static void sum_range(void *context, size_t begin, size_t end) {
    const draft *work = context;
    const uint32_t *indices = work->desc->indices;
    size_t count = end - begin;
    normal_sum *sums = rd_alloc_zeroed(work->job, count, sizeof *sums);
    if (!sums) {
        return;
    }
    for (size_t number = 0, i = 0; number < work->face_count; number++) {
        if (number % (64 * (size_t)GRAIN) == 0 && number > 0 && !rd_job_continue(work->job)) {
            return;
        }
        for (size_t stop = polygon_start(work, number + 1); i < stop; i++) {
            size_t own = index_at(indices, i) - begin;
            if (own < count && sums[own].faces_seen <= number) {
                rd_vec3 normal = load_vector(work->faces[number].normal);
                sums[own] = (normal_sum){vec3_add(sums[own].sum, normal), number + 1};
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        store_unit(work->vertices[begin + i].normal, sums[i].sum, 1e-6);
    }
    rd_free(work->job, sums, count * sizeof *sums);
}

bool sum_normals(draft *work) {
    size_t count = work->desc->vertex_count;
    size_t share = range_count(count, rd_job_workers(work->job));
    return for_each_range(work->job, count, share > GRAIN ? share : GRAIN, sum_range, work);
}
