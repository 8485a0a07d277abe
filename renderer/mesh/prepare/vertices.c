/* The caller's attributes, in the form that shading reads. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

static float decode(const draft *work, float encoded) {
    if (work->decoded_bytes && encoded >= 0 && encoded <= 1) {
        int step = (int)(encoded * 255 + 0.25F);
        if ((float)step / 255 == encoded) {
            return work->decoded_bytes[step];
        }
    }
    return (float)rd_srgb_decode(greater(encoded, 0));
}

void convert_color(const draft *work, size_t source, float decoded[4], float plain[4]) {
    const rd_mesh_desc *desc = work->desc;
    const float *given = desc->colors + source * (desc->color_alpha ? 4 : 3);
    for (int channel = 0; channel < 3; channel++) {
        plain[channel] = given[channel];
        decoded[channel] = desc->linear_colors ? given[channel] : decode(work, given[channel]);
    }
    decoded[3] = plain[3] = desc->color_alpha ? given[3] : 1;
}

static bool allocate_colors(draft *work, size_t count) {
    const rd_mesh_desc *desc = work->desc;
    rd_mesh *mesh = work->mesh;
    for (int gamma = 0; gamma < 2; gamma++) {
        work->colors[gamma] = gamma > 0 && desc->linear_colors
                                  ? work->colors[0]
                                  : rd_alloc_array(work->job, count, sizeof(float[4]));
        mesh->colors[gamma] = (const float(*)[4])work->colors[gamma];
    }
    for (size_t i = 0; desc->color_alpha && i < desc->vertex_count; i++) {
        mesh->has_alpha |= desc->colors[4 * i + 3] < 1;
    }
    if (!desc->linear_colors && count > 256) {
        work->decoded_bytes = rd_alloc(work->job, sizeof(float[256]));
        if (!work->decoded_bytes) {
            return false;
        }
        for (int step = 0; step < 256; step++) {
            work->decoded_bytes[step] = (float)rd_srgb_decode((float)step / 255);
        }
    }
    return work->colors[0] && work->colors[1];
}

bool allocate_vertices(draft *work, size_t count) {
    rd_mesh *mesh = work->mesh;
    mesh->info.vertex_count = count;
    /* Pairs fill cache lines, and so the block is aligned to them. */
    mesh->vertices = work->vertices =
        rd_alloc_array(work->job, range_count(count, 2), sizeof(vertex[2]));
    mesh->positions = work->positions = rd_alloc_array(work->job, count, sizeof(rd_vec3));
    return work->vertices && work->positions &&
           (!work->desc->colors || allocate_colors(work, count));
}

void copy_vertex(const draft *work, size_t target, size_t source) {
    const rd_mesh_desc *desc = work->desc;
    rd_vec3 position = given_position(desc, source);
    work->positions[target] = position;

    vertex *made = &work->vertices[target];
    *made = (vertex){0};
    rd_vec3 local = vec3_scale(vec3_sub(position, work->mesh->centre), work->inverse_scale);
    if (vec3_extent(local) <= 2) { /* a vertex that nothing uses may lie anywhere */
        store_vector(made->position, local);
    }
    if (desc->normals) {
        store_unit(made->normal, load_vector(desc->normals + 3 * source), 0);
    }
    if (desc->uvs) {
        made->u = desc->uvs[2 * source];
        made->v = desc->uvs[2 * source + 1];
    }
    if (desc->colors) {
        convert_color(work, source, work->colors[RD_GAMMA_SRGB][target],
                      work->colors[RD_GAMMA_NONE][target]);
    }
}

static void copy_range(void *context, size_t begin, size_t end) {
    for (size_t i = begin; i < end; i++) {
        copy_vertex(context, i, i);
    }
}

bool copy_vertices(draft *work) {
    size_t count = work->desc->vertex_count;
    return allocate_vertices(work, count) &&
           for_each_range(work->job, count, GRAIN, copy_range, work);
}
