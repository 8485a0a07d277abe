/* Builds the tree of cuts, until every occluder lies in one. Past the limits on depth and size the
 * rest are forgotten, which only makes the sets larger. */
#include "renderer/pvs/space.h"

enum {
    MAX_DEPTH = 160,
    CANDIDATES = 16,
    JUDGES = 256,     /* the occluders that a candidate is tried against */
    MAX_PEELINGS = 8, /* cuts in a row that leave nearly everything on one side */
};

typedef enum relation { BEHIND = BACK, BEFORE = FRONT, ACROSS, WITHIN } relation;

/* A node's occluders are a run of `pending`; its children's are added after them, and taken off. */
typedef struct builder {
    space *world;
    list pending; /* uint32_t */
    size_t most_fragments;
} builder;

typedef struct run {
    size_t first, count;
} run;

static occluder *occluder_in(const builder *state, run own, size_t i) {
    const uint32_t *pending = state->pending.room.data;
    return (occluder *)state->world->occluders.room.data + pending[own.first + i];
}

static relation relation_of(interval heights) {
    if (heights.low >= -SEAM) {
        return heights.high <= SEAM ? WITHIN : BEFORE;
    }
    return heights.high <= SEAM ? BEHIND : ACROSS;
}

/* A good cut uses up much area, halves the rest, and splits little. One that only just misses a
 * face is bad: the thin wedge between the two would leak. */
static double merit(const builder *state, run own, const occluder *candidate) {
    double counts[WITHIN + 1] = {0};
    double area = vec3_length(convex_cross(&candidate->shape));
    bool near_miss = false;
    size_t judges = own.count < JUDGES ? own.count : JUDGES;
    for (size_t i = 0; i < judges; i++) {
        const convex *shape = &occluder_in(state, own, i * own.count / judges)->shape;
        interval heights = convex_heights(&candidate->base, shape);
        relation found = relation_of(heights);
        counts[found]++;
        if (found == WITHIN) {
            area += vec3_length(convex_cross(shape));
        } else {
            near_miss |= heights.low > -32 * SEAM && heights.high < 32 * SEAM;
        }
    }
    double balance = lesser(counts[BEHIND], counts[BEFORE]) / (double)judges;
    double splits = counts[ACROSS] / (double)judges;
    return area * (0.1 + balance) / (0.1 + splits) * (near_miss ? 1e-3 : 1);
}

static plane best_face(const builder *state, run own) {
    size_t candidates = own.count < CANDIDATES ? own.count : CANDIDATES;
    plane best = occluder_in(state, own, 0)->base;
    double best_merit = 0;
    for (size_t i = 0; i < candidates; i++) {
        const occluder *candidate = occluder_in(state, own, i * own.count / candidates);
        double own_merit = merit(state, own, candidate);
        if (own_merit > best_merit) {
            best_merit = own_merit;
            best = candidate->base;
        }
    }
    return best;
}

/* The faces of a convex shell would otherwise be peeled off one at a time. */
static plane halving_cut(const builder *state, run own) {
    rd_box centres = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
    for (size_t i = 0; i < own.count; i++) {
        const convex *shape = &occluder_in(state, own, i)->shape;
        rd_vec3 centre = box_centre(box_of_corners(shape->corners, shape->count));
        centres = box_union(centres, (rd_box){centre, centre});
    }
    rd_vec3 normal = {0, 0, 0};
    *component(&normal, longest_axis(box_sides(centres))) = 1;
    return plane_through(box_centre(centres), normal);
}

static bool add_number(rd_job *job, list *numbers, size_t number) {
    uint32_t *added = list_add(job, numbers, sizeof *added);
    if (added) {
        *added = (uint32_t)number;
    }
    return added != NULL;
}

/* Adds to `pending` what lies on one side. The back goes first, and copies what the cut splits; the
 * front then clips the original. */
static bool gather_side(builder *state, run own, plane cut, int side) {
    space *world = state->world;
    plane inward = side == FRONT ? cut : plane_flipped(cut);
    for (size_t i = 0; i < own.count; i++) {
        size_t number = ((const uint32_t *)state->pending.room.data)[own.first + i];
        relation found = relation_of(convex_heights(&cut, &occluder_in(state, own, i)->shape));
        if (found == WITHIN && side == BACK && !add_number(world->job, &world->covers, number)) {
            return false;
        }
        bool kept = (int)found == side;
        if (found == ACROSS && side == FRONT) {
            convex *shape = &occluder_in(state, own, i)->shape;
            kept = convex_clip(shape, &inward, shape);
        } else if (found == ACROSS && world->occluders.count < state->most_fragments) {
            number = world->occluders.count;
            occluder *copy = list_add(world->job, &world->occluders, sizeof *copy);
            if (!copy) {
                return false;
            }
            *copy = *occluder_in(state, own, i);
            kept = convex_clip(&copy->shape, &inward, &copy->shape);
        }
        if (kept && !add_number(world->job, &state->pending, number)) {
            return false;
        }
    }
    return true;
}

static bool grow(builder *state, run own, uint32_t parent, int depth, int peelings) {
    space *world = state->world;
    uint32_t number = (uint32_t)world->nodes.count;
    space_node node = {.parent = parent};
    if (!list_add(world->job, &world->nodes, sizeof node) ||
        (own.count > 0 && !rd_job_continue(world->job))) {
        return false;
    }
    if (own.count > 0 && depth < MAX_DEPTH) {
        bool halve = peelings >= MAX_PEELINGS && own.count > CANDIDATES;
        node.cut = halve ? halving_cut(state, own) : best_face(state, own);
        node.first = (uint32_t)world->covers.count;
        run sides[2];
        for (int side = BACK; side <= FRONT; side++) {
            sides[side].first = state->pending.count;
            if (!gather_side(state, own, node.cut, side)) {
                return false;
            }
            sides[side].count = state->pending.count - sides[side].first;
        }
        node.count = (uint32_t)world->covers.count - node.first;
        for (int side = BACK; side <= FRONT; side++) {
            bool peeled = !halve && sides[side].count > own.count * 7 / 8;
            node.children[side] = (uint32_t)world->nodes.count;
            if (!grow(state, sides[side], number, depth + 1, peeled ? peelings + 1 : 0)) {
                return false;
            }
        }
        state->pending.count = sides[BACK].first;
    }
    ((space_node *)world->nodes.room.data)[number] = node;
    return true;
}

bool partition_space(space *world) {
    size_t count = world->occluders.count;
    builder state = {.world = world, .most_fragments = 3 * count + 16384};
    bool done = true;
    for (size_t i = 0; done && i < count; i++) {
        done = add_number(world->job, &state.pending, i);
    }
    done = done && grow(&state, (run){0, count}, 0, 0, 0);
    list_free(world->job, &state.pending);
    return done;
}
