/* Planes, boxes and convex polygons, in the units of space.h. */
#ifndef RENDERER_PVS_CONVEX_H
#define RENDERER_PVS_CONVEX_H

#include "renderer/base/vec3.h"

enum { CONVEX_MAX_CORNERS = 16 };

/* The points p with normal . p = offset. The normal is unit, and points to the front. */
typedef struct plane {
    rd_vec3 normal;
    double offset;
} plane;

typedef struct interval {
    double low, high;
} interval;

typedef struct convex {
    int count;
    rd_vec3 corners[CONVEX_MAX_CORNERS];
} convex;

static inline double *component(rd_vec3 *vector, int axis) {
    return axis == 0 ? &vector->x : axis == 1 ? &vector->y : &vector->z;
}

static inline double along(rd_vec3 vector, int axis) {
    return *component(&vector, axis);
}

static inline int longest_axis(rd_vec3 sides) {
    return sides.x >= sides.y && sides.x >= sides.z ? 0 : sides.y >= sides.z ? 1 : 2;
}

static inline rd_vec3 box_sides(rd_box box) {
    return vec3_sub(box.max, box.min);
}

static inline rd_vec3 box_centre(rd_box box) {
    return vec3_add(vec3_scale(box.min, 0.5), vec3_scale(box.max, 0.5));
}

static inline rd_box box_union(rd_box a, rd_box b) {
    return (rd_box){vec3_min(a.min, b.min), vec3_max(a.max, b.max)};
}

static inline rd_box box_common(rd_box a, rd_box b) {
    return (rd_box){vec3_max(a.min, b.min), vec3_min(a.max, b.max)};
}

static inline rd_box box_grown(rd_box box, double margin) {
    rd_vec3 step = {margin, margin, margin};
    return (rd_box){vec3_sub(box.min, step), vec3_add(box.max, step)};
}

static inline bool box_is_empty(rd_box box) {
    return !(box.min.x <= box.max.x && box.min.y <= box.max.y && box.min.z <= box.max.z);
}

static inline bool boxes_touch(const rd_box *a, const rd_box *b) {
    return a->min.x <= b->max.x && b->min.x <= a->max.x && a->min.z <= b->max.z &&
           b->min.z <= a->max.z && a->min.y <= b->max.y && b->min.y <= a->max.y;
}

static inline plane plane_through(rd_vec3 point, rd_vec3 normal) {
    return (plane){normal, vec3_dot(normal, point)};
}

static inline plane plane_flipped(plane own) {
    return (plane){vec3_scale(own.normal, -1), -own.offset};
}

static inline double height_over(const plane *base, rd_vec3 point) {
    return vec3_dot(base->normal, point) - base->offset;
}

static inline interval box_heights(const plane *base, const rd_box *box) {
    rd_vec3 n = base->normal;
    double middle = height_over(base, box_centre(*box));
    double half = vec3_dot((rd_vec3){fabs(n.x), fabs(n.y), fabs(n.z)}, box_sides(*box)) / 2;
    return (interval){middle - half, middle + half};
}

static inline interval corner_heights(const plane *base, const rd_vec3 *corners, int count) {
    interval heights = {INFINITY, -INFINITY};
    for (int i = 0; i < count; i++) {
        double height = height_over(base, corners[i]);
        heights = (interval){lesser(heights.low, height), greater(heights.high, height)};
    }
    return heights;
}

static inline interval convex_heights(const plane *base, const convex *shape) {
    return corner_heights(base, shape->corners, shape->count);
}

rd_box box_of_corners(const rd_vec3 *corners, int count);

/* Twice the area, along the normal of the counter-clockwise side. */
rd_vec3 convex_cross(const convex *shape);

/* Whether it is narrower than about `width`. */
bool convex_is_sliver(const convex *shape, double width);

/* The part in front of the plane, which may have no corners; `part` may be `shape`. If that would
 * have too many corners, gives the whole and returns false. */
bool convex_clip(const convex *shape, const plane *cut, convex *part);

/* The plane's section through the box. */
convex convex_section(const plane *cut, rd_box box);

#endif
