/* Chooses the triangles that are worth hiding things behind. Leaving one out is always safe. */
#include "renderer/mesh/mesh.h"
#include "renderer/pvs/space.h"

enum {
    FEW_TRIANGLES = 4096,    /* in a scene this small, all are taken */
    MAX_OCCLUDERS = 1 << 15, /* twice over at the most */
    PLANE_SLOTS = 1 << 18,
    RANKS = 64,
    MANY_WALLS = 256, /* in triangles */
};

typedef struct census {
    space *world;
    const rd_scene *scene;
    double width;       /* of what is worth having: a cell, or a wall */
    float *plane_areas; /* by a hash of the plane; NULL: all triangles are taken */
    size_t by_area[RANKS], by_rank[RANKS];
    int worst_rank;
} census;

typedef bool visitor(census *state, const occluder *triangle, double area);

static bool is_opaque(const rd_object *object) {
    const rd_material *material = object->material;
    bool has_alpha = object->mesh->has_alpha ||
                     (material->texture && !rd_texture_is_opaque(material->texture)) ||
                     material->alpha_cutoff > 1;
    return object->mesh->info.primitive == RD_TRIANGLES && !object->shadow_only &&
           material->opacity >= 1 && (material->alpha == RD_ALPHA_IGNORE || !has_alpha);
}

static void find_blocking_sides(const rd_object *object, bool blocks[2]) {
    rd_vec3 rows[3];
    for (int i = 0; i < 3; i++) {
        rows[i] = vec3_unit(transform_row(&object->transform, i));
    }
    double handedness = vec3_dot(rows[0], vec3_cross(rows[1], rows[2]));
    int front = (handedness < 0) != object->material->clockwise ? BACK : FRONT;
    rd_cull cull = object->material->cull;
    /* Pressed flat, an object has no side that is surely its front. */
    bool sure = fabs(handedness) > 1e-9;
    blocks[front] = cull == RD_CULL_NONE || (sure && cull == RD_CULL_BACK);
    blocks[!front] = cull == RD_CULL_NONE || (sure && cull == RD_CULL_FRONT);
}

static bool visit_object(census *state, const rd_object *object, visitor *visit) {
    const rd_mesh *mesh = object->mesh;
    occluder triangle = {.shape.count = 3};
    rd_vec3 *at = triangle.shape.corners;
    find_blocking_sides(object, triangle.blocks);
    for (size_t i = 0; i < mesh->info.primitive_count; i++) {
        if (i % 16384 == 0 && !rd_job_continue(state->world->job)) {
            return false;
        }
        for (int corner = 0; corner < 3; corner++) {
            rd_vec3 position = mesh->positions[mesh->corners[i][corner]];
            at[corner] = into_space(state->world, transform_point(&object->transform, position));
        }
        rd_vec3 cross = vec3_cross(vec3_sub(at[1], at[0]), vec3_sub(at[2], at[0]));
        double length = vec3_length(cross);
        if (length > SEAM * SEAM && length < 1e16) {
            triangle.base = plane_through(at[0], vec3_scale(cross, 1 / length));
            if (!visit(state, &triangle, length / 2)) {
                return false;
            }
        }
    }
    return true;
}

/* A small, finely curved thing such as a vase has nothing to offer, and many triangles to ask. */
static bool is_ornament(const census *state, const rd_object *object) {
    const rd_mesh *mesh = object->mesh;
    double stretch = 0;
    for (int row = 0; row < 3; row++) {
        stretch = greater(stretch, vec3_length(transform_row(&object->transform, row)));
    }
    double size = stretch * vec3_extent(box_sides(mesh->info.bounds)) / state->world->unit;
    return state->plane_areas && size < state->width / 2 && mesh->info.primitive_count > 128;
}

static bool visit_scene(census *state, visitor *visit) {
    for (size_t i = 0; i < state->scene->object_count; i++) {
        const rd_object *object = &state->scene->objects[i];
        if (is_opaque(object) && !is_ornament(state, object) &&
            !visit_object(state, object, visit)) {
            return false;
        }
    }
    return true;
}

/* The odd numbers keep the usual planes off the borders between slots. */
static float *plane_area(const census *state, const plane *base) {
    double sign = vec3_dot(base->normal, (rd_vec3){0.31, 0.83, 0.47}) < 0 ? -1 : 1;
    double parts[] = {base->normal.x, base->normal.y, base->normal.z, 4 * base->offset};
    uint64_t hash = 0;
    for (int i = 0; i < 4; i++) {
        double step = floor(greater(lesser(sign * parts[i], 1e9), -1e9) * 509 + 0.37);
        hash = (hash + (uint64_t)(int64_t)step) * 0x9e3779b97f4a7c15U;
        hash ^= hash >> 32;
    }
    return &state->plane_areas[hash % PLANE_SLOTS];
}

/* One step for each halving. */
static int rank_for(double size) {
    int rank = 8 - ilogb(size + 1e-30);
    return rank < 0 ? 0 : rank < RANKS ? rank : RANKS - 1;
}

static bool add_to_plane(census *state, const occluder *triangle, double area) {
    *plane_area(state, &triangle->base) += (float)area;
    state->by_area[rank_for(area)]++;
    return true;
}

/* Lower is better, and RANKS is useless. Small triangles count by the wall that they make up
 * together, and tall thin ones count because they close the gaps between walls. */
static int rank_of(const census *state, const occluder *triangle, double area) {
    if (!state->plane_areas) {
        return 0;
    }
    double whole = *plane_area(state, &triangle->base);
    double length = vec3_extent(box_sides(box_of_corners(triangle->shape.corners, 3)));
    if (whole < state->width * state->width / 8 && length < state->width / 2) {
        return RANKS;
    }
    return rank_for(whole * area);
}

static bool count_rank(census *state, const occluder *triangle, double area) {
    int rank = rank_of(state, triangle, area);
    if (rank < RANKS) {
        state->by_rank[rank]++;
    }
    return true;
}

static bool take(census *state, const occluder *triangle, double area) {
    list *taken = &state->world->occluders;
    int rank = rank_of(state, triangle, area);
    if (rank > state->worst_rank || (rank == state->worst_rank && taken->count >= MAX_OCCLUDERS)) {
        return true;
    }
    occluder *added = list_add(state->world->job, taken, sizeof *added);
    if (added) {
        *added = *triangle;
    }
    return added != NULL;
}

/* The rank at which the count passes `most`, or else the last. */
static int ranks_within(const size_t counts[RANKS], size_t most) {
    int rank = 0;
    for (size_t count = counts[0]; count <= most && rank < RANKS - 1;) {
        count += counts[++rank];
    }
    return rank;
}

bool choose_occluders(space *world, const rd_scene *scene, double cell_width) {
    census state = {.world = world, .scene = scene, .width = cell_width};
    size_t total = 0;
    for (size_t i = 0; i < scene->object_count; i++) {
        total += is_opaque(&scene->objects[i]) ? scene->objects[i].mesh->info.primitive_count : 0;
    }
    if (total <= FEW_TRIANGLES) {
        return visit_scene(&state, take);
    }
    state.plane_areas = rd_alloc_zeroed(world->job, PLANE_SLOTS, sizeof(float));
    bool done = state.plane_areas && visit_scene(&state, add_to_plane);
    /* Among many walls, furniture adds much work and hides little, even from small cells. */
    double wall_width = sqrt(ldexp(4, 8 - ranks_within(state.by_area, MANY_WALLS)));
    state.width = greater(cell_width, lesser(wall_width, 4 * cell_width));
    done = done && visit_scene(&state, count_rank);
    state.worst_rank = ranks_within(state.by_rank, MAX_OCCLUDERS);
    done = done && visit_scene(&state, take);
    rd_free(world->job, state.plane_areas, PLANE_SLOTS * sizeof(float));
    return done;
}
