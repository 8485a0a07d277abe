#include "protocol/scene/camera.h"

#include "protocol/json/writer.h"
#include "protocol/matrix.h"
#include "protocol/scene/fields.h"

#include <math.h>

static const rd_vec3 origin = {0, 0, 0};

enum { DEFAULT_FOV = 40 };

/* ---- Lenses ---- */

static bool read_intrinsics(const json_document *document, const cJSON *node, rd_lens *lens) {
    if (!member_of(document->root, "width") || !member_of(document->root, "height")) {
        return json_fail(
            document, node, PROBLEM_CONFLICTING_FIELDS,
            "needs the scene's \"width\" and \"height\": those of the calibrated image");
    }
    if (cJSON_IsObject(node)) {
        *lens = (rd_lens){.fx = number_in(node, "fx", 0),
                          .fy = number_in(node, "fy", 0),
                          .cx = number_in(node, "cx", 0),
                          .cy = number_in(node, "cy", 0),
                          .skew = number_in(node, "skew", 0)};
        return true;
    }
    rd_transform k;
    if (!transform_of(document, node, &k)) {
        return false;
    }
    *lens = (rd_lens){
        .fx = k.m[0][0], .fy = k.m[1][1], .cx = k.m[0][2], .cy = k.m[1][2], .skew = k.m[0][1]};
    if (lens->fx <= 0 || lens->fy <= 0 ||
        fabs(k.m[1][0]) + fabs(k.m[2][0]) + fabs(k.m[2][1]) + fabs(k.m[2][2] - 1) > 1e-9) {
        return json_fail(
            document, node, PROBLEM_INVALID_FIELD,
            "must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above 0%s",
            k.m[2][0] != 0 ? "; this one looks transposed" : "");
    }
    return true;
}

static bool check_focal_lengths(const json_document *document, const cJSON *node,
                                const rd_lens *lens) {
    return (fmax(lens->fx, lens->fy) <= LARGEST_NUMBER &&
            fmin(lens->fx, lens->fy) >= 1 / LARGEST_NUMBER) ||
           json_fail(document, node, PROBLEM_INVALID_FIELD,
                     "gives a scale that is not from %g to %g pixels a unit", 1 / LARGEST_NUMBER,
                     LARGEST_NUMBER);
}

/* An orthographic lens whose height is still to be fitted has an fy of 0. */
static bool read_lens(const json_document *document, const cJSON *camera, const rd_view *view,
                      rd_lens *lens) {
    const cJSON *intrinsics = member_of(camera, "intrinsics"),
                *height = member_of(camera, "view_height");
    const cJSON *perspective = intrinsics ? intrinsics : member_of(camera, "fov");
    if (keyword_in(camera, "projection") == PROJECTION_ORTHOGRAPHIC) {
        if (perspective) {
            return json_fail(
                document, perspective, PROBLEM_CONFLICTING_FIELDS,
                "contradicts \"projection\": \"orthographic\", which takes \"view_height\"");
        }
        *lens = height ? rd_lens_orthographic(view->width, view->height, height->valuedouble)
                       : (rd_lens){.orthographic = true};
        return !height || check_focal_lengths(document, height, lens);
    }
    if (height) {
        return json_fail(document, height, PROBLEM_CONFLICTING_FIELDS,
                         "needs \"projection\": \"orthographic\" beside it");
    }
    if (!intrinsics) {
        *lens =
            rd_lens_perspective(view->width, view->height, number_in(camera, "fov", DEFAULT_FOV));
    } else if (!read_intrinsics(document, intrinsics, lens)) {
        return false;
    }
    const cJSON *distortion = member_of(camera, "distortion");
    numbers_of(distortion, lens->distortion);
    if (distortion && (view->depth_test != RD_LESS || view->depth_bits)) {
        return json_fail(document, distortion, PROBLEM_CONFLICTING_FIELDS,
                         "is drawn by ray casting, which has no \"%s\"",
                         view->depth_bits ? "depth_bits" : "depth_test");
    }
    return check_focal_lengths(document, perspective, lens);
}

static bool read_clipping(const json_document *document, const cJSON *node, const rd_view *view,
                          rd_camera *camera) {
    camera->near = number_in(node, "near", 0);
    camera->far = number_in(node, "far", 0);
    if (camera->far > 0 && camera->far <= camera->near) {
        return json_fail(document, member_of(node, "far"), PROBLEM_CONFLICTING_FIELDS,
                         "must be greater than \"near\", which is %g", camera->near);
    }
    bool has_near = camera->lens.orthographic ? member_of(node, "near") != NULL : camera->near > 0;
    if ((view->depth_bits || view->depth_mode == RD_DEPTH_WINDOW) &&
        !(has_near && camera->far > 0)) {
        return json_fail(
            document, member_of(document->root, view->depth_bits ? "depth_bits" : "depth_mode"),
            PROBLEM_CONFLICTING_FIELDS,
            "uses window depth, which needs each camera's \"near\" (above 0) and \"far\"");
    }
    return true;
}

/* ---- Poses ---- */

static rd_vec3 row_of(const rd_transform *matrix, int row) {
    return (rd_vec3){matrix->m[row][0], matrix->m[row][1], matrix->m[row][2]};
}

static double dot(rd_vec3 a, rd_vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static bool check_rigid(const json_document *document, const cJSON *node,
                        const rd_transform *matrix) {
    const double tolerance = 2e-3; /* what rounding each entry to three decimals can do */
    for (int row = 0; row < 3; row++) {
        double square = dot(row_of(matrix, row), row_of(matrix, row));
        if (fabs(square - 1) > tolerance) {
            return json_fail(document, node, PROBLEM_INVALID_FIELD,
                             "is not a rigid motion: it scales, since row %d of its rotation has "
                             "length %.4g, not 1. Give [R | t], without K",
                             row, sqrt(square));
        }
    }
    for (int row = 0; row < 3; row++) {
        double cosine = dot(row_of(matrix, row), row_of(matrix, (row + 1) % 3));
        if (fabs(cosine) > tolerance) {
            return json_fail(
                document, node, PROBLEM_INVALID_FIELD,
                "is not a rigid motion: it shears, since rows %d and %d of its rotation "
                "have a dot product of %.4g, not 0",
                row, (row + 1) % 3, cosine);
        }
    }
    return matrix_determinant(matrix) > 0 ||
           json_fail(
               document, node, PROBLEM_INVALID_FIELD,
               "is not a rigid motion: it mirrors, since its rotation has a determinant of -1. "
               "From OpenGL's axes, negate both the y and the z row");
}

/* The eye stays where the matrix as given has it, and only the rotation is made exact. */
static bool read_extrinsics(const json_document *document, const cJSON *node, rd_pose *pose) {
    rd_transform matrix;
    if (!transform_of(document, node, &matrix) || !check_rigid(document, node, &matrix)) {
        return false;
    }
    rd_transform inverse = matrix_inverse(&matrix), rotation = matrix_rotation(&matrix);
    *pose = (rd_pose){matrix_translation(&inverse), row_of(&rotation, 0), row_of(&rotation, 1),
                      row_of(&rotation, 2)};
    return true;
}

static bool read_look_at(scene_reader *reader, const cJSON *camera, bool z_up, rd_pose *pose) {
    rd_vec3 usual_up = {0, !z_up, z_up}, up = vector_in(camera, "up", usual_up);
    rd_vec3 position = vector_in(camera, "position", origin),
            target = vector_in(camera, "target", origin);
    if (point_equals(position, target)) {
        return json_fail(&reader->document, member_of(camera, "position"),
                         PROBLEM_CONFLICTING_FIELDS,
                         "is the same as the target (the origin, if none is given), so the camera "
                         "looks nowhere");
    }
    if (point_equals(up, origin)) {
        return json_fail(&reader->document, member_of(camera, "up"), PROBLEM_INVALID_FIELD,
                         "must not be zero: it is the direction that points up in the image");
    }
    *pose = rd_pose_look_at(position, target, up);
    bool along_view = fabs(dot(up, pose->down)) < 1e-12 * fabs(dot(up, pose->forward));
    if (along_view && !point_equals(up, usual_up)) {
        return json_fail(&reader->document, member_of(camera, "up"), PROBLEM_CONFLICTING_FIELDS,
                         "lies along the view; it must point to the top of the image");
    }
    return true;
}

/* ---- Fitting ---- */

static void write_node(growable *out, const char *key, const cJSON *node) {
    if (cJSON_IsNumber(node)) {
        json_write_number(out, key, node->valuedouble);
    } else if (cJSON_IsString(node)) {
        json_write_string(out, key, node->valuestring);
    } else {
        json_open(out, key, cJSON_IsArray(node) ? '[' : '{');
        for (const cJSON *child = node->child; child; child = child->next) {
            write_node(out, child->string, child);
        }
        json_close(out, cJSON_IsArray(node) ? ']' : '}');
    }
}

/* The camera as given, with what was fitted in place of what asked for it. */
static const char *describe_fit(const json_document *document, const cJSON *camera,
                                const rd_fit_desc *desc, const rd_fit *fit) {
    growable out = {.job = document->job};
    json_open(&out, NULL, '{');
    if (!desc->pose) {
        json_write_vector(&out, "position", fit->position);
        json_write_vector(&out, "target", fit->target);
        json_write_vector(&out, "up", fit->up);
    }
    for (const cJSON *member = first_of(camera); member; member = member->next) {
        if (!schema_names_include("azimuth elevation zoom view_height", member->string)) {
            write_node(&out, member->string, member);
        }
    }
    if (desc->lens.orthographic) {
        json_write_number(&out, "view_height", fit->view_height);
    } else if (!member_of(camera, "fov") && !member_of(camera, "intrinsics")) {
        json_write_number(&out, "fov", DEFAULT_FOV);
    }
    json_close(&out, '}');
    if (!growable_append(&out, "", 1)) {
        problem_from_job(document->problem, document->job);
        return NULL;
    }
    return out.data;
}

/* The first camera comes with all that is not to be fitted. */
static bool fit_cameras(const json_document *document, const cJSON *node,
                        const camera_subject *subject, bool has_pose, rd_camera *cameras,
                        const char **json) {
    const rd_camera given = cameras[0];
    const rd_fit_desc desc = {
        .scenes = subject->scenes,
        .scene_count = subject->scene_count,
        .width = subject->view->width,
        .height = subject->view->height,
        .lens = given.lens,
        .pose = has_pose ? &given.pose : NULL,
        .azimuth = number_in(node, "azimuth", 30),
        .elevation = number_in(node, "elevation", 20),
        .zoom = number_in(node, "zoom", 1),
        .z_up = subject->scenes->z_up,
        .turntable = subject->turntable,
    };
    size_t count = subject->turntable ? subject->turntable : 1;
    rd_fit *fits = json_alloc(document, count, sizeof *fits);
    if (!fits || !rd_camera_fit(document->job, &desc, fits)) {
        return problem_from_job(document->problem, document->job);
    }
    for (size_t i = 0; i < count; i++) {
        const rd_fit *fit = &fits[i];
        cameras[i] = given;
        if (given.lens.orthographic) {
            cameras[i].lens = rd_lens_orthographic(desc.width, desc.height, fit->view_height);
        }
        if (!isfinite(cameras[i].lens.fy) ||
            (!has_pose &&
             (!point_in_range(fit->position) || point_equals(fit->position, fit->target)))) {
            return json_fail_below(document, document->root, "camera", PROBLEM_INVALID_FIELD,
                                   "cannot be fitted: the scene is too large or too small for this "
                                   "lens and zoom; give a \"position\"");
        }
        if (!has_pose) {
            cameras[i].pose = rd_pose_look_at(fit->position, fit->target, fit->up);
        }
    }
    if (json) {
        *json = describe_fit(document, node, &desc, fits);
    }
    return !json || *json;
}

bool camera_read(scene_reader *reader, const cJSON *node, const camera_subject *subject,
                 rd_camera *cameras, const char **json) {
    const json_document *document = &reader->document;
    const cJSON *extrinsics = member_of(node, "extrinsics"),
                *position = member_of(node, "position");
    bool has_pose = extrinsics || position;
    if (has_pose && subject->turntable) {
        return json_fail(document, member_of(document->root, "turntable"),
                         PROBLEM_CONFLICTING_FIELDS,
                         "circles a fitted camera, so the camera must have no \"%s\"",
                         position ? "position" : "extrinsics");
    }
    *cameras = (rd_camera){0};
    if (!read_lens(document, node, subject->view, &cameras->lens) ||
        !read_clipping(document, node, subject->view, cameras) ||
        (extrinsics && !read_extrinsics(document, extrinsics, &cameras->pose)) ||
        (position && !read_look_at(reader, node, subject->scenes->z_up, &cameras->pose))) {
        return false;
    }
    return (has_pose && cameras->lens.fy > 0) ||
           fit_cameras(document, node, subject, has_pose, cameras, json);
}
