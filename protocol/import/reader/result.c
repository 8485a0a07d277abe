#include "protocol/import/reader/result.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/tidy.h"

#include <inttypes.h>

enum { MAX_NODE_DEPTH = 1024, MAX_NODES = 1 << 24 };

uint32_t result_add_texture(reader *reader, rd_texture_desc texture) {
    *(rd_texture_desc *)list_add(reader, &reader->textures, 1, sizeof texture) = texture;
    return ++reader->result.texture_count;
}

rd_texture_desc result_texture(const reader *reader, uint32_t texture) {
    return ((const rd_texture_desc *)reader->textures.items)[texture - 1];
}

uint32_t result_add_material(reader *reader, const wire_material *material) {
    *(wire_material *)list_add(reader, &reader->materials, 1, sizeof *material) = *material;
    return ++reader->result.material_count;
}

const wire_material *result_material(const reader *reader, uint32_t material) {
    return (wire_material *)reader->materials.items + material - 1;
}

uint32_t result_add_mesh(reader *reader, rd_mesh_desc mesh) {
    if (mesh.vertex_count >= UINT32_MAX || mesh.index_count >= UINT32_MAX) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "a mesh has 2^32 vertices or corners, or more; split it");
    }
    if (!tidy_mesh(reader, &mesh)) {
        return 0;
    }
    *(rd_mesh_desc *)list_add(reader, &reader->meshes, 1, sizeof mesh) = mesh;
    return ++reader->result.mesh_count;
}

static uint64_t count_primitives(const rd_mesh_desc *mesh) {
    size_t corners = mesh->indices ? mesh->index_count : mesh->vertex_count;
    return mesh->polygon_sizes ? corners - 2 * mesh->polygon_count
                               : corners / primitive_corners(mesh->primitive);
}

void result_add_part(reader *reader, uint32_t mesh, uint32_t material,
                     const rd_transform *transform) {
    if (mesh == 0) {
        return;
    }
    if (transform && !transform_usable(transform)) {
        warnings_add(&reader->result.warnings, "dropped a part whose placement is not finite");
        return;
    }
    uint64_t limit = reader->request.max_triangles;
    reader->placed_primitives += count_primitives((rd_mesh_desc *)reader->meshes.items + mesh - 1);
    if (limit > 0 && reader->placed_primitives > limit) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "the model has more than %" PRIu64
                    " triangles, instances counted, which is the limit (--max-triangles)",
                    limit);
    }
    *(wire_part *)list_add(reader, &reader->parts, 1, sizeof(wire_part)) =
        (wire_part){mesh, material, transform ? *transform : rd_transform_identity()};
    reader->result.part_count++;
}

void result_add_parts(reader *reader, const list *pieces, const rd_transform *transform) {
    const piece *items = pieces->items;
    for (size_t i = 0; i < pieces->count; i++) {
        result_add_part(reader, items[i].mesh, items[i].material, transform);
    }
}

void result_visit_node(reader *reader, unsigned depth) {
    if (depth > MAX_NODE_DEPTH) {
        reader_reject(reader, "has a node that contains itself, or nodes nested over %d deep",
                      MAX_NODE_DEPTH);
    }
    if (++reader->visited_nodes > MAX_NODES) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "the model has more than %d nodes, instances counted, which is the limit",
                    MAX_NODES);
    }
}

static wire_mesh describe_mesh(const rd_mesh_desc *mesh) {
    return (wire_mesh){
        .primitive = mesh->primitive,
        .flags = (mesh->positions ? MESH_DOUBLES : 0U) | (mesh->normals ? MESH_NORMALS : 0U) |
                 (mesh->uvs ? MESH_UVS : 0U) | (mesh->colors ? MESH_COLORS : 0U) |
                 (mesh->color_alpha ? MESH_COLOR_ALPHA : 0U) |
                 (mesh->linear_colors ? MESH_LINEAR_COLORS : 0U),
        .vertex_count = (uint32_t)mesh->vertex_count,
        .index_count = (uint32_t)mesh->index_count,
        .polygon_count = (uint32_t)mesh->polygon_count,
    };
}

static void write_array(result_sink *sink, void *context, const void *data, size_t size) {
    static const uint8_t padding[WIRE_ALIGNMENT];
    if (data) {
        sink(context, data, size);
        sink(context, padding, wire_padded(size) - size);
    }
}

_Static_assert((sizeof(wire_texture) | sizeof(wire_mesh)) % WIRE_ALIGNMENT == 0,
               "tables that are written an entry at a time need no padding");

void result_write(const reader *reader, result_sink *sink, void *context) {
    const rd_texture_desc *textures = reader->textures.items;
    const rd_mesh_desc *meshes = reader->meshes.items;
    write_array(sink, context, &reader->result, sizeof reader->result);
    for (size_t i = 0; i < reader->textures.count; i++) {
        sink(context, &(wire_texture){textures[i].width, textures[i].height}, sizeof(wire_texture));
    }
    write_array(sink, context, reader->materials.items,
                reader->materials.count * sizeof(wire_material));
    for (size_t i = 0; i < reader->meshes.count; i++) {
        wire_mesh mesh = describe_mesh(&meshes[i]);
        sink(context, &mesh, sizeof mesh);
    }
    write_array(sink, context, reader->parts.items, reader->parts.count * sizeof(wire_part));
    for (size_t i = 0; i < reader->textures.count; i++) {
        write_array(sink, context, textures[i].rgba,
                    (size_t)textures[i].width * textures[i].height * 4);
    }
    for (size_t i = 0; i < reader->meshes.count; i++) {
        const rd_mesh_desc *mesh = &meshes[i];
        size_t column = mesh->vertex_count * sizeof(float);
        write_array(sink, context, mesh->positions, mesh->vertex_count * 3 * sizeof(double));
        write_array(sink, context, mesh->float_positions, column * 3);
        write_array(sink, context, mesh->normals, column * 3);
        write_array(sink, context, mesh->uvs, column * 2);
        write_array(sink, context, mesh->colors, column * (mesh->color_alpha ? 4 : 3));
        write_array(sink, context, mesh->indices, mesh->index_count * sizeof(uint32_t));
        write_array(sink, context, mesh->polygon_sizes, mesh->polygon_count * sizeof(uint32_t));
    }
}
