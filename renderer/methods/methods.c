/* Lays a tile's triangles over each of its lattices, and hands them to the method. */
#include "renderer/methods/methods.h"

#include "renderer/methods/lattice.h"

/* The whole numbers between three places given in subpixels: the first, and one past the last. */
static int first_point(const int32_t at[3]) {
    return ((int)lesser(at[0], lesser(at[1], at[2])) + SUBPIXELS - 1) >> SUBPIXEL_BITS;
}

static int end_point(const int32_t at[3]) {
    return ((int)greater(at[0], greater(at[1], at[2])) >> SUBPIXEL_BITS) + 1;
}

/* The methods reason about planes, so keys cannot be clamped point by point. A sliver whose plane
 * is so steep that snapping takes it well past its corners' keys gets one key all over. */
static rd_vec3 steady_plane(const wide_triangle *triangle) {
    double least = triangle->least_key, most = triangle->most_key, mean = 0;
    double slack = (most - least) / 4 + fabs(least) * TIE_TOLERANCE;
    bool steady = true;
    for (int i = 0; i < 3; i++) {
        rd_vec3 corner = {(double)triangle->corners.x[i] / SUBPIXELS,
                          (double)triangle->corners.y[i] / SUBPIXELS, 1};
        double key = vec3_dot(triangle->key, corner);
        steady &= key >= least - slack && key <= most + slack;
        mean += key / 3;
    }
    return steady ? triangle->key : (rd_vec3){0, 0, lesser(greater(mean, least), most)};
}

/* Rounds the plane to about 44 bits of its greatest value on the lattice. Sums are then exact, so a
 * key that is stepped to a point does not depend on where the steps began. */
static rd_vec3 exact_plane(rd_vec3 key) {
    double coarse = 256 * (fabs(key.z) + LATTICE_SIDE * (fabs(key.x) + fabs(key.y)));
    return (rd_vec3){key.x + coarse - coarse, key.y + coarse - coarse, key.z + coarse - coarse};
}

/* The lattice starts at that subpixel of the screen. False if the triangle misses its points. */
static bool set_up_facet(const lattice *grid, wide_triangle triangle, int32_t left, int32_t top,
                         facet *shape) {
    snapped_corners corners = triangle.corners;
    for (int i = 0; i < 3; i++) {
        corners.x[i] -= left;
        corners.y[i] -= top;
    }
    rectangle box = {first_point(corners.x), first_point(corners.y), end_point(corners.x),
                     end_point(corners.y)};
    shape->box = rectangle_overlap(box, grid->bounds);
    if (rectangle_is_empty(shape->box)) {
        return false;
    }
    rd_vec3 key = steady_plane(&triangle);
    key.z += (key.x * left + key.y * top) / SUBPIXELS;
    shape->key = exact_plane(key);
    shape->corners = triangle.corners = corners;
    for (int i = 0; i < 3; i++) {
        edge side = wide_edge(&triangle, i);
        shape->edges[i] = (edge){side.a * SUBPIXELS, side.b * SUBPIXELS, side.c};
    }
    return true;
}

/* The list has room for every entry, and so has `shapes`. */
static bool list_facets(lattice *grid, const int32_t *orders, facet *shapes, facet_list *list) {
    const tile *tile = grid->tile;
    int32_t offset = tile->frame->layout->offsets[grid->sample];
    int32_t left = tile->left * SUBPIXELS + (offset & 0xffff);
    int32_t top = tile->top * SUBPIXELS + (offset >> 16);
    for (size_t number = 1; number < tile->entry_count; number++) {
        const entry *next = &tile->entries[number];
        facet *shape = &shapes[list->count];
        if (next->wide && set_up_facet(grid, *next->wide, left, top, shape)) {
            shape->slot = (int32_t)number * PACKET_SIZE + __builtin_ctz(next->lanes);
            shape->order = orders[shape->slot];
            grid->masked |= facet_nearest(shape, shape->box).key > tile->frame->near_key;
            list->items[list->count++] = shape;
        }
        if (!lattice_continue(grid, 1)) {
            return false;
        }
    }
    return true;
}

void method_fill(tile *tile) {
    static bool (*const methods[])(lattice *, facet_list) = {
        [RD_SCANLINE] = scanline_fill, [RD_PAINTER] = painter_fill, [RD_WARNOCK] = warnock_fill};
    const frame *frame = tile->frame;
    const sample_layout *layout = frame->layout;
    const int32_t *orders = tile_orders(tile);
    size_t bytes = tile->entry_count * (sizeof(facet) + sizeof(facet *));
    facet *shapes = buffer_fit(frame->job, &tile->facets, bytes);
    lattice grid = {.tile = tile, .bounds = {0, 0, layout->tile_width, layout->tile_height}};
    for (; orders && shapes && grid.sample < layout->count; grid.sample++) {
        facet_list list = {.items = (const facet **)(shapes + tile->entry_count)};
        grid.masked = tile->peeling;
        if (!list_facets(&grid, orders, shapes, &list) ||
            !methods[frame->visibility](&grid, list)) {
            return;
        }
    }
}
