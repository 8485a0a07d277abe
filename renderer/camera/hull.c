#include "renderer/camera/hull.h"

#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"

#include <float.h>

/* A vertex that is farther by less than this is not worth a search. */
static const double TOLERANCE = 1e-6;

static bool is_empty(const rd_object *object) {
    return object->mesh->info.primitive_count == 0;
}

static rd_vec3 absolute(rd_vec3 a) {
    return (rd_vec3){fabs(a.x), fabs(a.y), fabs(a.z)};
}

static rd_vec3 half_size(rd_box box) {
    return vec3_sub(vec3_scale(box.max, 0.5), vec3_scale(box.min, 0.5));
}

hull hull_of(rd_job *job, const rd_scene *scenes, size_t scene_count) {
    rd_box box = {{DBL_MAX, DBL_MAX, DBL_MAX}, {-DBL_MAX, -DBL_MAX, -DBL_MAX}};
    for (size_t frame = 0; frame < scene_count; frame++) {
        for (size_t i = 0; i < scenes[frame].object_count; i++) {
            const rd_object *object = &scenes[frame].objects[i];
            if (is_empty(object)) {
                continue;
            }
            rd_vec3 half = half_size(object->mesh->info.bounds);
            rd_vec3 reach = {vec3_dot(absolute(transform_row(&object->transform, 0)), half),
                             vec3_dot(absolute(transform_row(&object->transform, 1)), half),
                             vec3_dot(absolute(transform_row(&object->transform, 2)), half)};
            rd_vec3 centre = transform_point(&object->transform, object->mesh->centre);
            box.min = vec3_min(box.min, vec3_sub(centre, reach));
            box.max = vec3_max(box.max, vec3_add(centre, reach));
        }
    }
    hull shape = {job, scenes, scene_count, .size = 1, .is_ball = true};
    if (box.min.x <= box.max.x) {
        shape.centre = vec3_add(vec3_scale(box.min, 0.5), vec3_scale(box.max, 0.5));
        double size = vec3_extent(half_size(box));
        /* Doubles must be able to tell the camera from its target. */
        double resolvable = greater(vec3_extent(shape.centre) * 0x1p-46, 1e-300);
        shape.is_ball = size < resolvable;
        shape.size = greater(size > 0 ? size : 1, resolvable);
    }
    return shape;
}

/* A direction as one object sees it: a point p in mesh units reaches base + gain * (along . p). */
typedef struct probe {
    const rd_object *object;
    double base, gain;
    rd_vec3 along;
} probe;

typedef struct search {
    const hull *shape;
    rd_vec3 direction;
    double reach;
    rd_vec3 point;
} search;

static rd_vec3 placed(const hull *shape, const rd_object *object, rd_vec3 local) {
    rd_vec3 centre = transform_point(&object->transform, object->mesh->centre);
    rd_vec3 offset =
        transform_direction(&object->transform, vec3_scale(local, object->mesh->scale));
    return vec3_scale(vec3_add(vec3_sub(centre, shape->centre), offset), 1 / shape->size);
}

static probe probe_object(const search *best, const rd_object *object) {
    const rd_transform *transform = &object->transform;
    rd_vec3 along = vec3_add(vec3_add(vec3_scale(transform_row(transform, 0), best->direction.x),
                                      vec3_scale(transform_row(transform, 1), best->direction.y)),
                             vec3_scale(transform_row(transform, 2), best->direction.z));
    rd_vec3 unit = vec3_unit(along);
    double base = vec3_dot(best->direction, placed(best->shape, object, (rd_vec3){0, 0, 0}));
    return (probe){object, base, vec3_dot(along, unit) * object->mesh->scale / best->shape->size,
                   unit};
}

static double box_reach(const probe *own) {
    const rd_mesh *mesh = own->object->mesh;
    rd_vec3 half = vec3_scale(half_size(mesh->info.bounds), 1 / mesh->scale);
    return own->base + own->gain * vec3_dot(absolute(own->along), half);
}

static void search_packet(search *best, const probe *own, const packet *primitives) {
    for (int corner = 0; corner < 3; corner++) {
        const float(*at)[PACKET_SIZE] = primitives->corners[corner];
        for (int lane = 0; lane < PACKET_SIZE; lane++) {
            rd_vec3 local = {at[0][lane], at[1][lane], at[2][lane]};
            double reach = own->base + own->gain * vec3_dot(own->along, local);
            if (reach > best->reach) {
                best->reach = reach;
                best->point = placed(best->shape, own->object, local);
            }
        }
    }
}

static void sphere_reaches(const cluster *bounds, rd_vec3 along,
                           float reaches[restrict CLUSTER_PACKETS]) {
    for (int i = 0; i < CLUSTER_PACKETS; i++) {
        reaches[i] = bounds->centre[0][i] * (float)along.x + bounds->centre[1][i] * (float)along.y +
                     bounds->centre[2][i] * (float)along.z + bounds->radius[i];
    }
}

/* Opens the packets whose spheres reach past the best so far. Going from coarse strides to fine
 * finds a good vertex early, after which few are opened. */
static void search_object(search *best, const probe *own) {
    const rd_mesh *mesh = own->object->mesh;
    size_t count = (mesh->packet_count + CLUSTER_PACKETS - 1) / CLUSTER_PACKETS;
    for (size_t phase = 0; phase < 8; phase++) {
        for (size_t i = phase * 5 % 8; i < count; i += 8) {
            float reaches[CLUSTER_PACKETS];
            sphere_reaches(&mesh->clusters[i], own->along, reaches);
            for (size_t slot = 0; slot < CLUSTER_PACKETS; slot++) {
                size_t index = i * CLUSTER_PACKETS + slot;
                if (own->base + own->gain * reaches[slot] > best->reach + TOLERANCE &&
                    index < mesh->packet_count) {
                    search_packet(best, own, &mesh->packets[index]);
                }
            }
        }
    }
}

/* The object whose box reaches farthest. */
static probe likeliest_object(const search *best) {
    probe likeliest = {0};
    double farthest = -DBL_MAX;
    for (size_t frame = 0; frame < best->shape->scene_count; frame++) {
        const rd_scene *scene = &best->shape->scenes[frame];
        for (size_t i = 0; i < scene->object_count; i++) {
            probe own = probe_object(best, &scene->objects[i]);
            if (!is_empty(own.object) && box_reach(&own) > farthest) {
                farthest = box_reach(&own);
                likeliest = own;
            }
        }
    }
    return likeliest;
}

rd_vec3 hull_farthest(const hull *shape, rd_vec3 direction) {
    search best = {shape, vec3_unit(direction), .reach = -DBL_MAX};
    probe first = shape->is_ball ? (probe){0} : likeliest_object(&best);
    if (!first.object) {
        return best.direction;
    }
    search_object(&best, &first);
    for (size_t frame = 0; frame < shape->scene_count; frame++) {
        const rd_scene *scene = &shape->scenes[frame];
        for (size_t i = 0; i < scene->object_count; i++) {
            probe own = probe_object(&best, &scene->objects[i]);
            if (own.object != first.object && box_reach(&own) > best.reach + TOLERANCE) {
                if (!rd_job_continue(shape->job)) {
                    return best.point;
                }
                search_object(&best, &own);
            }
        }
    }
    return best.point;
}
