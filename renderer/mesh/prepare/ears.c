/* A corner is an ear when it is convex and no reflex corner lies in its triangle. A tree of boxes
 * finds those quickly, and a corner is tried again only when a neighbour of it has gone. */
#include "renderer/mesh/prepare/ears.h"

#include "renderer/base/vec3.h"
#include "renderer/mesh/prepare/slabs.h"

enum { LEAF_CORNERS = GROUP_SIZE, SMALL_RING = 2 * GROUP_SIZE };

/* What it takes to be clipped. The standard falls only while no corner meets it. */
typedef enum standard { EAR, CONVEX, ANY } standard;

typedef struct ring_corner {
    uint32_t before, after;
    uint32_t queue_next;
    uint32_t leaf; /* while it may block an ear; else 0 */
    bool queued, postponed, clipped;
} ring_corner;

/* Node 1 is the root, and the children of n are 2n and 2n + 1. */
typedef struct box_node {
    point2 min, max;
    uint32_t blockers;
} box_node;

typedef struct ring {
    const point2 *points;
    ring_corner *corners;
    uint32_t left, any_corner;
    uint32_t queue_first, queue_last, queue_length;
    sites blockers; /* the first blocker_count of them */
    uint32_t blocker_count, leaf_count;
    box_node *nodes;
    uint32_t *triangles;
} ring;

static double turn(point2 a, point2 b, point2 c) {
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static bool same_point(point2 a, point2 b) {
    return a.x == b.x && a.y == b.y;
}

static double turn_at(const ring *shape, uint32_t at) {
    const ring_corner *own = &shape->corners[at];
    return turn(shape->points[own->before], shape->points[at], shape->points[own->after]);
}

/* A repeated corner, or the tip of a spike with no width: clipping it changes nothing. */
static bool is_idle(const ring *shape, uint32_t at) {
    point2 a = shape->points[shape->corners[at].before];
    point2 b = shape->points[at];
    point2 c = shape->points[shape->corners[at].after];
    return turn(a, b, c) == 0 && (b.x - a.x) * (c.x - b.x) + (b.y - a.y) * (c.y - b.y) <= 0;
}

static void grow_box(box_node *box, point2 min, point2 max, uint32_t blockers) {
    if (box->blockers > 0) {
        min = (point2){lesser(min.x, box->min.x), lesser(min.y, box->min.y)};
        max = (point2){greater(max.x, box->max.x), greater(max.y, box->max.y)};
    }
    if (blockers > 0) {
        *box = (box_node){min, max, box->blockers + blockers};
    }
}

static bool build_tree(rd_job *job, ring *shape, uint32_t count) {
    box_node all = {.blockers = 0};
    for (uint32_t i = 0; i < count; i++) {
        if (turn_at(shape, i) <= 0) {
            shape->blockers.items[shape->blocker_count++] = (site){.number = i};
            grow_box(&all, shape->points[i], shape->points[i], 1);
        }
    }
    double width = greater(all.max.x - all.min.x, all.max.y - all.min.y);
    for (uint32_t i = 0; width > 0 && i < shape->blocker_count; i++) {
        site *own = &shape->blockers.items[i];
        own->place[0] = (float)((shape->points[own->number].x - all.min.x) / width);
        own->place[1] = (float)((shape->points[own->number].y - all.min.y) / width);
    }
    sites used = sites_part(&shape->blockers, 0, shape->blocker_count);
    if (!sites_group(job, &used)) {
        return false;
    }
    for (uint32_t i = 0; i < shape->blocker_count; i++) {
        uint32_t at = shape->blockers.items[i].number;
        shape->corners[at].leaf = shape->leaf_count + i / LEAF_CORNERS;
        grow_box(&shape->nodes[shape->corners[at].leaf], shape->points[at], shape->points[at], 1);
    }
    for (uint32_t node = 2 * shape->leaf_count - 1; node > 1; node--) {
        const box_node *child = &shape->nodes[node];
        grow_box(&shape->nodes[node / 2], child->min, child->max, child->blockers);
    }
    return true;
}

/* A corner that lies on one of the ear's own, as where a bridge leads to a hole, does not block. */
static bool is_own_corner(point2 point, const point2 ear[3]) {
    return same_point(point, ear[0]) || same_point(point, ear[1]) || same_point(point, ear[2]);
}

static bool box_touches(const box_node *box, const point2 ear[3]) {
    if (lesser(ear[0].x, lesser(ear[1].x, ear[2].x)) > box->max.x ||
        lesser(ear[0].y, lesser(ear[1].y, ear[2].y)) > box->max.y ||
        greater(ear[0].x, greater(ear[1].x, ear[2].x)) < box->min.x ||
        greater(ear[0].y, greater(ear[1].y, ear[2].y)) < box->min.y) {
        return false;
    }
    for (int side = 0; side < 3; side++) {
        point2 a = ear[side];
        point2 b = ear[(side + 1) % 3];
        point2 inmost = {b.y > a.y ? box->min.x : box->max.x, b.x > a.x ? box->max.y : box->min.y};
        if (turn(a, b, inmost) < 0) {
            return false;
        }
    }
    return !same_point(box->min, box->max) || !is_own_corner(box->min, ear);
}

static bool is_blocked(const ring *shape, uint32_t node, const point2 ear[3]) {
    if (shape->nodes[node].blockers == 0 || !box_touches(&shape->nodes[node], ear)) {
        return false;
    }
    if (node < shape->leaf_count) {
        return is_blocked(shape, 2 * node, ear) || is_blocked(shape, 2 * node + 1, ear);
    }
    uint32_t first = (node - shape->leaf_count) * LEAF_CORNERS;
    for (uint32_t i = first; i < first + LEAF_CORNERS && i < shape->blocker_count; i++) {
        uint32_t at = shape->blockers.items[i].number;
        point2 point = shape->points[at];
        if (shape->corners[at].leaf && turn(ear[0], ear[1], point) >= 0 &&
            turn(ear[1], ear[2], point) >= 0 && turn(ear[2], ear[0], point) >= 0 &&
            !is_own_corner(point, ear)) {
            return true;
        }
    }
    return false;
}

static bool meets(const ring *shape, uint32_t at, standard needed) {
    if (needed == ANY || is_idle(shape, at)) {
        return true;
    }
    const ring_corner *own = &shape->corners[at];
    point2 ear[3] = {shape->points[own->before], shape->points[at], shape->points[own->after]};
    return turn_at(shape, at) > 0 && (needed == CONVEX || !is_blocked(shape, 1, ear));
}

static void enqueue(ring *shape, uint32_t at) {
    if (!shape->corners[at].queued) {
        shape->corners[at].queued = true;
        if (shape->queue_length++ > 0) {
            shape->corners[shape->queue_last].queue_next = at;
        } else {
            shape->queue_first = at;
        }
        shape->queue_last = at;
    }
}

static uint32_t dequeue(ring *shape) {
    uint32_t at = shape->queue_first;
    shape->queue_first = shape->corners[at].queue_next;
    shape->queue_length--;
    shape->corners[at].queued = false;
    return at;
}

static void stop_blocking(ring *shape, uint32_t at) {
    for (uint32_t node = shape->corners[at].leaf; node > 0; node /= 2) {
        shape->nodes[node].blockers--;
    }
    shape->corners[at].leaf = 0;
}

static void clip(ring *shape, uint32_t at) {
    ring_corner *own = &shape->corners[at];
    *shape->triangles++ = own->before;
    *shape->triangles++ = at;
    *shape->triangles++ = own->after;
    shape->corners[own->before].after = own->after;
    shape->corners[own->after].before = own->before;
    own->clipped = true;
    shape->left--;
    shape->any_corner = own->after;
    stop_blocking(shape, at);
    for (int side = 0; side < 2; side++) {
        uint32_t neighbour = side ? own->after : own->before;
        if (turn_at(shape, neighbour) > 0) {
            stop_blocking(shape, neighbour);
        }
        /* Waiting a lap makes triangles grow evenly, and not as a fan of slivers. */
        shape->corners[neighbour].postponed = shape->corners[neighbour].queued;
        enqueue(shape, neighbour);
    }
}

/* Tries each corner that is left, and each again when it changes, until none meets the standard. */
static bool clip_all(rd_job *job, ring *shape, standard needed) {
    for (uint32_t i = 0, at = shape->any_corner; i < shape->left; i++) {
        enqueue(shape, at);
        at = shape->corners[at].after;
    }
    for (size_t step = 1; shape->queue_length > 0 && shape->left > 2; step++) {
        uint32_t at = dequeue(shape);
        ring_corner *own = &shape->corners[at];
        if (own->postponed) {
            own->postponed = false;
            enqueue(shape, at);
        } else if (!own->clipped && meets(shape, at, needed)) {
            clip(shape, at);
        }
        if (step % 1024 == 0 && !rd_job_continue(job)) {
            return false;
        }
    }
    return true;
}

static bool cut(rd_job *job, ring *shape) {
    uint32_t count = shape->left;
    for (uint32_t i = 0; i < count; i++) {
        shape->corners[i] =
            (ring_corner){.before = (i + count - 1) % count, .after = (i + 1) % count};
    }
    for (uint32_t i = 0; i < 2 * shape->leaf_count; i++) {
        shape->nodes[i].blockers = 0;
    }
    if (!build_tree(job, shape, count)) {
        return false;
    }
    /* Repeats go first: they hide which way the outline turns. */
    for (uint32_t i = 0; i < count && shape->left > 2; i++) {
        if (same_point(shape->points[i], shape->points[shape->corners[i].after])) {
            clip(shape, i);
        }
    }
    /* An outline that touches itself may free an ear far from a clip, so a few more laps follow. */
    static const standard laps[] = {EAR, EAR, EAR, EAR, CONVEX, ANY};
    for (size_t lap = 0; shape->left > 2; lap++) {
        if (!clip_all(job, shape, laps[lap])) {
            return false;
        }
    }
    return true;
}

bool clip_ears(rd_job *job, const point2 *outline, uint32_t count, uint32_t *triangles) {
    ring shape = {.points = outline, .left = count, .leaf_count = 1, .triangles = triangles};
    while (shape.leaf_count * LEAF_CORNERS < count) {
        shape.leaf_count *= 2;
    }
    if (count <= SMALL_RING) {
        ring_corner corners[SMALL_RING];
        site items[2][SMALL_RING];
        uint8_t bins[SMALL_RING];
        box_node nodes[2 * SMALL_RING / LEAF_CORNERS];
        shape.corners = corners;
        shape.blockers = (sites){items[0], items[1], bins, count};
        shape.nodes = nodes;
        return cut(job, &shape);
    }
    shape.corners = rd_alloc_array(job, count, sizeof *shape.corners);
    shape.nodes = rd_alloc_array(job, shape.leaf_count, sizeof(box_node[2]));
    bool done = shape.corners && shape.nodes && sites_allocate(job, &shape.blockers, count) &&
                cut(job, &shape);
    rd_free(job, shape.corners, count * sizeof *shape.corners);
    sites_free(job, &shape.blockers);
    rd_free(job, shape.nodes, shape.leaf_count * sizeof(box_node[2]));
    return done;
}
