#include "renderer/pvs/shaft.h"

#include <string.h>

static const double ROUNDING = 1e-11;
static const uint32_t BOTTOM = UINT32_MAX;

typedef struct shaft {
    const space *world;
    flood *scratch;
    const rd_box *source, *target;
    rd_box box;
    plane sides[12]; /* facing in; with the box they make the hull */
    int side_count;
    uint32_t top;
} shaft;

/* Seen along the third axis, the hull cuts a corner off the common box wherever one of the two
 * boxes reaches farther along u and the other along v. */
static inline void add_side(shaft *own, int u, int v, double u_sign, double v_sign) {
    rd_vec3 ends[2] = {{0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < 2; i++) {
        const rd_box *box = i ? own->target : own->source;
        *component(&ends[i], u) = along(u_sign > 0 ? box->max : box->min, u);
        *component(&ends[i], v) = along(v_sign > 0 ? box->max : box->min, v);
    }
    double u_step = u_sign * along(vec3_sub(ends[1], ends[0]), u);
    double v_step = v_sign * along(vec3_sub(ends[1], ends[0]), v);
    if (u_step * v_step < 0) {
        rd_vec3 normal = {0, 0, 0};
        double inverse = 1 / sqrt(u_step * u_step + v_step * v_step);
        *component(&normal, u) = -u_sign * fabs(v_step) * inverse;
        *component(&normal, v) = -v_sign * fabs(u_step) * inverse;
        own->sides[own->side_count++] = (plane){normal, vec3_dot(normal, ends[0]) - ROUNDING};
    }
}

static void reach(shaft *own, uint32_t leaf) {
    own->scratch->marks[leaf].reached = own->scratch->number;
    own->scratch->marks[leaf].below = own->top;
    own->top = leaf;
}

static void reach_source(shaft *own, uint32_t number) {
    const space_node *nodes = own->world->nodes.room.data;
    while (!is_leaf(&nodes[number])) {
        const space_node *node = &nodes[number];
        interval heights = box_heights(&node->cut, own->source);
        if (heights.low <= ROUNDING && heights.high >= -ROUNDING) {
            reach_source(own, node->children[BACK]);
        }
        number = node->children[heights.high >= -ROUNDING];
    }
    reach(own, number);
}

/* An occluder, such as one of the target's own faces, may lie a seam away from its cut. */
static bool touches_target(const shaft *own, uint32_t number) {
    const space_node *nodes = own->world->nodes.room.data;
    for (; number > 0; number = nodes[number].parent) {
        const space_node *parent = &nodes[nodes[number].parent];
        interval heights = box_heights(&parent->cut, own->target);
        if ((parent->children[FRONT] == number ? -heights.high : heights.low) > 2 * SEAM) {
            return false;
        }
    }
    return true;
}

static bool passes(const shaft *own, const portal *way) {
    if (box_heights(&way->base, own->source).low > ROUNDING ||
        box_heights(&way->base, own->target).high < -ROUNDING) {
        return false;
    }
    const rd_vec3 *corners = (const rd_vec3 *)own->world->corners.room.data + way->first_corner;
    int crossing[12];
    int crossing_count = 0;
    for (int i = 0; i < own->side_count; i++) {
        interval heights = corner_heights(&own->sides[i], corners, way->corner_count);
        if (heights.high < 0) {
            return false;
        }
        if (heights.low < 0) {
            crossing[crossing_count++] = i;
        }
    }
    if (crossing_count < 2) {
        return true;
    }
    convex inside;
    inside.count = way->corner_count;
    memcpy(inside.corners, corners, (size_t)inside.count * sizeof *corners);
    for (int i = 0; i < crossing_count && inside.count > 0; i++) {
        convex_clip(&inside, &own->sides[crossing[i]], &inside);
    }
    if (inside.count == 0) {
        return false;
    }
    rd_box left = box_of_corners(inside.corners, inside.count);
    return boxes_touch(&left, &own->box);
}

bool shaft_is_open(const space *world, flood *scratch, const rd_box *source, const rd_box *target) {
    shaft own = {
        world,        scratch, source, target, box_grown(box_union(*source, *target), ROUNDING),
        .top = BOTTOM};
#pragma GCC unroll 12
    for (int i = 0; i < 12; i++) {
        add_side(&own, i / 4, (i / 4 + 1) % 3, i & 1 ? 1 : -1, i & 2 ? 1 : -1);
    }
    uint64_t number = ++scratch->number;
    reach_source(&own, 0);

    const space_node *nodes = world->nodes.room.data;
    const portal *portals = world->portals.room.data;
    while (own.top != BOTTOM) {
        uint32_t leaf = own.top;
        if (touches_target(&own, leaf)) {
            return true;
        }
        own.top = scratch->marks[leaf].below;
        for (uint32_t i = nodes[leaf].first; i < nodes[leaf].first + nodes[leaf].count; i++) {
            const portal *way = &portals[i];
            if (scratch->marks[way->to].reached != number && boxes_touch(&way->box, &own.box) &&
                passes(&own, way)) {
                reach(&own, way->to);
            }
        }
    }
    return false;
}
