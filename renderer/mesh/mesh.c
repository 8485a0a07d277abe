/* Takes a mesh through the stages in prepare/. */
#include "renderer/mesh/prepare/draft.h"

/* Lines and points become primitives of three corners by repeating their last. */
static bool widen_primitives(draft *work, size_t corner_count) {
    size_t count = work->mesh->info.primitive_count;
    work->corners = work->own_corners = rd_alloc_array(work->job, count, sizeof(uint32_t[3]));
    if (!work->corners) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t *corners = work->own_corners + 3 * i;
        corners[0] = index_at(work->desc->indices, corner_count * i);
        corners[1] = corners[2] = index_at(work->desc->indices, corner_count * (i + 1) - 1);
    }
    return true;
}

static bool prepare_loose(draft *work, size_t corner_count) {
    return measure_bounds(work) && widen_primitives(work, corner_count) && copy_vertices(work);
}

static bool prepare_surface(draft *work) {
    const rd_mesh_desc *desc = work->desc;
    bool polygons = work->polygon_starts != NULL;
    if (!measure_bounds(work) || ((polygons || !desc->normals) && !measure_faces(work)) ||
        (polygons && !cut_polygons(work))) {
        return false;
    }
    if (desc->normals) {
        return copy_vertices(work);
    }
    return desc->weld ? weld_and_crease(work) : copy_vertices(work) && sum_normals(work);
}

static bool prepare(draft *work, size_t corner_count) {
    rd_job *job = work->job;
    if (!(corner_count == 3 ? prepare_surface(work) : prepare_loose(work, corner_count))) {
        return false;
    }
    rd_free(job, work->faces, work->face_count * sizeof *work->faces);
    rd_free(job, work->polygon_starts, (work->face_count + 1) * sizeof(uint32_t));
    rd_free(job, work->decoded_bytes, sizeof(float[256]));
    return order_primitives(work) && fill_packets(work);
}

const rd_mesh *rd_mesh_create(rd_job *job, const rd_mesh_desc *desc) {
    static const size_t corner_counts[] = {[RD_TRIANGLES] = 3, [RD_LINES] = 2, [RD_POINTS] = 1};
    size_t corner_count = corner_counts[desc->primitive];
    size_t index_count = desc->indices ? desc->index_count : desc->vertex_count;
    bool surface = desc->primitive == RD_TRIANGLES;

    /* Corners are numbered in 32 bits. A mesh with more fails as one that no budget could hold. */
    bool too_large = index_count >= NOTHING / (desc->polygon_sizes ? 3 : 1);
    rd_mesh *mesh = rd_alloc_zeroed(job, too_large ? SIZE_MAX : 1, sizeof *mesh);
    if (!mesh) {
        return NULL;
    }
    mesh->info = (rd_mesh_info){.primitive = desc->primitive,
                                .primitive_count = index_count / corner_count,
                                .has_normals = surface || desc->normals,
                                .has_colors = desc->colors != NULL,
                                .has_uvs = desc->uvs != NULL};
    mesh->owner = job;
    mesh->scale = 1;
    mesh->normals_given = desc->normals != NULL;

    draft work = {.job = job, .desc = desc, .mesh = mesh, .corners = desc->indices};
    work.face_count = mesh->info.primitive_count;
    if (surface && desc->polygon_sizes && !find_polygons(&work)) {
        return NULL;
    }
    return mesh->info.primitive_count == 0 || prepare(&work, corner_count) ? mesh : NULL;
}

rd_mesh_info rd_mesh_describe(const rd_mesh *mesh) {
    return mesh->info;
}
