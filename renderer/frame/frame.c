/* Takes the camera and the objects into the frame's spaces. */
#include "renderer/frame/frame.h"

enum { OBJECTS_PER_TASK = 512 };

/* Past this distance, in camera space, the products that shading forms would overflow a float. */
#define FLOAT_REACH 0x1p28

/* How far the mesh's bounding cube reaches from the origin, in the transform's units. */
static double reach_of(const rd_transform *transform, const rd_mesh *mesh) {
    double widest = 0;
    for (int row = 0; row < 3; row++) {
        rd_vec3 along = transform_row(transform, row);
        widest = greater(widest, fabs(along.x) + fabs(along.y) + fabs(along.z));
    }
    return vec3_extent(transform_point(transform, mesh->centre)) + widest * mesh->scale;
}

static rd_transform object_to_eye(const frame *frame, const rd_object *object) {
    rd_transform moved = object->transform;
    rd_vec3 eye = frame->view->camera.pose.eye;
    moved.m[0][3] -= eye.x;
    moved.m[1][3] -= eye.y;
    moved.m[2][3] -= eye.z;
    return moved;
}

rd_transform frame_object_to_camera(const frame *frame, const rd_object *object) {
    rd_transform to_eye = object_to_eye(frame, object);
    return rd_transform_multiply(&frame->eye_to_camera, &to_eye);
}

/* Midway between the nearest object and the farthest, but never so large that the nearest is lost.
 * It is a power of 4, so that scaling by it rounds nothing, not even under a square root. */
static double choose_unit(const frame *frame) {
    const rd_scene *scene = frame->view->scene;
    double least = INFINITY, most = 0;
    for (size_t i = 0; i < scene->object_count; i++) {
        rd_transform to_eye = object_to_eye(frame, &scene->objects[i]);
        double reach = reach_of(&to_eye, scene->objects[i].mesh);
        if (reach > 1e-150 && reach < 1e150) {
            least = lesser(least, reach);
            most = greater(most, reach);
        }
    }
    return most > 0 ? ldexp(1, ilogb(lesser(sqrt(least * most), least * 0x1p20)) & ~1) : 1;
}

static void prepare_screen(frame *frame) {
    const rd_view *view = frame->view;
    rd_region region = view_region(view);
    frame->region = (rectangle){(int)region.x, (int)region.y, (int)(region.x + region.width),
                                (int)(region.y + region.height)};
    int width = frame->layout->tile_width, height = frame->layout->tile_height;
    frame->tiles = (rectangle){frame->region.left / width, frame->region.top / height,
                               (frame->region.right + width - 1) / width,
                               (frame->region.bottom + height - 1) / height};
    frame->origin_x = (int)view->width / 2;
    frame->origin_y = (int)view->height / 2;
}

static void prepare_pose(frame *frame) {
    const rd_pose *pose = &frame->view->camera.pose;
    const rd_vec3 axes[3] = {pose->right, pose->down, pose->forward};
    for (int row = 0; row < 3; row++) {
        const double axis[3] = {axes[row].x, axes[row].y, axes[row].z};
        for (int column = 0; column < 3; column++) {
            frame->eye_to_camera.m[row][column] = axis[column] / frame->unit;
            frame->camera_to_world[column][row] = (float)axis[column];
        }
    }
}

static void prepare_lens(frame *frame) {
    const rd_camera *camera = &frame->view->camera;
    const rd_lens *lens = &camera->lens;
    frame->orthographic = lens->orthographic;
    double scale = lens->orthographic ? frame->unit : 1;
    double fx = lens->fx * scale, fy = lens->fy * scale, skew = lens->skew * scale;
    double cx = lens->cx + 0.5 - frame->origin_x, cy = lens->cy + 0.5 - frame->origin_y;
    frame->camera_to_clip = (rd_transform){{{fx, skew}, {0, fy}, {0, 0, 1}}};
    int w_column = lens->orthographic ? 3 : 2;
    frame->camera_to_clip.m[0][w_column] = cx;
    frame->camera_to_clip.m[1][w_column] = cy;
    narrow3((rd_vec3){1 / fx, -skew / fx / fy, (skew * cy / fy - cx) / fx},
            frame->clip_to_camera[0]);
    narrow3((rd_vec3){0, 1 / fy, -cy / fy}, frame->clip_to_camera[1]);

    frame->near = camera->near / frame->unit;
    frame->far = camera->far > 0 ? camera->far / frame->unit : INFINITY;
    frame->near_key = narrow(frame_key(frame, frame->near));
    frame->far_key = narrow(frame_key(frame, frame->far));
}

/* Normals go by the cofactors, which exist even where a transform flattens the mesh. Returns
 * whether the transform mirrors. */
static bool prepare_normals(draw *draw, const rd_transform *to_camera, bool reversed) {
    rd_vec3 rows[3];
    double extent = 0;
    for (int i = 0; i < 3; i++) {
        extent = greater(extent, vec3_extent(transform_row(to_camera, i)));
    }
    for (int i = 0; i < 3; i++) {
        rows[i] = vec3_scale(transform_row(to_camera, i), 1 / extent);
    }
    rd_vec3 cofactors[3];
    double longest = 0;
    for (int i = 0; i < 3; i++) {
        cofactors[i] = vec3_cross(rows[(i + 1) % 3], rows[(i + 2) % 3]);
        longest = greater(longest, vec3_length(cofactors[i]));
    }
    double volume = vec3_dot(rows[0], cofactors[0]);
    double scale = ((volume < 0) != reversed ? -1 : 1) / longest;
    draw->keeps_angles = true;
    for (int i = 0; i < 3; i++) {
        narrow3(longest > 0 ? vec3_scale(cofactors[i], scale) : (rd_vec3){0},
                draw->normal_to_camera[i]);
        draw->keeps_angles &=
            vec3_length(cofactors[i]) > longest * (1 - 1e-7) &&
            fabs(vec3_dot(cofactors[i], cofactors[(i + 1) % 3])) < longest * longest * 1e-7;
    }
    return volume < 0;
}

/* A float transform is off by about 2e-7 of the object's reach. That must be small beside the
 * vertex's depth, and under a hundredth of a pixel. */
static float exact_distance(const frame *frame, double reach) {
    double focal = greater(frame->camera_to_clip.m[0][0], frame->camera_to_clip.m[1][1]);
    double blurred_within = reach * focal / 32768;
    if (!(reach < FLOAT_REACH) || (frame->orthographic && blurred_within > 1)) {
        return INFINITY;
    }
    return narrow(greater(reach / 16, frame->orthographic ? 0 : blurred_within));
}

static void prepare_draw(const frame *frame, const rd_object *object, draw *draw) {
    const rd_mesh *mesh = object->mesh;
    const rd_material *material = object->material;
    rd_transform to_camera = frame_object_to_camera(frame, object);
    draw->mesh = mesh;
    draw->exact_to_clip = rd_transform_multiply(&frame->camera_to_clip, &to_camera);
    draw->exact_within = exact_distance(frame, reach_of(&to_camera, mesh));
    for (int row = 0; row < 3; row++) {
        rd_vec3 along = transform_row(&draw->exact_to_clip, row);
        narrow3(vec3_scale(along, mesh->scale), draw->to_clip[row]);
        draw->to_clip[row][3] =
            narrow(vec3_dot(along, mesh->centre) + draw->exact_to_clip.m[row][3]);
    }
    bool mirrored = prepare_normals(draw, &to_camera, material->clockwise && !mesh->normals_given);
    draw->front_is_positive = mirrored != material->clockwise;
    bool front = material->cull != RD_CULL_FRONT, back = material->cull != RD_CULL_BACK;
    draw->draws_positive = draw->front_is_positive ? front : back;
    draw->draws_negative = draw->front_is_positive ? back : front;
}

static void prepare_draws(void *context, size_t task, unsigned worker) {
    (void)worker;
    const frame *frame = context;
    const rd_object *objects = frame->view->scene->objects;
    size_t first = task * OBJECTS_PER_TASK;
    for (size_t i = first; i < frame->draw_count && i < first + OBJECTS_PER_TASK; i++) {
        prepare_draw(frame, &objects[i], &frame->draws[i]);
        if (i > first && style_is_shared(&objects[i - 1], &objects[i])) {
            frame->draws[i].style = frame->draws[i - 1].style;
        } else {
            frame->styles[i] = style_prepare(frame, &objects[i]);
            frame->draws[i].style = &frame->styles[i];
        }
    }
}

static void number_draws(frame *frame) {
    uint32_t order = 0;
    for (size_t i = 0; i < frame->draw_count; i++) {
        draw *draw = &frame->draws[i];
        draw->first_order = order;
        draw->first_cluster = frame->cluster_count;
        order += (uint32_t)draw->mesh->info.primitive_count;
        if (!frame->view->scene->objects[i].shadow_only) {
            bool cast =
                frame->visibility == RD_RAYCAST && draw->mesh->info.primitive == RD_TRIANGLES;
            frame->cluster_count +=
                cast ? 0 : (draw->mesh->packet_count + CLUSTER_PACKETS - 1) / CLUSTER_PACKETS;
            frame->has_see_through |= draw->style->see_through;
        }
    }
}

bool frame_prepare(frame *frame) {
    const rd_scene *scene = frame->view->scene;
    frame->distortion = distortion_of(&frame->view->camera.lens);
    frame->visibility = frame->distortion.present ? RD_RAYCAST : frame->view->visibility;
    frame->unit = choose_unit(frame);
    prepare_screen(frame);
    prepare_pose(frame);
    prepare_lens(frame);
    lighting_prepare(frame);
    frame->srgb = scene->gamma == RD_GAMMA_SRGB ? srgb_curves_get() : NULL;
    if (!scene->transparent) {
        color_decode(scene->background, scene->gamma, frame->background);
        frame->background_pixel = color_to_pixel(scene->background, scene->gamma);
    }

    frame->draw_count = scene->object_count;
    frame->draws = rd_alloc_array(frame->job, frame->draw_count, sizeof(draw));
    frame->styles = rd_alloc_array(frame->job, frame->draw_count, sizeof(style));
    size_t tasks = (frame->draw_count + OBJECTS_PER_TASK - 1) / OBJECTS_PER_TASK;
    if (!frame->draws || !frame->styles ||
        !rd_parallel_for(frame->job, tasks, prepare_draws, frame)) {
        return false;
    }
    number_draws(frame);
    return true;
}

void frame_release(frame *frame) {
    rd_free(frame->job, frame->draws, frame->draw_count * sizeof(draw));
    rd_free(frame->job, frame->styles, frame->draw_count * sizeof(style));
}

void draw_corners(const draw *draw, size_t index, rd_vec3 corners[3]) {
    for (int i = 0; i < 3; i++) {
        rd_vec3 position = draw->mesh->positions[draw->mesh->corners[index][i]];
        corners[i] = transform_point(&draw->exact_to_clip, position);
    }
}
