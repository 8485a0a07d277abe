#include "protocol/scene/plan.h"

#include "protocol/request.h"
#include "protocol/scene/camera.h"
#include "protocol/scene/fields.h"
#include "protocol/scene/lights.h"
#include "protocol/scene/objects/motion.h"
#include "protocol/scene/pvs.h"

static bool read_setting(scene_reader *reader, const outputs *outputs, rd_scene *scene) {
    if (!lights_read(reader, scene)) {
        return false;
    }
    const encode_options *encoding = &outputs->encoding;
    if (scene->transparent &&
        (encoding->halftone || !format_has_alpha(encoding->formats[RD_COLOR]))) {
        scene->transparent = false;
        scene->background = (rd_color){1, 1, 1, .linear = false};
    }
    return true;
}

/* One scene for each frame; or one for all views, if nothing moves between them. */
static bool place_frames(const json_document *document, const object_tree *tree, rd_scene setting,
                         const outputs *outputs, camera_subject *subject) {
    bool is_sequence = member_of(document->root, "frames") || subject->turntable;
    subject->scene_count = tree->moves && is_sequence ? outputs->view_count : 1;
    rd_scene *scenes = json_alloc(document, subject->scene_count, sizeof *scenes);
    double start = number_in(document->root, "time", 0);
    setting.z_up = tree->z_up;
    setting.object_count = tree->part_count;
    for (size_t i = 0; scenes && i < subject->scene_count; i++) {
        scenes[i] = setting;
        scenes[i].objects = motion_place(document, tree, start + (double)i / outputs->encoding.fps);
        if (!scenes[i].objects) {
            return false;
        }
    }
    subject->scenes = scenes;
    return scenes != NULL;
}

static bool aim_views(scene_reader *reader, const camera_subject *subject, plan *plan) {
    const json_document *document = &reader->document;
    const cJSON *list = member_of(document->root, "cameras");
    size_t count = plan->outputs.view_count;
    rd_camera *cameras = json_alloc(document, count, sizeof *cameras);
    plan->views = json_alloc(document, count, sizeof *plan->views);
    if (!cameras || !plan->views ||
        (!list && !camera_read(reader, member_of(document->root, "camera"), subject, cameras,
                               &plan->camera_json))) {
        return false;
    }
    rd_camera *next = cameras;
    for (const cJSON *node = first_of(list); node; node = node->next) {
        if (!camera_read(reader, node, subject, next++, NULL)) {
            return false;
        }
    }
    for (size_t i = 0; i < count; i++) {
        plan->views[i] = plan->outputs.view;
        plan->views[i].scene = &subject->scenes[subject->scene_count > 1 ? i : 0];
        plan->views[i].camera = cameras[list || subject->turntable ? i : 0];
    }
    return true;
}

/* Placing frames and fitting cameras can take seconds, so a long batch waits its turn first. */
static bool admit_geometry(exchange *exchange, const plan *plan) {
    double ms = (double)plan->triangles * (double)plan->outputs.view_count * TRIANGLE_NS / 1e6;
    return exchange_admit(exchange, ms);
}

bool plan_read(exchange *exchange, plan *plan) {
    scene_reader reader = {request_document(exchange, exchange->job), .exchange = exchange};
    const json_document *document = &reader.document;
    rd_scene setting = {0};
    object_tree tree;
    *plan = (struct plan){0};
    if (!request_read_scene(exchange, &reader.document, &scene_type, &reader.model_file) ||
        !outputs_read(&reader, &plan->outputs) ||
        !read_setting(&reader, &plan->outputs, &setting) || !objects_read(&reader, &tree)) {
        return false;
    }
    plan->triangles = tree.triangles;
    camera_subject subject = {.view = &plan->outputs.view,
                              .turntable = (size_t)number_in(document->root, "turntable", 0)};
    return admit_geometry(exchange, plan) &&
           place_frames(document, &tree, setting, &plan->outputs, &subject) &&
           aim_views(&reader, &subject, plan) &&
           pvs_apply(document, &tree, plan->views, plan->outputs.view_count);
}
