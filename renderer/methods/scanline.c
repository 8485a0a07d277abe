/* The spanning scan-line method.
 *
 * Edges wait in a table under their first row, and are then active until their last. Crossing an
 * active edge takes the scan into its facet or out of it, so between two crossings the facets are
 * the same. Depths are compared only at the ends of such a span: the facet that is nearest at both
 * shows all along it, and its depth is stepped from point to point. */
#include "renderer/methods/area.h"

enum { OUTSIDE = -1 };

/* It crosses the row at x - behind / height, so x is the first point on it or to its right. Rows
 * from its top to just before its bottom count: together that is the top-left rule. */
typedef struct scan_edge {
    int64_t x, behind, height;
    int64_t x_step, behind_step;
    int end_row;
    int32_t facet;                   /* its place in the list */
    struct scan_edge *next;          /* in its row of the table, then among the active ones */
    struct scan_edge *next_crossing; /* at the same x */
} scan_edge;

typedef struct scanner {
    lattice *grid;
    facet_list facets;
    scan_edge *table[LATTICE_SIDE];
    scan_edge *active;
    facet_list entered;       /* the facets that the scan is in */
    int32_t *entered_numbers; /* their places in the list */
    int32_t *places;          /* by facet: its place among those, or OUTSIDE */
} scanner;

/* Returns whether the edge crosses any row, and so has been kept. */
static bool add_edge(scanner *scan, int32_t number, int from, scan_edge *added) {
    const facet *shape = scan->facets.items[number];
    const int32_t *x = shape->corners.x, *y = shape->corners.y;
    int to = (from + 1) % 3, top = y[from] < y[to] ? from : to, bottom = from + to - top;
    int first_row = (int)greater((y[top] + SUBPIXELS - 1) >> SUBPIXEL_BITS, shape->box.top);
    int end_row = (int)lesser((y[bottom] + SUBPIXELS - 1) >> SUBPIXEL_BITS, shape->box.bottom);
    if (first_row >= end_row) {
        return false;
    }
    int64_t run = x[bottom] - x[top], rise = y[bottom] - y[top], height = rise * SUBPIXELS;
    int64_t crossing = x[top] * rise + run * (first_row * SUBPIXELS - y[top]);
    int64_t first_x = -floor_divide(-crossing, height), x_step = -floor_divide(-run, rise);
    *added = (scan_edge){.x = first_x,
                         .behind = first_x * height - crossing,
                         .height = height,
                         .x_step = x_step,
                         .behind_step = x_step * height - run * SUBPIXELS,
                         .end_row = end_row,
                         .facet = number,
                         .next = scan->table[first_row]};
    scan->table[first_row] = added;
    return true;
}

/* Sorts the row's active edges by x, into a list for each, and steps them to the next row. Returns
 * the points that have a crossing. Those past the last point are listed at the lattice's width. */
static uint64_t find_crossings(scanner *scan, int y, scan_edge *crossings[LATTICE_SIDE + 1]) {
    int width = scan->grid->bounds.right;
    uint64_t crossed = 0;
    scan_edge *const lists[] = {scan->active, scan->table[y]};
    scan->active = NULL;
    for (int i = 0; i < 2; i++) {
        for (scan_edge *side = lists[i], *next; side; side = next) {
            int x = side->x < 0 ? 0 : side->x < width ? (int)side->x : width;
            crossed |= x < width ? (uint64_t)1 << x : 0;
            side->next_crossing = crossings[x];
            crossings[x] = side;

            side->behind += side->behind_step;
            bool carry = side->behind >= side->height;
            side->behind -= carry ? side->height : 0;
            side->x += side->x_step - carry;
            next = side->next;
            if (y + 1 < side->end_row) {
                side->next = scan->active;
                scan->active = side;
            }
        }
    }
    return crossed;
}

static void cross(scanner *scan, const scan_edge *side) {
    for (facet_list *entered = &scan->entered; side; side = side->next_crossing) {
        bool entering = scan->places[side->facet] == OUTSIDE;
        int32_t place = entering ? (int32_t)entered->count++ : scan->places[side->facet];
        int32_t moved = entering ? side->facet : scan->entered_numbers[--entered->count];
        entered->items[place] = scan->facets.items[moved];
        scan->entered_numbers[place] = moved;
        scan->places[moved] = place;
        scan->places[side->facet] = entering ? place : OUTSIDE;
        scan->grid->steps++;
    }
}

static const facet *nearest_at(const scanner *scan, int x, int y) {
    const facet *nearest = scan->entered.items[0];
    depth best = facet_depth(nearest, x, y);
    for (size_t i = 1; i < scan->entered.count; i++) {
        depth here = facet_depth(scan->entered.items[i], x, y);
        if (in_front(here, best)) {
            nearest = scan->entered.items[i];
            best = here;
        }
    }
    return nearest;
}

/* From `first` to `last`, where `nearest` is the nearest at the first. If another is at the last,
 * they pierce each other, and the span is halved. */
static void draw_span(const scanner *scan, int y, int first, int last, const facet *nearest) {
    if (first < last && nearest_at(scan, last, y) != nearest) {
        int middle = (first + last) / 2;
        draw_span(scan, y, first, middle, nearest);
        draw_span(scan, y, middle + 1, last, nearest_at(scan, middle + 1, y));
        return;
    }
    float far_key = scan->grid->tile->frame->far_key;
    double key = facet_key(nearest, first, y);
    for (int x = first; x <= last; x++) {
        if (narrow(key) > far_key) {
            lattice_show(scan->grid, nearest, x, y, narrow(key));
        }
        key += nearest->key.x;
    }
}

static bool scan_row(scanner *scan, int y) {
    lattice *grid = scan->grid;
    scan_edge *crossings[LATTICE_SIDE + 1] = {0};
    for (uint64_t crossed = find_crossings(scan, y, crossings); crossed;) {
        int first = __builtin_ctzll(crossed);
        crossed &= crossed - 1;
        int end = crossed ? __builtin_ctzll(crossed) : grid->bounds.right;
        cross(scan, crossings[first]);
        if (grid->masked) { /* the ends of a span then tell nothing of its middle */
            for (int x = first; x < end; x++) {
                lattice_show_nearest(grid, scan->entered, x, y);
            }
        } else if (scan->entered.count > 0) {
            draw_span(scan, y, first, end - 1, nearest_at(scan, first, y));
        }
        if (!lattice_continue(grid, scan->entered.count * (size_t)(end - first))) {
            return false;
        }
    }
    cross(scan, crossings[grid->bounds.right]);
    return true;
}

bool scanline_fill(lattice *grid, facet_list facets) {
    facets = area_candidates(grid, grid->bounds, facets);
    size_t each = 3 * sizeof(scan_edge) + sizeof(facet *) + 2 * sizeof(int32_t);
    scan_edge *edges =
        buffer_fit(grid->tile->frame->job, &grid->tile->method_memory, facets.count * each);
    if (!edges) {
        return false;
    }
    scanner scan = {grid, facets, .entered.items = (const facet **)(edges + 3 * facets.count)};
    scan.entered_numbers = (int32_t *)(scan.entered.items + facets.count);
    scan.places = scan.entered_numbers + facets.count;
    for (int32_t number = 0; (size_t)number < facets.count; number++) {
        scan.places[number] = OUTSIDE;
        for (int from = 0; from < 3; from++) {
            edges += add_edge(&scan, number, from, edges);
        }
    }
    for (int y = 0; y < grid->bounds.bottom; y++) {
        if (!scan_row(&scan, y)) {
            return false;
        }
    }
    return true;
}
