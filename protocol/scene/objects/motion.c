#include "protocol/scene/objects/motion.h"

#include "protocol/matrix.h"

#include <math.h>

static const rd_vec3 zero = {0, 0, 0}, one = {1, 1, 1};

/* A matrix, or else the three steps. */
typedef struct placement {
    rd_vec3 scale, rotate, translate;
    const cJSON *matrix;
} placement;

static rd_vec3 add_scaled(rd_vec3 base, rd_vec3 step, double factor) {
    return (rd_vec3){base.x + step.x * factor, base.y + step.y * factor, base.z + step.z * factor};
}

static rd_vec3 mix(rd_vec3 from, rd_vec3 to, double share) {
    return add_scaled(from, add_scaled(to, from, -1), share);
}

static placement read_placement(const cJSON *node, placement absent) {
    const cJSON *matrix = member_of(node, "matrix");
    return (placement){
        vector_in(node, "scale", absent.scale), vector_in(node, "rotate", absent.rotate),
        vector_in(node, "translate", absent.translate), matrix ? matrix : absent.matrix};
}

static bool compose(const json_document *document, placement placement, rd_transform *transform) {
    if (placement.matrix) {
        return transform_of(document, placement.matrix, transform);
    }
    *transform = rd_transform_place(placement.scale, placement.rotate, placement.translate);
    return true;
}

/* Turns evenly, the short way, by bisection: halfway between two rotations is the rotation nearest
 * their mean. That takes no inverse cosine, whose rounding would differ between machines. */
static rd_transform mix_rotations(rd_transform from, rd_transform to, double share) {
    for (int step = 0; step < 20; step++) {
        rd_transform mean = matrix_mix(&from, &to, 0.5);
        *(share < 0.5 ? &to : &from) = matrix_rotation(&mean);
        share = share < 0.5 ? 2 * share : 2 * share - 1;
    }
    return matrix_mix(&from, &to, share);
}

/* Mixes rotation and stretch apart, so that a turning object keeps its size. Matrices with no one
 * way between them (flattened, half a turn apart, or one mirrored) are mixed entry by entry. */
static rd_transform mix_matrices(const rd_transform *from, const rd_transform *to, double share) {
    rd_transform plain = matrix_mix(from, to, share), turns[2], stretches[2];
    for (int i = 0; i < 2; i++) {
        turns[i] = matrix_rotation(i ? to : from);
        rd_transform back = matrix_inverse(&turns[i]);
        stretches[i] = rd_transform_multiply(&back, i ? to : from);
    }
    rd_transform mean = matrix_mix(&turns[0], &turns[1], 0.5);
    if (!(fabs(matrix_determinant(&mean)) > 1e-12)) {
        return plain;
    }
    rd_transform turn = mix_rotations(turns[0], turns[1], share);
    rd_transform stretch = matrix_mix(&stretches[0], &stretches[1], share);
    rd_transform mixed = rd_transform_multiply(&turn, &stretch);
    matrix_set_translation(&mixed, matrix_translation(&plain));
    return mixed;
}

static bool check_keyframes(const json_document *document, const cJSON *keyframes, placement own) {
    double before = -INFINITY;
    for (const cJSON *key = keyframes->child; key; key = key->next) {
        const cJSON *time = member_of(key, "time"), *matrix = member_of(key, "matrix");
        rd_transform unused;
        if (time->valuedouble <= before) {
            return json_fail(document, time, PROBLEM_INVALID_FIELD,
                             "must be later than the %g of the keyframe before", before);
        }
        if (own.matrix && !matrix && key->child->next) {
            return json_fail(document, key, PROBLEM_CONFLICTING_FIELDS,
                             "must give a \"matrix\", since its object is placed by one");
        }
        if (matrix && !transform_of(document, matrix, &unused)) {
            return false;
        }
        before = time->valuedouble;
    }
    return true;
}

static bool follow_keyframes(const json_document *document, const cJSON *keyframes, placement own,
                             double time, rd_transform *transform) {
    if (!check_keyframes(document, keyframes, own)) {
        return false;
    }
    const cJSON *key = keyframes->child;
    while (key->next && number_in(key->next, "time", 0) <= time) {
        key = key->next;
    }
    placement from = read_placement(key, own);
    double start = number_in(key, "time", 0);
    if (!key->next || time <= start) {
        return compose(document, from, transform);
    }
    placement to = read_placement(key->next, own);
    double share = (time - start) / (number_in(key->next, "time", 0) - start);
    if (!from.matrix && !to.matrix) {
        *transform =
            rd_transform_place(mix(from.scale, to.scale, share), mix(from.rotate, to.rotate, share),
                               mix(from.translate, to.translate, share));
        return true;
    }
    rd_transform first, second;
    if (!compose(document, from, &first) || !compose(document, to, &second)) {
        return false;
    }
    *transform = mix_matrices(&first, &second, share);
    return true;
}

/* Turns the object about its own origin. */
static void turn_in_place(rd_transform *transform, const rd_transform *turn) {
    rd_vec3 origin = matrix_translation(transform);
    *transform = rd_transform_multiply(turn, transform);
    matrix_set_translation(transform, origin);
}

/* The object's placement within its parent, but for `face`. */
static bool place_locally(const json_document *document, const cJSON *object, double time,
                          rd_transform *transform) {
    placement own = read_placement(object, (placement){.scale = one});
    const cJSON *motion = member_of(object, "motion"), *keyframes = member_of(motion, "keyframes");
    if (keyframes) {
        return follow_keyframes(document, keyframes, own, time, transform);
    }
    rd_vec3 spin = vector_in(motion, "spin", zero);
    own.rotate = add_scaled(own.rotate, spin, time);
    if (!compose(document, own, transform)) {
        return false;
    }
    if (own.matrix && motion) {
        rd_transform turn = rd_transform_place(one, own.rotate, zero);
        turn_in_place(transform, &turn);
    }
    if (motion) {
        rd_vec3 acceleration =
            add_scaled(vector_in(motion, "acceleration", zero), vector_in(motion, "force", zero),
                       1 / number_in(motion, "mass", 1));
        rd_vec3 mean_velocity =
            add_scaled(vector_in(motion, "velocity", zero), acceleration, time / 2);
        matrix_set_translation(transform,
                               add_scaled(matrix_translation(transform), mean_velocity, time));
    }
    return true;
}

/* Turns the object's front, which is where a fitted camera's azimuth is 0, to a point of the world.
 * Its top stays up. */
static void face_point(rd_transform *local, const rd_transform *parent, rd_vec3 target, bool z_up) {
    rd_transform to_parent = matrix_inverse(parent);
    rd_vec3 origin = matrix_translation(local);
    target = rd_transform_point(&to_parent, target);
    matrix_set_translation(&to_parent, zero);
    rd_vec3 up = rd_transform_point(&to_parent, (rd_vec3){0, !z_up, z_up});
    if (!point_in_range(target) || !point_in_range(up) || point_equals(target, origin)) {
        return;
    }
    rd_pose seen = rd_pose_look_at(target, origin, up);
    rd_vec3 x = seen.right, top = add_scaled(zero, seen.down, -1);
    rd_vec3 y = z_up ? seen.forward : top, z = z_up ? top : add_scaled(zero, seen.forward, -1);
    rd_transform turn = {{{x.x, y.x, z.x, 0}, {x.y, y.y, z.y, 0}, {x.z, y.z, z.z, 0}}};
    turn_in_place(local, &turn);
}

static size_t find_target(const json_document *document, const object_tree *tree, size_t node,
                          const cJSON *face) {
    for (size_t i = 0; i < tree->node_count; i++) {
        if (tree->nodes[i].id == face->valuedouble) {
            if (i == node) {
                break;
            }
            return i;
        }
    }
    json_fail(document, face, PROBLEM_INVALID_FIELD, "must be the id of another object, not %.0f",
              face->valuedouble);
    return NO_NODE;
}

static bool fail_out_of_range(const json_document *document, const cJSON *object) {
    return json_fail(document, object, PROBLEM_INVALID_FIELD,
                     "passes %g once it is placed; use a smaller scale or distance",
                     LARGEST_NUMBER);
}

/* One pass down the tree. Objects face their targets as `worlds` has them, which is from the pass
 * before for a later one, so `unsettled` tells whether another pass could differ. */
static bool place_nodes(const json_document *document, const object_tree *tree, double time,
                        rd_transform *worlds, bool *unsettled) {
    const rd_transform identity = rd_transform_identity();
    bool faces = false, changed = false;
    for (size_t i = 0; i < tree->node_count; i++) {
        const tree_node *node = &tree->nodes[i];
        const rd_transform *parent = node->parent == NO_NODE ? &identity : &worlds[node->parent];
        const cJSON *face = member_of(member_of(node->source, "motion"), "face");
        rd_transform local;
        if (!json_continue(document) || !place_locally(document, node->source, time, &local)) {
            return false;
        }
        if (face) {
            size_t target = find_target(document, tree, i, face);
            if (target == NO_NODE) {
                return false;
            }
            face_point(&local, parent, matrix_translation(&worlds[target]), tree->z_up);
            faces = true;
        }
        rd_transform world = rd_transform_multiply(parent, &local);
        if (!matrix_in_range(&world)) {
            return fail_out_of_range(document, node->source);
        }
        changed |= !point_equals(matrix_translation(&world), matrix_translation(&worlds[i]));
        worlds[i] = world;
    }
    *unsettled = faces && changed;
    return true;
}

static bool place_parts(const json_document *document, const object_tree *tree, size_t index,
                        const rd_transform *world, rd_object *objects) {
    const tree_node *node = &tree->nodes[index];
    for (size_t i = node->first_part; i < node->first_part + node->part_count; i++) {
        objects[i] = tree->parts[i];
        objects[i].transform = rd_transform_multiply(world, &tree->parts[i].transform);
        rd_box box =
            matrix_place_box(&objects[i].transform, rd_mesh_describe(objects[i].mesh).bounds);
        if (!matrix_in_range(&objects[i].transform) || !point_in_range(box.min) ||
            !point_in_range(box.max)) {
            return fail_out_of_range(document, node->source);
        }
    }
    return json_continue(document);
}

rd_object *motion_place(const json_document *document, const object_tree *tree, double time) {
    enum { MOST_PASSES = 16 }; /* objects that carry each other's targets may never settle */
    rd_object *objects = json_alloc(document, tree->part_count, sizeof *objects);
    rd_transform *worlds = json_alloc(document, tree->node_count + 1, sizeof *worlds);
    bool valid = objects && worlds, unsettled = true;
    for (int pass = 0; valid && unsettled && pass < MOST_PASSES; pass++) {
        valid = place_nodes(document, tree, time, worlds, &unsettled);
    }
    for (size_t i = 0; valid && i < tree->node_count; i++) {
        valid = place_parts(document, tree, i, &worlds[i], objects);
    }
    if (worlds) {
        rd_free(document->job, worlds, (tree->node_count + 1) * sizeof *worlds);
    }
    return valid ? objects : NULL;
}
