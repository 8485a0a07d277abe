#include "renderer/kernels/rays/beam.h"

enum { STEPS_BETWEEN_CHECKS = 256 };

/* A beam in one tree. */
typedef struct walk {
    beam *beam;
    const bvh *tree;
    uint32_t draw; /* NO_DRAW in the tree of objects */
    bool wants_copies;
    float to_beam[3][4];
    float spread[3][4]; /* from a box's half sides to those of the box around it; then the slack */
} walk;

static walk start_walk(beam *beam, const placed_tree *placed, uint32_t draw_number) {
    walk made;
    made.beam = beam;
    made.tree = placed->tree;
    made.draw = draw_number;
    made.wants_copies = false;
    for (int k = 0; k < 4; k++) {
        made.to_beam[2][k] =
            placed->to_camera[beam->axes[2]][k] * beam->sign - (k == 3 ? beam->start : 0);
    }
    float slack = RAY_SLACK * (placed->reach + fabsf(beam->start));
    UNROLLED for (int row = 0; row < 3; row++) {
        for (int k = 0; k < 4 && row < 2; k++) {
            made.to_beam[row][k] =
                placed->to_camera[beam->axes[row]][k] - beam->shear[row] * made.to_beam[2][k];
        }
        for (int k = 0; k < 4; k++) {
            made.spread[row][k] = fabsf(made.to_beam[row][k]);
        }
        made.spread[row][3] = row < 2 ? slack * (1 + fabsf(beam->shear[row])) : slack;
    }
    return made;
}

/* NaN, from numbers too large for floats, rules nothing out. */
INLINE vmask misses_across(const beam *beam, int axis, vfloat low, vfloat high, vfloat near,
                           vfloat far) {
    vfloat least =
        beam->low[axis] + beam->low_slope[axis] * (beam->low_slope[axis] < 0 ? far : near);
    vfloat most =
        beam->high[axis] + beam->high_slope[axis] * (beam->high_slope[axis] > 0 ? far : near);
    return less(high, least) | less(most, low);
}

INLINE unsigned boxes_met(const beam *beam, vtriple low, vtriple high) {
    vfloat near = vmax(low.z, splat(0)), far = vmin(high.z, splat(beam->length));
    vmask missed = less(far, near) | misses_across(beam, 0, low.x, high.x, near, far) |
                   misses_across(beam, 1, low.y, high.y, near, far);
    return ~lane_bits(missed) & ALL_LANES;
}

INLINE vtriple load3(const float rows[3][PACKET_SIZE], unsigned lane) {
    return (vtriple){load(&rows[0][lane]), load(&rows[1][lane]), load(&rows[2][lane])};
}

static void visit_packet(const walk *path, uint32_t number) {
    const rd_mesh *mesh = path->beam->frame->draws[path->draw].mesh;
    const packet *source = &mesh->packets[number];
    leaf found;
    found.draw = path->draw;
    found.packet = number;
    found.lanes = 0;
    for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        vfloat low[3], high[3];
        UNROLLED for (int axis = 0; axis < 3; axis++) {
            vfloat a = affine(path->to_beam[axis], load3(source->corners[0], lane));
            vfloat b = affine(path->to_beam[axis], load3(source->corners[1], lane));
            vfloat c = affine(path->to_beam[axis], load3(source->corners[2], lane));
            low[axis] = vmin(vmin(a, b), c) - path->spread[axis][3];
            high[axis] = vmax(vmax(a, b), c) + path->spread[axis][3];
            store(&found.low[axis][lane], low[axis]);
            store(&found.high[axis][lane], high[axis]);
        }
        found.lanes |= boxes_met(path->beam, (vtriple){low[0], low[1], low[2]},
                                 (vtriple){high[0], high[1], high[2]})
                       << lane;
    }
    size_t left = mesh->info.primitive_count - (size_t)number * PACKET_SIZE;
    found.lanes &= left < PACKET_SIZE ? (1U << left) - 1 : ~0U;
    if (found.lanes) {
        path->beam->visit(path->beam, &found);
    }
}

static unsigned nearest_child(unsigned children, const float distances[BVH_WIDTH]) {
    unsigned nearest = (unsigned)__builtin_ctz(children);
    FOR_EACH_BIT (child, children) {
        nearest = distances[child] < distances[nearest] ? child : nearest;
    }
    return nearest;
}

/* NOLINTBEGIN(misc-no-recursion): each of the two levels is at most BVH_MAX_DEPTH deep. */
static void visit_node(const walk *path, const bvh_node *node) {
    beam *beam = path->beam;
    _Alignas(64) float distances[BVH_WIDTH];
    unsigned children = 0, wanted = path->wants_copies ? node->used : node->originals;
    for (unsigned lane = 0; lane < BVH_WIDTH && wanted >> lane; lane += LANES) {
        vtriple centre = transform3(path->to_beam, load3(node->centre, lane));
        vtriple half = transform3(path->spread, load3(node->half, lane));
        children |= boxes_met(beam, sub3(centre, half), add3(centre, half)) << lane;
        store(&distances[lane], centre.z - half.z);
    }
    for (children &= wanted; children && beam->length >= 0;) {
        unsigned child =
            beam->from_eye ? nearest_child(children, distances) : (unsigned)__builtin_ctz(children);
        children &= ~(1U << child);
        uint32_t number = node->children[child];
        if (distances[child] > beam->length) {
            continue;
        }
        if (++beam->steps % STEPS_BETWEEN_CHECKS == 0 && !rd_job_continue(beam->frame->job)) {
            beam->length = -1;
        } else if (!(node->leaves >> child & 1)) {
            visit_node(path, &path->tree->nodes[number]);
        } else if (path->draw != NO_DRAW) {
            visit_packet(path, number);
        } else if (number != beam->skipped_draw) {
            walk_object(beam, number);
        }
    }
}

void walk_object(beam *beam, uint32_t draw_number) {
    const frame *frame = beam->frame;
    bool hidden = beam->from_eye && frame->view->scene->objects[draw_number].shadow_only;
    if (frame->trees.objects[draw_number].tree && !hidden) {
        walk path = start_walk(beam, &frame->trees.objects[draw_number], draw_number);
        path.wants_copies = frame->draws[draw_number].style->see_through ||
                            (beam->from_eye && frame->view->depth_test != RD_LESS);
        visit_node(&path, path.tree->nodes);
    }
}
/* NOLINTEND(misc-no-recursion) */

void walk_scene(beam *beam) {
    walk path = start_walk(beam, &beam->frame->trees.top, NO_DRAW);
    visit_node(&path, path.tree->nodes);
}
