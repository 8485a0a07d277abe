#include "protocol/import/reader/tidy.h"

#include "protocol/import/numbers.h"

static bool positions_usable(const rd_mesh_desc *mesh, size_t first, size_t count) {
    return mesh->positions ? doubles_usable(mesh->positions + 3 * first, 3 * count)
                           : floats_usable(mesh->float_positions + 3 * first, 3 * count);
}

static size_t color_channels(const rd_mesh_desc *mesh) {
    return mesh->color_alpha ? 4 : 3;
}

static const void *gather(reader *reader, const void *array, size_t size, const list *kept) {
    if (!array) {
        return NULL;
    }
    const uint32_t *vertices = kept->items;
    char *gathered = reader_alloc(reader, kept->count, size);
    for (size_t i = 0; i < kept->count; i++) {
        memcpy(gathered + i * size, (const char *)array + vertices[i] * size, size);
    }
    return gathered;
}

/* A stray vertex would widen the bounds, and primitives that share one large array would each
 * send all of it. */
static void drop_unused_vertices(reader *reader, rd_mesh_desc *mesh) {
    uint32_t *indices = (uint32_t *)mesh->indices;
    uint32_t first = UINT32_MAX;
    for (size_t i = 0; i < mesh->index_count; i++) {
        first = indices[i] < first ? indices[i] : first;
    }
    size_t span = (size_t)largest_index(indices, mesh->index_count) - first + 1;
    uint32_t *places = reader_alloc_zeroed(reader, span, sizeof *places);
    size_t used = 0;
    for (size_t i = 0; i < mesh->index_count; i++) {
        used += !places[indices[i] - first];
        places[indices[i] - first] = 1;
    }
    if (used < mesh->vertex_count) {
        list kept = {0};
        for (uint32_t i = 0; i < span; i++) {
            if (places[i]) {
                places[i] = (uint32_t)kept.count;
                list_add_index(reader, &kept, first + i);
            }
        }
        for (size_t i = 0; i < mesh->index_count; i++) {
            indices[i] = places[indices[i] - first];
        }
        mesh->positions = gather(reader, mesh->positions, 3 * sizeof(double), &kept);
        mesh->float_positions = gather(reader, mesh->float_positions, 3 * sizeof(float), &kept);
        mesh->normals = gather(reader, mesh->normals, 3 * sizeof(float), &kept);
        mesh->uvs = gather(reader, mesh->uvs, 2 * sizeof(float), &kept);
        mesh->colors = gather(reader, mesh->colors, color_channels(mesh) * sizeof(float), &kept);
        mesh->vertex_count = used;
        list_free(reader, &kept);
    }
    reader_free(reader, places);
}

static void drop_unusable_primitives(reader *reader, rd_mesh_desc *mesh) {
    uint32_t *indices = (uint32_t *)mesh->indices;
    uint32_t *sizes = (uint32_t *)mesh->polygon_sizes;
    if (!indices) {
        mesh->index_count = mesh->vertex_count;
        mesh->indices = indices = reader_alloc(reader, mesh->index_count, sizeof *indices);
        for (uint32_t i = 0; i < mesh->index_count; i++) {
            indices[i] = i;
        }
    }
    size_t kept = 0;
    size_t kept_corners = 0;
    for (size_t at = 0, primitive = 0; at < mesh->index_count; primitive++) {
        size_t corners = sizes ? sizes[primitive] : primitive_corners(mesh->primitive);
        bool usable = true;
        for (size_t i = 0; i < corners; i++) {
            usable &= positions_usable(mesh, indices[at + i], 1);
        }
        if (usable) {
            memmove(indices + kept_corners, indices + at, corners * sizeof *indices);
            kept_corners += corners;
            if (sizes) {
                sizes[kept++] = (uint32_t)corners;
            }
        }
        at += corners;
    }
    mesh->index_count = kept_corners;
    mesh->polygon_count = kept;
}

static const float *keep_if_usable(reader *reader, const float *values, size_t count,
                                   const char *what) {
    if (values && !floats_usable(values, count)) {
        warnings_add(&reader->result.warnings, "dropped %s that are not finite", what);
        return NULL;
    }
    return values;
}

/* Some writers fill the normals with zeros, where they have none. A few zeros are left alone: they
 * belong to degenerate faces. */
static bool has_real_normals(const rd_mesh_desc *mesh) {
    size_t zeros = 0;
    for (const float *n = mesh->normals; n < mesh->normals + 3 * mesh->vertex_count; n += 3) {
        zeros += n[0] == 0 && n[1] == 0 && n[2] == 0;
    }
    return zeros * 20 <= mesh->vertex_count;
}

static void tidy_attributes(reader *reader, rd_mesh_desc *mesh) {
    size_t color_count = mesh->vertex_count * color_channels(mesh);
    mesh->normals = keep_if_usable(reader, mesh->normals, mesh->vertex_count * 3, "normals");
    mesh->uvs = keep_if_usable(reader, mesh->uvs, mesh->vertex_count * 2, "texture coordinates");
    mesh->colors = keep_if_usable(reader, mesh->colors, color_count, "vertex colours");
    if (mesh->normals && !has_real_normals(mesh)) {
        mesh->normals = NULL;
    }
    float *colors = (float *)mesh->colors;
    for (size_t i = 0; colors && i < color_count; i++) {
        colors[i] = clamp_unit(colors[i]);
    }
    mesh->color_alpha &= colors != NULL;
}

bool tidy_mesh(reader *reader, rd_mesh_desc *mesh) {
    if (mesh->polygon_sizes && mesh->index_count == 3 * mesh->polygon_count) {
        mesh->polygon_sizes = NULL;
    }
    size_t *corners = mesh->indices ? &mesh->index_count : &mesh->vertex_count;
    if (!mesh->polygon_sizes) {
        mesh->polygon_count = 0;
        *corners -= *corners % primitive_corners(mesh->primitive);
    }
    if (*corners == 0) {
        return false;
    }
    if (mesh->indices) {
        uint32_t largest = largest_index(mesh->indices, mesh->index_count);
        if (largest >= mesh->vertex_count) {
            reader_reject(reader, "refers to vertex %u, counted from 0, of a mesh that has %zu",
                          largest, mesh->vertex_count);
        }
        drop_unused_vertices(reader, mesh);
    }
    if (!positions_usable(mesh, 0, mesh->vertex_count)) {
        warnings_add(&reader->result.warnings, "dropped geometry whose positions are not finite");
        drop_unusable_primitives(reader, mesh);
        if (mesh->index_count == 0) {
            return false;
        }
        drop_unused_vertices(reader, mesh);
    }
    tidy_attributes(reader, mesh);
    return true;
}
