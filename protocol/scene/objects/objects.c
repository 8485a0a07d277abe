#include "protocol/scene/objects/objects.h"

#include "protocol/growable.h"
#include "protocol/import/import.h"
#include "protocol/scene/fields.h"
#include "protocol/scene/objects/material.h"
#include "protocol/scene/objects/mesh.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct walk {
    scene_reader *reader;
    const json_document *document;
    uint64_t max_triangles;
    object_tree *tree;
    growable nodes, parts;
    size_t drawn_count, z_up_count; /* of nodes */
} walk;

/* What an object takes from its parent. */
typedef struct heritage {
    size_t node;
    unsigned depth;
    uint32_t id;
    bool moves;
    style style;
} heritage;

static bool fail_with_job(const walk *walk) {
    return problem_from_job(walk->document->problem, walk->document->job);
}

static bool define_meshes(walk *walk) {
    const cJSON *meshes = member_of(walk->document->root, "meshes");
    for (const cJSON *node = first_of(meshes); node; node = node->next) {
        const void **place = reader_define(walk->reader, SHELF_MESH, node);
        if (!place) {
            return false;
        }
        *place = mesh_read(walk->document, node, walk->document->job, walk->max_triangles);
        if (!*place) {
            return false;
        }
    }
    return true;
}

static uint64_t triangles_with(const walk *walk, uint64_t more) {
    return more > UINT64_MAX - walk->tree->triangles ? UINT64_MAX : walk->tree->triangles + more;
}

static const rd_mesh *find_shape(walk *walk, const cJSON *object) {
    rd_shape shape = (rd_shape)keyword_in(object, "shape");
    uint32_t segments = (uint32_t)number_in(object, "segments", 48);
    char key[32];
    snprintf(key, sizeof key, "%u %" PRIu32, shape, segments);
    const void **place = reader_shelf(walk->reader, SHELF_SHAPE, key);
    if (!place || *place) {
        return place ? *place : NULL;
    }
    const cJSON *cause = member_of(object, "segments");
    if (mesh_check_limit(walk->document, cause ? cause : object,
                         triangles_with(walk, rd_shape_triangles(shape, segments)),
                         walk->max_triangles)) {
        *place = rd_mesh_create_shape(walk->document->job, shape, segments);
    }
    if (!*place) {
        fail_with_job(walk);
    }
    return *place;
}

static const rd_mesh *find_mesh(walk *walk, const cJSON *object) {
    const cJSON *mesh = member_of(object, "mesh");
    if (!mesh) {
        return find_shape(walk, object);
    }
    return cJSON_IsString(mesh)
               ? reader_look_up(walk->reader, SHELF_MESH, mesh, "meshes")
               : mesh_read(walk->document, mesh, walk->document->job, walk->max_triangles);
}

static const model *find_model(walk *walk, const cJSON *id) {
    scene_reader *reader = walk->reader;
    if (!id) {
        const cJSON *format = member_of(walk->document->root, "model_format");
        return import_model(reader->exchange, walk->document->job, reader->model_file,
                            format ? model_format_names[format->valueint] : NULL);
    }
    const asset *asset = reader_find_asset(reader, id);
    if (asset && !asset->model) {
        json_fail(walk->document, id, PROBLEM_INVALID_FIELD,
                  "must be the id of a mesh or a model; an image goes in a material's \"texture\"");
    }
    return asset ? asset->model : NULL;
}

static const rd_material *make_material(const walk *walk, style style, const model *model,
                                        const rd_material *own, bool mesh_has_colors) {
    rd_material *material = json_alloc(walk->document, 1, sizeof *material);
    if (!material) {
        return NULL;
    }
    /* A bare model file shows its form better with a highlight; but under lights of the scene's
     * own, the defaults hold exactly. */
    if (!own && strcmp(model->format, "json") != 0 && !member_of(walk->document->root, "lights")) {
        style_add_sheen(&style);
    }
    *material = style_apply(&style, own, mesh_has_colors);
    const cJSON *test = member_of(walk->document->root, "depth_test");
    if (test && test->valueint > RD_LESS_EQUAL &&
        (material->opacity < 1 || material->alpha == RD_ALPHA_BLEND)) {
        json_fail(walk->document, test, PROBLEM_CONFLICTING_FIELDS,
                  "must be less or less_equal, since the scene has a translucent material");
        return NULL;
    }
    return material;
}

static bool add_parts(walk *walk, const cJSON *object, const model *model,
                      const heritage *heritage) {
    rd_object placed = {.id = heritage->id};
    bool had_colors = false;
    for (size_t i = 0; i < model->part_count; i++) {
        const model_part *part = &model->parts[i];
        rd_mesh_info info = rd_mesh_describe(part->mesh);
        if (i == 0 || part->material != part[-1].material || info.has_colors != had_colors) {
            placed.material =
                make_material(walk, heritage->style, model, part->material, info.has_colors);
            had_colors = info.has_colors;
        }
        if (heritage->style.values.texture && !info.has_uvs) {
            warnings_add(&walk->reader->exchange->warnings,
                         "skipped the texture of a mesh that has no uvs");
        }
        placed.mesh = part->mesh;
        placed.transform = part->transform;
        walk->tree->triangles = triangles_with(walk, info.primitive_count);
        if (!placed.material ||
            !mesh_check_limit(walk->document, object, walk->tree->triangles, walk->max_triangles)) {
            return false;
        }
        if (!growable_append(&walk->parts, &placed, sizeof placed)) {
            return fail_with_job(walk);
        }
        placed.first_triangle += (uint32_t)info.primitive_count;
    }
    walk->tree->part_count += model->part_count;
    walk->drawn_count++;
    walk->z_up_count += model->z_up;
    if (model->warnings) {
        warnings_add(&walk->reader->exchange->warnings, "%s", model->warnings);
    }
    return true;
}

static bool add_content(walk *walk, const cJSON *object, const heritage *heritage) {
    const cJSON *id = member_of(object, "asset");
    if (id || (walk->reader->model_file && walk->tree->node_count == 0)) {
        const model *model = find_model(walk, id);
        return model && add_parts(walk, object, model, heritage);
    }
    if (!member_of(object, "mesh") && !member_of(object, "shape")) {
        return true;
    }
    model_part part = {.mesh = find_mesh(walk, object), .transform = rd_transform_identity()};
    return part.mesh &&
           add_parts(walk, object, &(model){.format = "json", .parts = &part, .part_count = 1},
                     heritage);
}

static bool add_object(walk *walk, const cJSON *object, heritage heritage) {
    object_tree *tree = walk->tree;
    if (++heritage.depth > MAX_OBJECT_DEPTH) {
        return json_fail(walk->document, object, PROBLEM_LIMIT_EXCEEDED,
                         "is nested deeper than the fixed limit of %d objects", MAX_OBJECT_DEPTH);
    }
    heritage.id = (uint32_t)number_in(object, "id", heritage.id);
    heritage.moves |= member_of(object, "motion") != NULL;
    tree->moves |= heritage.moves;
    tree_node node = {object, heritage.node, tree->part_count, .id = heritage.id,
                      .moves = heritage.moves};
    if (!json_continue(walk->document) ||
        !style_add(walk->reader, &heritage.style, member_of(object, "material")) ||
        !add_content(walk, object, &heritage)) {
        return false;
    }
    node.part_count = tree->part_count - node.first_part;
    if (!growable_append(&walk->nodes, &node, sizeof node)) {
        return fail_with_job(walk);
    }
    heritage.node = tree->node_count++;
    for (const cJSON *child = first_of(member_of(object, "children")); child; child = child->next) {
        if (!add_object(walk, child, heritage)) {
            return false;
        }
    }
    return true;
}

bool objects_read(scene_reader *reader, object_tree *tree) {
    const cJSON *root = reader->document.root;
    *tree = (object_tree){0};
    walk walk = {reader,
                 &reader->document,
                 reader->exchange->host.limits.max_triangles,
                 tree,
                 .nodes.job = reader->document.job,
                 .parts.job = reader->document.job};
    heritage heritage = {.node = NO_NODE};
    if (!style_define_all(reader) || !define_meshes(&walk) ||
        !style_add(reader, &heritage.style, member_of(root, "material"))) {
        return false;
    }
    for (const cJSON *object = first_of(member_of(root, "objects")); object;
         object = object->next) {
        heritage.id++;
        if (!add_object(&walk, object, heritage)) {
            return false;
        }
    }
    tree->nodes = walk.nodes.data;
    tree->parts = walk.parts.data;
    tree->z_up = member_of(root, "up") ? keyword_in(root, "up") == 1
                                       : walk.drawn_count == 1 && walk.z_up_count == 1;
    return true;
}
