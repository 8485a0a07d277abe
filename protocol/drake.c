/* Drake's render-server protocol: a glTF and a camera as form fields, answered by one PNG. */
#include "protocol/clock.h"
#include "protocol/encode/encode.h"
#include "protocol/import/import.h"
#include "protocol/matrix.h"
#include "protocol/text/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { TOO_NEAR = 0, TOO_FAR = 65535, QUOTED_BYTES = 40, COLOR_SAMPLES = 4, PIXELS_PER_MS = 80000 };

typedef enum image_type { COLOR, DEPTH, LABEL, IMAGE_TYPE_COUNT } image_type;
static const char *const IMAGE_TYPE_NAMES[] = {"color", "depth", "label"};

typedef struct drake_request {
    const named_file *scene;
    image_type type;
    double width, height, near, far, focal_x, focal_y, center_x, center_y, min_depth, max_depth;
} drake_request;

/* ---- The form ---- */

typedef struct number_field {
    const char *name;
    size_t offset;
    double least, most;
    const char *range; /* in words */
    bool whole, depth_only;
} number_field;

#define FIELD(name) #name, offsetof(drake_request, name)
static const number_field NUMBER_FIELDS[] = {
    {FIELD(width), 1, RD_MAX_SIDE, "a whole number from 1 to 16384", .whole = true},
    {FIELD(height), 1, RD_MAX_SIDE, "a whole number from 1 to 16384", .whole = true},
    {FIELD(near), 1e-30, 1e30, "a number above 0", .whole = false},
    {FIELD(far), 1e-30, 1e30, "a number above 0", .whole = false},
    {FIELD(focal_x), 1e-9, 1e9, "a number of pixels above 0", .whole = false},
    {FIELD(focal_y), 1e-9, 1e9, "a number of pixels above 0", .whole = false},
    {FIELD(center_x), -1e9, 1e9, "a number of pixels", .whole = false},
    {FIELD(center_y), -1e9, 1e9, "a number of pixels", .whole = false},
    {FIELD(min_depth), 0, 1e30, "a number of metres, not negative", .depth_only = true},
    {FIELD(max_depth), 0, 1e30, "a number of metres, not negative", .depth_only = true},
};
enum { NUMBER_FIELD_COUNT = sizeof NUMBER_FIELDS / sizeof *NUMBER_FIELDS };

static bool is_known_field(const char *name) {
    static const char *const others[] = {"scene", "image_type", "scene_sha256",
                                         "fov_x", "fov_y",      "submit"};
    bool known = false;
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        known |= strcmp(name, others[i]) == 0;
    }
    for (size_t i = 0; i < NUMBER_FIELD_COUNT; i++) {
        known |= strcmp(name, NUMBER_FIELDS[i].name) == 0;
    }
    return known;
}

static const named_file *find_field(const exchange *exchange, const char *name) {
    for (size_t i = 0; i < exchange->file_count; i++) {
        if (strcmp(exchange->files[i].field, name) == 0) {
            return &exchange->files[i];
        }
    }
    return NULL;
}

static bool check_field_names(exchange *exchange) {
    if (exchange->parameter_count > 0) {
        return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                           "\"%s\" is in the query; Drake's protocol has only form fields",
                           exchange->parameters->name);
    }
    for (size_t i = 0; i < exchange->file_count; i++) {
        const char *name = exchange->files[i].field;
        if (!*name) {
            return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                               "the body must be multipart/form-data, with a name for each field");
        }
        if (!is_known_field(name)) {
            return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                               "\"%s\" is not a field of Drake's protocol", name);
        }
        if (find_field(exchange, name) != &exchange->files[i]) {
            return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                               "the field \"%s\" is given twice", name);
        }
    }
    return true;
}

/* The field's text, without the white space around it; empty if it is absent. */
static bytes field_text(const exchange *exchange, const char *name) {
    const named_file *field = find_field(exchange, name);
    bytes text = field && field->content.size ? field->content : (bytes){(const uint8_t *)"", 0};
    while (text.size > 0 && isspace(text.data[text.size - 1])) {
        text.size--;
    }
    while (text.size > 0 && isspace(*text.data)) {
        text = bytes_after(text, 1);
    }
    return text;
}

static bool refuse_field(exchange *exchange, const char *name, const char *wanted) {
    bytes text = field_text(exchange, name);
    if (text.size == 0) {
        return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                           "the field \"%s\" is missing; it must be %s", name, wanted);
    }
    return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                       "the field \"%s\" is \"%.*s\"; it must be %s", name,
                       text.size < QUOTED_BYTES ? (int)text.size : QUOTED_BYTES,
                       (const char *)text.data, wanted);
}

static bool read_number(exchange *exchange, const number_field *field, drake_request *request) {
    bytes text = field_text(exchange, field->name);
    const char *start = (const char *)text.data;
    double value;
    if (number_parse(start, start + text.size, &value) != start + text.size ||
        value < field->least || value > field->most || (field->whole && value != floor(value))) {
        return refuse_field(exchange, field->name, field->range);
    }
    memcpy((char *)request + field->offset, &value, sizeof value);
    return true;
}

static bool read_image_type(exchange *exchange, image_type *type) {
    bytes text = field_text(exchange, "image_type");
    for (*type = COLOR; *type < IMAGE_TYPE_COUNT; ++*type) {
        const char *name = IMAGE_TYPE_NAMES[*type];
        if (text.size == strlen(name) &&
            strncasecmp((const char *)text.data, name, text.size) == 0) {
            return true;
        }
    }
    return refuse_field(exchange, "image_type", "color, depth or label");
}

static bool read_form(exchange *exchange, drake_request *request) {
    if (!check_field_names(exchange) || !read_image_type(exchange, &request->type)) {
        return false;
    }
    for (size_t i = 0; i < NUMBER_FIELD_COUNT; i++) {
        if ((!NUMBER_FIELDS[i].depth_only || request->type == DEPTH) &&
            !read_number(exchange, &NUMBER_FIELDS[i], request)) {
            return false;
        }
    }
    if (request->far <= request->near) {
        return refuse_field(exchange, "far", "more than near");
    }
    if (request->type == DEPTH && request->max_depth <= request->min_depth) {
        return refuse_field(exchange, "max_depth", "more than min_depth");
    }
    uint64_t limit = exchange->host.limits.max_pixels;
    if (limit > 0 && request->width * request->height > (double)limit) {
        return problem_set(&exchange->problem, PROBLEM_LIMIT_EXCEEDED,
                           "the image has %.0f pixels, and the limit is %" PRIu64 " (--max-pixels)",
                           request->width * request->height, limit);
    }
    request->scene = find_field(exchange, "scene");
    return (request->scene && request->scene->content.size > 0) ||
           refuse_field(exchange, "scene", "a glTF file");
}

/* ---- The scene ---- */

static const model *read_model(exchange *exchange, const named_file *scene) {
    static const model nothing = {.has_camera = true, .camera.m = {{1}, {0, 1}, {0, 0, 1}}};
    const model *model = import_model(exchange, exchange->job, scene, "gltf");
    problem *problem = &exchange->problem;
    if (!model && problem->code == PROBLEM_EMPTY_MODEL) {
        *problem = (struct problem){0}; /* a world may have nothing in it yet */
        return &nothing;
    }
    if (!model &&
        (problem->code == PROBLEM_INVALID_MODEL || problem->code == PROBLEM_UNSUPPORTED_MEDIA)) {
        problem->code = PROBLEM_BAD_REQUEST;
    }
    if (model && model->warnings) {
        warnings_add(&exchange->warnings, "%s", model->warnings);
    }
    return model;
}

static bool make_camera(exchange *exchange, const drake_request *request, const model *model,
                        rd_camera *camera) {
    const rd_transform *node = &model->camera;
    if (!model->has_camera || !isnormal(matrix_determinant(node))) {
        return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                           "the scene must have a node with camera 0, and a pose for it");
    }
    rd_vec3 forward = {-node->m[0][2], -node->m[1][2], -node->m[2][2]};
    rd_vec3 up = {node->m[0][1], node->m[1][1], node->m[2][1]};
    rd_pose pose = rd_pose_look_at((rd_vec3){0, 0, 0}, forward, up);
    pose.eye = matrix_translation(node);
    *camera = (rd_camera){
        .pose = pose,
        /* For Drake the centre of the top-left pixel is (0.5, 0.5). */
        .lens = {.fx = request->focal_x,
                 .fy = request->focal_y,
                 .cx = request->center_x - 0.5,
                 .cy = request->center_y - 0.5},
        .near = request->near,
        .far = request->far,
    };
    return true;
}

/* Each part's id is its place, from 1. */
static bool make_scene(exchange *exchange, image_type type, const model *model, rd_scene *scene) {
    rd_object *objects = rd_alloc_array(exchange->job, model->part_count + 1, sizeof *objects);
    rd_material *materials =
        rd_alloc_array(exchange->job, model->part_count + 1, sizeof *materials);
    if (!objects || !materials) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    for (size_t i = 0; i < model->part_count; i++) {
        const model_part *part = &model->parts[i];
        materials[i] = part->material && type == COLOR ? *part->material : rd_material_default();
        materials[i].cull = RD_CULL_NONE; /* Drake's exporter never says doubleSided */
        objects[i] = (rd_object){part->mesh, &materials[i], part->transform, .id = (uint32_t)i + 1};
    }
    *scene = (rd_scene){.objects = objects,
                        .object_count = model->part_count,
                        .z_up = true,
                        .background = {.r = 204 / 255.0F, .g = 229 / 255.0F, .b = 1}};
    scene->lights = rd_default_lights(&scene->light_count);
    return true;
}

/* ---- The image. Both conversions work in place. ---- */

static void depths_to_millimetres(const drake_request *request, uint8_t *pixels, size_t count) {
    for (size_t i = 0; i < count; i++) {
        float depth;
        memcpy(&depth, pixels + i * sizeof depth, sizeof depth);
        /* In floats, so that a surface at 0.7 m, which a float holds as 0.69999999, reads 700. */
        float millimetres = depth * 1000;
        uint16_t value = TOO_FAR;
        if (depth > 0 && depth <= (float)request->max_depth && millimetres < TOO_FAR) {
            value = (uint16_t)(depth < (float)request->min_depth ? TOO_NEAR : millimetres);
        }
        memcpy(pixels + i * sizeof value, &value, sizeof value);
    }
}

static uint8_t to_byte(float value) {
    return (uint8_t)(255 * (double)value + 0.5);
}

static void ids_to_labels(const model *model, uint8_t *pixels, size_t count) {
    uint32_t last_id = 0;
    uint8_t label[4] = {255, 255, 255, 255};
    for (uint8_t *pixel = pixels; pixel < pixels + 4 * count; pixel += 4) {
        uint32_t id;
        memcpy(&id, pixel, sizeof id);
        if (id != last_id) {
            const rd_material *material = id ? model->parts[id - 1].material : NULL;
            rd_color color = material ? material->diffuse : (rd_color){.r = 1, .g = 1, .b = 1};
            label[0] = to_byte(color.r);
            label[1] = to_byte(color.g);
            label[2] = to_byte(color.b);
            last_id = id;
        }
        memcpy(pixel, label, sizeof label);
    }
}

bool exchange_drake(exchange *exchange) {
    static const rd_output outputs[] = {[COLOR] = RD_COLOR, [DEPTH] = RD_DEPTH, [LABEL] = RD_ID};
    double mark_ms = monotonic_ms();
    drake_request request = {0};
    const model *model = read_form(exchange, &request) ? read_model(exchange, request.scene) : NULL;
    rd_scene scene;
    rd_view view = {.scene = &scene, .samples = request.type == COLOR ? COLOR_SAMPLES : 1};
    if (!model || !make_camera(exchange, &request, model, &view.camera) ||
        !make_scene(exchange, request.type, model, &scene)) {
        return false;
    }
    exchange->parse_ms = lap_ms(&mark_ms);

    double estimate_ms = request.width * request.height / PIXELS_PER_MS;
    if (!exchange_admit(exchange, estimate_ms)) {
        return false;
    }
    mark_ms = monotonic_ms();
    view.width = (uint32_t)request.width;
    view.height = (uint32_t)request.height;
    size_t count = (size_t)view.width * view.height;
    uint8_t *pixels = view.pixels[outputs[request.type]] = rd_alloc_array(exchange->job, count, 4);
    if (!pixels || !rd_render(exchange->job, &view, 1)) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    exchange->render_ms = lap_ms(&mark_ms);

    if (request.type == DEPTH) {
        depths_to_millimetres(&request, pixels, count);
    } else if (request.type == LABEL) {
        ids_to_labels(model, pixels, count);
    }
    bool ok = encode_png_reply(exchange, pixels, view.width, view.height,
                               request.type == DEPTH ? PNG_GREY16 : PNG_RGBA);
    exchange->encode_ms = lap_ms(&mark_ms);
    return ok;
}
