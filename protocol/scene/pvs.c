#include "protocol/scene/pvs.h"

#include "protocol/clock.h"
#include "protocol/json/writer.h"
#include "protocol/matrix.h"
#include "protocol/request.h"
#include "protocol/scene/fields.h"
#include "protocol/scene/objects/motion.h"

#include <stdlib.h>

static int compare_ids(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static rd_box box_of(const cJSON *cell) {
    return (rd_box){vector_in(cell, "min", (rd_vec3){0, 0, 0}),
                    vector_in(cell, "max", (rd_vec3){0, 0, 0})};
}

static bool check_cells(const json_document *document, const cJSON *cells) {
    for (const cJSON *cell = first_of(cells); cell; cell = cell->next) {
        rd_box box = box_of(cell);
        if (!point_in_box(box.min, box)) {
            return json_fail(document, member_of(cell, "max"), PROBLEM_CONFLICTING_FIELDS,
                             "must be at least \"min\" in each of x, y and z");
        }
    }
    return true;
}

/* What moves may be anywhere, and points and lines are as wide as pixels make them: these hide
 * nothing, and are never hidden. */
static bool is_fixed_surface(const tree_node *node, const rd_object *part) {
    return !node->moves && rd_mesh_describe(part->mesh).primitive == RD_TRIANGLES;
}

/* ---- Using the sets ---- */

/* Where the ray through a point of the image starts: at the near plane, past any wall before it. */
static rd_vec3 ray_start(const rd_camera *camera, double x, double y) {
    const rd_lens *lens = &camera->lens;
    const rd_pose *pose = &camera->pose;
    double reach = lens->orthographic ? 1 : camera->near, down = (y - lens->cy) / lens->fy;
    rd_vec3 start = {(x - lens->cx - lens->skew * down) / lens->fx * reach, down * reach,
                     camera->near};
    rd_transform to_world = {{{pose->right.x, pose->down.x, pose->forward.x, pose->eye.x},
                              {pose->right.y, pose->down.y, pose->forward.y, pose->eye.y},
                              {pose->right.z, pose->down.z, pose->forward.z, pose->eye.z}}};
    return rd_transform_point(&to_world, start);
}

/* The sets leave out a cell's very rim, where a camera in the plane of a wall would see past it. */
static rd_box without_rim(rd_box cell) {
    rd_vec3 min = cell.min, max = cell.max;
    rd_vec3 rim = {(max.x - min.x) * 1e-4, (max.y - min.y) * 1e-4, (max.z - min.z) * 1e-4};
    return (rd_box){{min.x + rim.x, min.y + rim.y, min.z + rim.z},
                    {max.x - rim.x, max.y - rim.y, max.z - rim.z}};
}

static bool rays_start_in(const rd_view *view, rd_box cell) {
    bool inside = true;
    for (int corner = 0; corner < 4; corner++) {
        double x = (corner & 1 ? view->width : 0) - 0.5, y = (corner & 2 ? view->height : 0) - 0.5;
        inside &= point_in_box(ray_start(&view->camera, x, y), cell);
    }
    return inside;
}

/* Whether a hidden object could show, or the rays could start outside their four corners. */
static bool defeats_sets(const rd_view *view) {
    bool distorts = false;
    for (int i = 0; i < 5; i++) {
        distorts |= view->camera.lens.distortion[i] != 0;
    }
    return view->depth_test > RD_LESS_EQUAL || view->depth_bits || view->edges.silhouette ||
           view->edges.wireframe || view->edges.creases || (distorts && view->camera.near > 0);
}

static bool skip_unseen(const json_document *document, const object_tree *tree,
                        const cJSON *visible, rd_view *view) {
    size_t count = 0;
    uint32_t *ids = json_alloc(document, (size_t)cJSON_GetArraySize(visible), sizeof *ids);
    rd_object *objects = json_alloc(document, tree->part_count, sizeof *objects);
    rd_scene *scene = json_alloc(document, 1, sizeof *scene);
    if (!ids || !objects || !scene) {
        return false;
    }
    for (const cJSON *id = visible->child; id; id = id->next) {
        ids[count++] = (uint32_t)id->valuedouble;
    }
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t n = 0; n < tree->node_count; n++) {
        const tree_node *node = &tree->nodes[n];
        bool seen = bsearch(&node->id, ids, count, sizeof *ids, compare_ids) != NULL;
        for (size_t i = node->first_part; i < node->first_part + node->part_count; i++) {
            objects[i] = view->scene->objects[i];
            objects[i].shadow_only = !seen && is_fixed_surface(node, &objects[i]);
        }
    }
    *scene = *view->scene;
    scene->objects = objects;
    view->scene = scene;
    return true;
}

bool pvs_apply(const json_document *document, const object_tree *tree, rd_view *views,
               size_t view_count) {
    const cJSON *cells = member_of(member_of(document->root, "pvs"), "cells");
    if (!check_cells(document, cells)) {
        return false;
    }
    for (size_t i = 0; cells && i < view_count; i++) {
        const cJSON *cell = defeats_sets(&views[i]) ? NULL : cells->child;
        while (cell && !rays_start_in(&views[i], without_rim(box_of(cell)))) {
            cell = cell->next;
        }
        if (!json_continue(document) ||
            (cell && !skip_unseen(document, tree, member_of(cell, "visible"), &views[i]))) {
            return false;
        }
    }
    return true;
}

/* ---- Finding the sets ---- */

typedef struct survey {
    rd_scene scene; /* the fixed surfaces */
    uint32_t *ids;  /* of all other parts, with room after them for those of the scene */
    size_t always_count;
    rd_box *cells;
    size_t cell_count;
    bool *visible;
} survey;

static bool prepare_survey(scene_reader *reader, survey *survey) {
    const json_document *document = &reader->document;
    const cJSON *cells = member_of(document->root, "cells");
    object_tree tree;
    if (!check_cells(document, cells) || !objects_read(reader, &tree)) {
        return false;
    }
    rd_object *objects = motion_place(document, &tree, number_in(document->root, "time", 0));
    survey->ids = json_alloc(document, 2 * tree.part_count, sizeof *survey->ids);
    survey->cells = json_alloc(document, (size_t)cJSON_GetArraySize(cells), sizeof *survey->cells);
    if (!objects || !survey->ids || !survey->cells) {
        return false;
    }
    survey->scene.objects = objects;
    for (size_t n = 0; n < tree.node_count; n++) {
        const tree_node *node = &tree.nodes[n];
        for (size_t i = node->first_part; i < node->first_part + node->part_count; i++) {
            if (is_fixed_surface(node, &objects[i])) {
                objects[survey->scene.object_count++] = objects[i];
            } else {
                survey->ids[survey->always_count++] = node->id;
            }
        }
    }
    for (const cJSON *cell = cells->child; cell; cell = cell->next) {
        survey->cells[survey->cell_count++] = box_of(cell);
    }
    survey->visible = json_alloc(document, survey->cell_count, survey->scene.object_count + 1);
    return survey->visible != NULL;
}

static void write_cell(growable *out, const survey *survey, size_t cell) {
    uint32_t *ids = survey->ids + survey->always_count;
    size_t count = 0;
    for (; count < survey->always_count; count++) {
        ids[count] = survey->ids[count];
    }
    for (size_t i = 0; i < survey->scene.object_count; i++) {
        if (survey->visible[cell * survey->scene.object_count + i]) {
            ids[count++] = survey->scene.objects[i].id;
        }
    }
    qsort(ids, count, sizeof *ids, compare_ids);
    json_open(out, NULL, '{');
    json_write_vector(out, "min", survey->cells[cell].min);
    json_write_vector(out, "max", survey->cells[cell].max);
    json_open(out, "visible", '[');
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || ids[i] != ids[i - 1]) {
            json_write_number(out, NULL, ids[i]);
        }
    }
    json_close(out, ']');
    json_close(out, '}');
}

bool exchange_pvs(exchange *exchange) {
    enum { ESTIMATE_MS = 1000 };
    scene_reader reader = {request_document(exchange, exchange->job), .exchange = exchange};
    survey survey = {0};
    double mark_ms = monotonic_ms();
    bool ready =
        request_read_scene(exchange, &reader.document, &pvs_request_type, &reader.model_file) &&
        prepare_survey(&reader, &survey);
    exchange->parse_ms = lap_ms(&mark_ms);
    if (!ready || !exchange_admit(exchange, ESTIMATE_MS)) {
        return false;
    }
    mark_ms = monotonic_ms();
    if (!rd_potentially_visible(exchange->job, &survey.scene, survey.cells, survey.cell_count,
                                survey.visible)) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    exchange->render_ms = lap_ms(&mark_ms);
    growable out = {.job = exchange->job};
    json_open(&out, NULL, '{');
    json_open(&out, "cells", '[');
    for (size_t cell = 0; cell < survey.cell_count; cell++) {
        write_cell(&out, &survey, cell);
        if (!json_continue(&reader.document)) {
            return false;
        }
    }
    json_close(&out, ']');
    json_close(&out, '}');
    exchange->encode_ms = lap_ms(&mark_ms);
    return json_reply(exchange, &out);
}
