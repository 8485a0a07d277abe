#include "renderer/methods/lattice.h"

enum { STEPS_BETWEEN_CHECKS = 1 << 16 };

bool lattice_continue(lattice *grid, size_t steps) {
    grid->steps += steps;
    if (grid->steps < STEPS_BETWEEN_CHECKS) {
        return true;
    }
    grid->steps = 0;
    return rd_job_continue(grid->tile->frame->job);
}

bool lattice_admits(const lattice *grid, int x, int y, depth at) {
    const tile *tile = grid->tile;
    if (!(at.key > tile->frame->far_key && at.key <= tile->frame->near_key)) {
        return false;
    }
    int index = lattice_index(grid, x, y);
    return !tile->peeling ||
           in_front((depth){tile->peeled_ranks[index], tile->peeled_orders[index]}, at);
}

void lattice_show_nearest(const lattice *grid, facet_list facets, int x, int y) {
    const facet *nearest = NULL;
    depth best = {0};
    for (size_t i = 0; i < facets.count; i++) {
        depth here = facet_depth(facets.items[i], x, y);
        if ((!nearest || in_front(here, best)) && lattice_admits(grid, x, y, here)) {
            nearest = facets.items[i];
            best = here;
        }
    }
    if (nearest) {
        lattice_show(grid, nearest, x, y, best.key);
    }
}

/* An edge is asked where it crosses the row only if it cuts off one end of what is left. */
uint64_t facet_row(const facet *shape, rectangle area, int y) {
    int64_t first = area.left, last = area.right - 1;
    for (int i = 0; i < 3; i++) {
        int64_t slope = shape->edges[i].a, at_zero = shape->edges[i].b * y + shape->edges[i].c;
        bool first_out = slope * first + at_zero < 0, last_out = slope * last + at_zero < 0;
        if (first_out && last_out) {
            return 0;
        }
        first = first_out ? -floor_divide(at_zero, slope) : first;
        last = last_out ? floor_divide(at_zero, -slope) : last;
    }
    return bits_between((int)first, (int)last);
}

bool plane_hides(const facet *front, const facet *back, rectangle area) {
    for (int corner = 0; corner < 4; corner++) {
        int x = corner & 1 ? area.right - 1 : area.left,
            y = corner & 2 ? area.bottom - 1 : area.top;
        if (!in_front(facet_depth(front, x, y), facet_depth(back, x, y))) {
            return false;
        }
    }
    return true;
}
