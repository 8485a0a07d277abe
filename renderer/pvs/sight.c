/* What is seen from inside a cell is also seen from where the line of sight leaves it, so only the
 * cell's six faces look. While the shaft between a part of a face and some targets is open, the
 * larger end is halved. A target is kept when a narrow shaft to it is still open. */
#include "renderer/pvs/sight.h"

#include "renderer/pvs/shaft.h"

/* Shares of a cell's size. Its skin does not count as inside: a cell that touches a wall must not
 * see through it, nor one that stands on the ground see under the walls. The faces that
 * look lie within the skin, nearer to its outside. */
static const double SKIN = 1e-4;
static const double FACE_INSET = 1e-4 / 8;
static const double NARROW = 1.0 / 8;

/* Targets grow by this share of their distance, for the rasteriser's rounding. */
static const double MARGIN = 2e-4;

enum { MAX_FLOODS = 400 }; /* for one target, which is then kept */

typedef struct lookout {
    const space *world;
    const target_tree *tree;
    flood *scratch;
    uint16_t *floods; /* by node of the tree: spent on a target; MAX_FLOODS once all are kept */
    bool *visible;
    rd_box cell; /* as far as its faces */
    int axis;    /* that the face in hand looks along */
    bool high;   /* whether it looks up that axis */
    double narrow;
} lookout;

typedef struct branch {
    size_t node, first, count;
} branch;

/* As seen from the other end: depth does not widen a shaft. */
static rd_vec3 apparent_sides(const rd_box *box, const rd_box *other) {
    rd_vec3 view = vec3_unit(vec3_sub(box_centre(*other), box_centre(*box)));
    rd_vec3 sides = box_sides(*box);
    return (rd_vec3){sides.x * sqrt(1 - 0.9 * view.x * view.x),
                     sides.y * sqrt(1 - 0.9 * view.y * view.y),
                     sides.z * sqrt(1 - 0.9 * view.z * view.z)};
}

static rd_box half_of(rd_box box, rd_vec3 sides, int half) {
    int axis = longest_axis(sides);
    double middle = along(box_centre(box), axis);
    *component(half ? &box.min : &box.max, axis) = middle;
    return box;
}

/* Never grows past both the cell and the box, which would lift it over a wall that both touch. */
static rd_box with_margin(const lookout *state, rd_box box) {
    rd_box both = box_union(state->cell, box);
    return box_common(box_grown(box, MARGIN * vec3_extent(box_sides(both))), both);
}

/* The part of the box that is seen through the face in hand. Lines of sight come from under the
 * skin, so what lies only just beyond the face is seen through it only close by. */
static rd_box through_face(const lookout *state, rd_box box) {
    int axis = state->axis;
    rd_vec3 sides = box_sides(state->cell);
    double face = along(state->high ? state->cell.max : state->cell.min, axis);
    double depth = state->high ? along(box.max, axis) - face : face - along(box.min, axis);
    double gap = (SKIN - FACE_INSET) * along(sides, axis);
    rd_box seen = state->world->bounds;
    if (gap > 0) {
        rd_vec3 spread = vec3_scale(sides, lesser(depth / gap, 1e300));
        seen = (rd_box){vec3_sub(state->cell.min, spread), vec3_add(state->cell.max, spread)};
    }
    *component(state->high ? &seen.min : &seen.max, axis) = face;
    return box_common(box, seen);
}

static bool is_open(const lookout *state, const rd_box *source, const rd_box *box) {
    return (state->scratch->number % 64 != 0 || rd_job_continue(state->world->job)) &&
           shaft_is_open(state->world, state->scratch, source, box);
}

static bool might_see(const lookout *state, rd_box source, rd_box box, uint16_t *floods) {
    if (++*floods >= MAX_FLOODS) {
        return true;
    }
    if (!is_open(state, &source, &box)) {
        return false;
    }
    rd_vec3 near = apparent_sides(&source, &box);
    rd_vec3 far = apparent_sides(&box, &source);
    if (greater(vec3_extent(near), vec3_extent(far)) <= state->narrow) {
        return true;
    }
    bool split_source = vec3_extent(near) > vec3_extent(far);
    for (int half = 0; half < 2; half++) {
        if (might_see(state, split_source ? half_of(source, near, half) : source,
                      split_source ? box : half_of(box, far, half), floods)) {
            return true;
        }
    }
    return false;
}

static void look_at(const lookout *state, rd_box source, branch own) {
    uint16_t *floods = &state->floods[own.node];
    rd_box box = with_margin(state, state->tree->nodes[own.node]);
    bool inside = boxes_touch(&box, &state->cell);
    box = through_face(state, box);
    if (*floods >= MAX_FLOODS || box_is_empty(box)) {
        return;
    }
    if (own.count == 1) {
        if (inside || might_see(state, source, box, floods)) {
            state->visible[state->tree->targets[own.first].object] = true;
            *floods = MAX_FLOODS;
        }
        return;
    }
    if (!inside && !is_open(state, &source, &box)) {
        return;
    }
    rd_vec3 near = apparent_sides(&source, &box);
    double far = vec3_extent(apparent_sides(&box, &source));
    if (!inside && vec3_extent(near) > greater(far, state->narrow)) {
        look_at(state, half_of(source, near, 0), own);
        look_at(state, half_of(source, near, 1), own);
        return;
    }
    size_t half = own.count / 2;
    branch children[] = {{own.node + 1, own.first, half},
                         {own.node + 2 * half, own.first + half, own.count - half}};
    look_at(state, source, children[0]);
    look_at(state, source, children[1]);
    if (state->floods[children[0].node] >= MAX_FLOODS &&
        state->floods[children[1].node] >= MAX_FLOODS) {
        *floods = MAX_FLOODS;
    }
}

bool look_from_cell(const space *world, const target_tree *tree, rd_box cell, bool *visible) {
    rd_vec3 inset = vec3_scale(box_sides(cell), FACE_INSET);
    lookout state = {.world = world,
                     .tree = tree,
                     .scratch = rd_alloc_zeroed(world->job, 1, flood_bytes(world)),
                     .floods = rd_alloc_zeroed(world->job, 2 * tree->count, sizeof(uint16_t)),
                     .visible = visible,
                     .cell = {vec3_add(cell.min, inset), vec3_sub(cell.max, inset)},
                     .narrow = greater(NARROW * vec3_extent(box_sides(cell)), 1e-3)};
    for (size_t i = 0; i < tree->count; i++) {
        visible[tree->targets[i].object] |= boxes_touch(&tree->targets[i].box, &cell);
    }
    for (int face = 0; state.scratch && state.floods && face < 6; face++) {
        state.axis = face / 2;
        state.high = face % 2;
        rd_box source = state.cell;
        *component(state.high ? &source.min : &source.max, state.axis) =
            along(state.high ? source.max : source.min, state.axis);
        look_at(&state, source, (branch){0, 0, tree->count});
    }
    rd_free(world->job, state.scratch, flood_bytes(world));
    rd_free(world->job, state.floods, 2 * tree->count * sizeof(uint16_t));
    return rd_job_status(world->job) == RD_OK;
}
