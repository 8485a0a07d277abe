/* A tile as the classical methods see it.
 *
 * The samples that have the same place in their pixels form a lattice, with a point at each whole
 * x and y. A method solves one lattice at a time, and so need not know about multisampling. */
#ifndef RENDERER_METHODS_LATTICE_H
#define RENDERER_METHODS_LATTICE_H

#include "renderer/frame/tile.h"
#include "renderer/frame/wide.h"

enum { LATTICE_SIDE = 64 }; /* at most */

/* A triangle over the lattice. */
typedef struct facet {
    rectangle box;           /* the points that it may cover */
    rd_vec3 key;             /* x * key.x + y * key.y + key.z, with no rounding at any point */
    edge edges[3];           /* of a point's x and y */
    snapped_corners corners; /* in subpixels from the first point */
    int32_t slot, order;
} facet;

/* How near a facet is at one point. */
typedef struct depth {
    float key;
    int32_t order;
} depth;

typedef struct facet_list {
    const facet **items;
    size_t count;
} facet_list;

typedef struct lattice {
    tile *tile;
    int sample; /* which of each pixel's */
    rectangle bounds;
    bool masked;  /* the near plane or peeling may take the nearest facet away at some points */
    size_t steps; /* since the job was last asked whether to go on */
} lattice;

/* The methods. They may reorder the list, and return false if the job has failed. */
bool scanline_fill(lattice *grid, facet_list facets);
bool painter_fill(lattice *grid, facet_list facets);
bool warnock_fill(lattice *grid, facet_list facets);

/* Accounts for that many small steps. False if the job has failed. */
bool lattice_continue(lattice *grid, size_t steps);

/* Whether a surface at that depth may show at the point: it is between the near and far planes, and
 * behind the layers that have been peeled off. */
bool lattice_admits(const lattice *grid, int x, int y, depth at);

/* Shows the nearest of the facets that are admitted at the point. They must all cover it. */
void lattice_show_nearest(const lattice *grid, facet_list facets, int x, int y);

/* The points of the row, within the area, that the facet covers: bit x for point x. */
uint64_t facet_row(const facet *shape, rectangle area, int y);

/* Whether one facet's plane is in front of the other's all over the area. */
bool plane_hides(const facet *front, const facet *back, rectangle area);

static inline int lattice_index(const lattice *grid, int x, int y) {
    return sample_index(grid->tile->frame->layout, x, y) + grid->sample;
}

static inline void lattice_show(const lattice *grid, const facet *shape, int x, int y, float key) {
    int at = lattice_index(grid, x, y);
    grid->tile->keys[at] = key;
    grid->tile->slots[at] = shape->slot;
}

static inline double facet_key(const facet *shape, int x, int y) {
    return shape->key.x * x + shape->key.y * y + shape->key.z;
}

static inline depth facet_depth(const facet *shape, int x, int y) {
    return (depth){narrow(facet_key(shape, x, y)), shape->order};
}

/* The nearest that the facet's plane comes within the area, and the farthest. */
static inline depth facet_nearest(const facet *shape, rectangle area) {
    return facet_depth(shape, shape->key.x > 0 ? area.right - 1 : area.left,
                       shape->key.y > 0 ? area.bottom - 1 : area.top);
}

static inline depth facet_farthest(const facet *shape, rectangle area) {
    return facet_depth(shape, shape->key.x > 0 ? area.left : area.right - 1,
                       shape->key.y > 0 ? area.top : area.bottom - 1);
}

/* The z-buffer's rule: keys within the tolerance tie, and the lower order wins. */
static inline bool in_front(depth one, depth other) {
    float ahead = one.key - other.key, tolerance = fabsf(other.key) * TIE_TOLERANCE;
    return ahead > tolerance || (ahead >= -tolerance && one.order < other.order);
}

static inline rectangle rectangle_overlap(rectangle a, rectangle b) {
    return (rectangle){a.left > b.left ? a.left : b.left, a.top > b.top ? a.top : b.top,
                       a.right < b.right ? a.right : b.right,
                       a.bottom < b.bottom ? a.bottom : b.bottom};
}

static inline bool rectangle_is_empty(rectangle area) {
    return area.left >= area.right || area.top >= area.bottom;
}

/* The divisor is positive. */
static inline int64_t floor_divide(int64_t dividend, int64_t divisor) {
    return dividend / divisor - (dividend % divisor < 0);
}

/* Bits `first` to `last`, of 0 to 63. */
static inline uint64_t bits_between(int first, int last) {
    return UINT64_MAX << first & UINT64_MAX >> (63 - last);
}

#endif
