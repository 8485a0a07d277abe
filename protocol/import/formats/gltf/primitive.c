#include "protocol/import/formats/gltf/primitive.h"

#include "protocol/import/formats/gltf/accessor.h"
#include "protocol/import/formats/gltf/draco.h"
#include "protocol/import/formats/gltf/look.h"
#include "protocol/import/reader/result.h"

#include <stdio.h>
#include <string.h>

typedef enum mode { POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, STRIP, FAN } mode;

/* The separate lines or triangles of a loop, a strip or a fan. */
static list separate(reader *reader, mode mode, const uint32_t *indices, size_t count) {
    list separated = {0};
    list_reserve(reader, &separated, 3 * count, sizeof(uint32_t));
    for (size_t i = 0; i + (mode == LINE_LOOP ? 0 : mode == LINE_STRIP ? 1 : 2) < count; i++) {
        size_t odd = i % 2;
        size_t line[] = {i, (i + 1) % count};
        size_t strip[] = {i, i + 1 + odd, i + 2 - odd};
        size_t fan[] = {i + 1, i + 2, 0};
        const size_t *places = mode == STRIP ? strip : mode == FAN ? fan : line;
        for (size_t corner = 0; corner < (places == line ? 2U : 3U); corner++) {
            list_add_index(reader, &separated,
                           (uint32_t)(indices ? indices[places[corner]] : places[corner]));
        }
    }
    return separated;
}

static void set_topology(reader *reader, rd_mesh_desc *mesh, size_t mode, list indices) {
    if (mode > FAN) {
        reader_reject(reader, "has a primitive of mode %zu, and modes run from 0 to 6", mode);
    }
    mesh->primitive = mode == POINTS ? RD_POINTS : mode < TRIANGLES ? RD_LINES : RD_TRIANGLES;
    if (mode != POINTS && mode != LINES && mode != TRIANGLES) {
        indices = separate(reader, (enum mode)mode, indices.items,
                           indices.items ? indices.count : mesh->vertex_count);
    }
    mesh->indices = indices.items;
    mesh->index_count = indices.count;
}

static const float *read_uvs(const gltf *gltf, const cJSON *attributes, const uv_mapping *mapping,
                             size_t count) {
    char key[32];
    snprintf(key, sizeof key, "TEXCOORD_%zu", mapping->set);
    const float *uvs = gltf_floats(gltf, attributes, key, 2, count).values;
    if (!uvs || !mapping->transformed) {
        return uvs;
    }
    float *moved = reader_alloc(gltf->reader, count, 2 * sizeof *moved);
    for (size_t i = 0; i < 2 * count; i++) {
        const double *row = mapping->transform[i % 2];
        moved[i] = (float)(row[0] * uvs[i - i % 2] + row[1] * uvs[i - i % 2 + 1] + row[2]);
    }
    return moved;
}

/* Positions or normals, with the morph targets' weighted offsets added. */
static const float *read_morphed(const gltf *gltf, const cJSON *primitive, const char *key,
                                 const cJSON *weights, size_t count) {
    const float *base =
        gltf_floats(gltf, gltf_member(primitive, "attributes"), key, 3, count).values;
    const cJSON *targets = gltf_member(primitive, "targets");
    const cJSON *target = base && targets ? targets->child : NULL;
    float *morphed = NULL;
    for (const cJSON *weight = weights ? weights->child : NULL; weight && target;
         weight = weight->next, target = target->next) {
        if (weight->valuedouble == 0 || !gltf_member(target, key)) {
            continue;
        }
        const float *offsets = gltf_floats(gltf, target, key, 3, count).values;
        if (!morphed) {
            morphed = memcpy(reader_alloc(gltf->reader, count, 3 * sizeof(float)), base,
                             count * 3 * sizeof(float));
        }
        for (size_t i = 0; i < 3 * count; i++) {
            morphed[i] += (float)(weight->valuedouble * offsets[i]);
        }
    }
    return morphed ? morphed : base;
}

static rd_transform blend_joints(const gltf_pose *pose, const float joints[4],
                                 const float weights[4]) {
    double total = 0;
    rd_transform blend = {{{0}}};
    for (size_t i = 0; i < 4; i++) {
        if (weights[i] > 0 && joints[i] >= 0 && joints[i] < (double)pose->joint_count) {
            total += weights[i];
            for (size_t cell = 0; cell < 12; cell++) {
                blend.m[cell / 4][cell % 4] +=
                    weights[i] * pose->joints[(size_t)joints[i]].m[cell / 4][cell % 4];
            }
        }
    }
    for (size_t cell = 0; total > 0 && cell < 12; cell++) {
        blend.m[cell / 4][cell % 4] /= total;
    }
    return total > 0 ? blend : pose->joints[0];
}

static void apply_skin(const gltf *gltf, const cJSON *attributes, const gltf_pose *pose,
                       rd_mesh_desc *mesh) {
    static const float none[4];
    size_t count = mesh->vertex_count;
    const float *joints = gltf_floats(gltf, attributes, "JOINTS_0", 4, count).values;
    const float *weights = gltf_floats(gltf, attributes, "WEIGHTS_0", 4, count).values;
    double *positions = reader_alloc(gltf->reader, count, 3 * sizeof(double));
    float *normals = mesh->normals ? reader_alloc(gltf->reader, count, 3 * sizeof(float)) : NULL;
    for (size_t i = 0; i < count; i++) {
        rd_transform blend =
            blend_joints(pose, joints ? joints + 4 * i : none, weights ? weights + 4 * i : none);
        for (size_t axis = 0; axis < 3; axis++) {
            const double *row = blend.m[axis];
            const float *p = mesh->float_positions + 3 * i;
            positions[3 * i + axis] = row[0] * p[0] + row[1] * p[1] + row[2] * p[2] + row[3];
            if (normals) {
                const float *n = mesh->normals + 3 * i;
                normals[3 * i + axis] = (float)(row[0] * n[0] + row[1] * n[1] + row[2] * n[2]);
            }
        }
    }
    mesh->float_positions = NULL;
    mesh->positions = positions;
    mesh->normals = normals;
}

static piece read_primitive(const gltf *gltf, const cJSON *primitive, const gltf_pose *pose) {
    const cJSON *attributes = gltf_member(primitive, "attributes");
    if (!gltf_member(attributes, "POSITION")) {
        return (piece){0};
    }
    gltf_look look =
        gltf_read_look(gltf, gltf_find(gltf, GLTF_MATERIALS, gltf_member(primitive, "material")));
    size_t mode = gltf_member(primitive, "mode") ? gltf_size(gltf, primitive, "mode") : TRIANGLES;
    const gltf_item *index_accessor =
        gltf_find(gltf, GLTF_ACCESSORS, gltf_member(primitive, "indices"));
    list indices = {0};
    if (gltf_extension(primitive, "KHR_draco_mesh_compression")) {
        indices = gltf_decode_draco(gltf, primitive, look.mapping.set);
        mode = TRIANGLES;
    } else if (index_accessor) {
        indices = gltf_indices(gltf, index_accessor);
    }
    size_t count = gltf_floats(gltf, attributes, "POSITION", 3, 0).count;
    gltf_array colors = gltf_floats(gltf, attributes, "COLOR_0", 0, count);
    if (colors.values && colors.components != 3 && colors.components != 4) {
        reader_reject(gltf->reader, "has a COLOR_0 that is neither a VEC3 nor a VEC4");
    }
    rd_mesh_desc mesh = {.vertex_count = count,
                         .colors = colors.values,
                         .color_alpha = colors.components == 4,
                         .linear_colors = true};
    mesh.float_positions = read_morphed(gltf, primitive, "POSITION", pose->weights, count);
    mesh.normals = read_morphed(gltf, primitive, "NORMAL", pose->weights, count);
    mesh.uvs = read_uvs(gltf, attributes, &look.mapping, count);
    if (pose->joints) {
        apply_skin(gltf, attributes, pose, &mesh);
    }
    set_topology(gltf->reader, &mesh, mode, indices);
    return (piece){result_add_mesh(gltf->reader, mesh), look.material};
}

list gltf_read_mesh(const gltf *gltf, const gltf_item *mesh, const gltf_pose *pose) {
    list pieces = {0};
    const cJSON *primitives = gltf_member(mesh->json, "primitives");
    const cJSON *primitive;
    cJSON_ArrayForEach (primitive, primitives) {
        piece read = read_primitive(gltf, primitive, pose);
        *(piece *)list_add(gltf->reader, &pieces, 1, sizeof read) = read;
    }
    return pieces;
}
