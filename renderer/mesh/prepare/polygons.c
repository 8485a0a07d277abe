/* Polygons: their triangles, and what flat shading needs of each as a whole. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"
#include "renderer/mesh/prepare/ears.h"

typedef struct cutting {
    const draft *work;
    polygon *polygons;
    uint32_t *polygon_of;
} cutting;

bool find_polygons(draft *work) {
    const uint32_t *sizes = work->desc->polygon_sizes;
    size_t count = work->desc->polygon_count;
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        total += sizes[i];
    }
    work->face_count = count;
    work->mesh->info.primitive_count = total - 2 * count;
    if (total == 3 * count) {
        return true;
    }
    work->polygon_starts = rd_alloc_array(work->job, count + 1, sizeof(uint32_t));
    if (!work->polygon_starts) {
        return false;
    }
    work->polygon_starts[0] = 0;
    for (size_t i = 0; i < count; i++) {
        work->polygon_starts[i + 1] = work->polygon_starts[i] + sizes[i];
    }
    return true;
}

/* Drops the axis that the polygon faces most, which keeps corners on a line exactly on it. */
static point2 flatten(rd_vec3 at, const float normal[3]) {
    float x = fabsf(normal[0]);
    float y = fabsf(normal[1]);
    float z = fabsf(normal[2]);
    if (z >= x && z >= y) {
        return (point2){at.x, normal[2] < 0 ? -at.y : at.y};
    }
    return x >= y ? (point2){at.y, normal[0] < 0 ? -at.z : at.z}
                  : (point2){at.z, normal[1] < 0 ? -at.x : at.x};
}

static bool is_convex(const point2 *outline, uint32_t count) {
    point2 a = outline[count - 2];
    point2 b = outline[count - 1];
    for (uint32_t i = 0; i < count; i++) {
        point2 c = outline[i];
        if ((b.x - a.x) * (c.y - b.y) <= (b.y - a.y) * (c.x - b.x)) {
            return false;
        }
        a = b;
        b = c;
    }
    return true;
}

/* A convex polygon becomes a fan from its first corner, as in every other program. */
static bool triangulate(const draft *work, size_t number, point2 *outline, uint32_t *triangles) {
    const rd_mesh_desc *desc = work->desc;
    size_t start = work->polygon_starts[number];
    uint32_t count = desc->polygon_sizes[number];
    rd_vec3 origin = given_position(desc, index_at(desc->indices, start));
    for (size_t i = 0; i < count; i++) {
        rd_vec3 at = given_position(desc, index_at(desc->indices, start + i));
        outline[i] = flatten(edge_between(work, origin, at), work->faces[number].normal);
    }
    if (count == 3 || is_convex(outline, count)) {
        for (uint32_t i = 0; i < count - 2; i++) {
            uint32_t *triangle = triangles + 3 * (size_t)i;
            triangle[0] = 0;
            triangle[1] = i + 1;
            triangle[2] = i + 2;
        }
    } else if (!clip_ears(work->job, outline, count, triangles)) {
        return false;
    }
    for (size_t i = 0; i < 3 * (size_t)(count - 2); i++) {
        triangles[i] = index_at(desc->indices, start + triangles[i]);
    }
    return true;
}

static polygon summarise(const draft *work, size_t number, const uint32_t *triangles) {
    const rd_mesh_desc *desc = work->desc;
    uint32_t count = desc->polygon_sizes[number];
    rd_vec3 moment = {0, 0, 0};
    double weight = 0;
    for (size_t i = 0; i < count - 2; i++) {
        rd_vec3 at[3];
        for (size_t corner = 0; corner < 3; corner++) {
            rd_vec3 position = given_position(desc, triangles[3 * i + corner]);
            at[corner] = edge_between(work, work->mesh->centre, position);
        }
        rd_vec3 cross = vec3_cross(vec3_sub(at[1], at[0]), vec3_sub(at[2], at[0]));
        double area = vec3_length(cross) + 1e-200;
        moment = vec3_add(moment, vec3_scale(vec3_add(at[0], vec3_add(at[1], at[2])), area));
        weight += 3 * area;
    }
    polygon whole = {0};
    store_vector(whole.centroid, vec3_scale(moment, 1 / weight));
    store_vector(whole.normal, load_vector(work->faces[number].normal));

    double sums[2][4] = {{0}};
    for (size_t i = 0; i < count; i++) {
        float color[2][4] = {{1, 1, 1, 1}, {1, 1, 1, 1}};
        if (desc->colors) {
            convert_color(work, index_at(desc->indices, work->polygon_starts[number] + i),
                          color[RD_GAMMA_SRGB], color[RD_GAMMA_NONE]);
        }
        for (int j = 0; j < 8; j++) {
            sums[j / 4][j % 4] += color[j / 4][j % 4];
        }
    }
    for (int j = 0; j < 8; j++) {
        whole.color[j / 4][j % 4] = (float)(sums[j / 4][j % 4] / count);
    }
    return whole;
}

static void cut_range(void *context, size_t begin, size_t end) {
    const cutting *state = context;
    const draft *work = state->work;
    const uint32_t *sizes = work->desc->polygon_sizes;
    size_t largest = 0;
    for (size_t number = begin; number < end; number++) {
        largest = sizes[number] > largest ? sizes[number] : largest;
    }
    point2 *outline = rd_alloc_array(work->job, largest, sizeof *outline);
    for (size_t number = begin; outline && number < end; number++) {
        size_t first = work->polygon_starts[number] - 2 * number;
        uint32_t *triangles = work->own_corners + 3 * first;
        if (!triangulate(work, number, outline, triangles)) {
            break;
        }
        state->polygons[number] = summarise(work, number, triangles);
        for (size_t i = 0; i < sizes[number] - 2; i++) {
            state->polygon_of[first + i] = (uint32_t)number;
        }
    }
    rd_free(work->job, outline, largest * sizeof *outline);
}

bool cut_polygons(draft *work) {
    rd_job *job = work->job;
    rd_mesh *mesh = work->mesh;
    size_t count = mesh->info.primitive_count;
    cutting state = {work, rd_alloc_array(job, work->face_count, sizeof(polygon)),
                     rd_alloc_array(job, count, sizeof(uint32_t))};
    work->corners = work->own_corners = rd_alloc_array(job, count, sizeof(uint32_t[3]));
    mesh->polygons = state.polygons;
    mesh->polygon_of = state.polygon_of;
    return state.polygons && state.polygon_of && work->corners &&
           for_each_range(job, work->face_count, GRAIN / 4, cut_range, &state);
}
