/* Warnock's area subdivision: an area that is not simple is quartered, until it is.
 *
 * With the disjoint facets gone, and those that a surrounding one hides, an area is simple if it
 * has no facet left, or one, whether that is contained, intersecting or surrounding. A single point
 * is simple too: every facet that is left surrounds it, and the nearest shows. */
#include "renderer/methods/area.h"

static void draw_alone(const lattice *grid, const facet *shape, rectangle area) {
    area = rectangle_overlap(area, shape->box);
    for (int y = area.top; y < area.bottom; y++) {
        for (uint64_t row = facet_row(shape, area, y); row; row &= row - 1) {
            int x = __builtin_ctzll(row);
            depth here = facet_depth(shape, x, y);
            if (lattice_admits(grid, x, y, here)) {
                lattice_show(grid, shape, x, y, here.key);
            }
        }
    }
}

static bool solve(lattice *grid, rectangle area, facet_list facets) {
    if (!lattice_continue(grid, facets.count)) {
        return false;
    }
    facets = area_candidates(grid, area, facets);
    if (facets.count == 1) {
        draw_alone(grid, facets.items[0], area);
    } else if (area_points(area) == 1) {
        lattice_show_nearest(grid, facets, area.left, area.top);
    } else if (facets.count > 1) {
        for (int which = 0; which < 4; which++) {
            rectangle quarter = area_quarter(area, which);
            if (!rectangle_is_empty(quarter) && !solve(grid, quarter, facets)) {
                return false;
            }
        }
    }
    return true;
}

bool warnock_fill(lattice *grid, facet_list facets) {
    return solve(grid, grid->bounds, facets);
}
