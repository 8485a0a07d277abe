/* How facets lie against a rectangle of the lattice, in Warnock's terms. His method is built on
 * this; the other two use it to thin out a crowd before they begin. */
#ifndef RENDERER_METHODS_AREA_H
#define RENDERER_METHODS_AREA_H

#include "renderer/methods/lattice.h"

/* Moves the facets that may show in the area to the front of the list, and returns those. Left out
 * are the disjoint ones, and any that a surrounding one hides. */
facet_list area_candidates(const lattice *grid, rectangle area, facet_list facets);

/* One of four, 0 to 3. Some are empty if the area is one point wide or high. */
rectangle area_quarter(rectangle area, int which);

static inline int area_points(rectangle area) {
    return (area.right - area.left) * (area.bottom - area.top);
}

#endif
