/* The painter's algorithm, with the depth sort of Newell, Newell and Sancha.
 *
 * Pieces are sorted by their farthest points, and painted in that order with no depth test. Before
 * one is painted, it is held against those whose depths overlap its own. If it obscures one, the
 * two swap. If that one has been swapped already, they pierce each other or are part of a cycle,
 * and it is split.
 *
 * A piece's outline is the set of its points, so splitting is exact and leaves no slivers. */
#include "renderer/methods/area.h"

#include <stdlib.h>

/* The tests grow with the square of the list. An area with more facets than this is quartered. */
enum { CROWD = 48, LEAST_AREA_POINTS = 16 };

typedef enum progress { SORTED, SWAPPED, PAINTED } progress;

typedef struct piece {
    rectangle box;
    float farthest, nearest; /* keys */
    progress state;
    const facet *shape;
    uint64_t *rows;          /* from the top of the box; bit x for point x */
    struct piece *untested;  /* the next one to hold it against */
    struct piece *displaced; /* the one that it was swapped with, which waits for it */
} piece;

static uint64_t *row_of(const piece *part, int y) {
    return &part->rows[y - part->box.top];
}

static int first_of(uint64_t row) {
    return __builtin_ctzll(row);
}

static int last_of(uint64_t row) {
    return 63 - __builtin_clzll(row);
}

/* Takes out the points where the facet is cut by the near or far plane, or has been peeled off. */
static uint64_t admitted_points(const lattice *grid, const facet *shape, int y, uint64_t row) {
    for (uint64_t rest = row; rest; rest &= rest - 1) {
        int x = first_of(rest);
        row ^= (uint64_t)!lattice_admits(grid, x, y, facet_depth(shape, x, y)) << x;
    }
    return row;
}

/* What the facet has in the area. False if that is nothing. */
static bool cut_piece(const lattice *grid, const facet *shape, rectangle area, uint64_t *rows,
                      piece *part) {
    rectangle box = rectangle_overlap(shape->box, area);
    bool clipped = grid->masked || facet_farthest(shape, box).key <= grid->tile->frame->far_key;
    double farthest = INFINITY, nearest = -INFINITY;
    for (int y = box.top; y < box.bottom; y++) {
        uint64_t row = facet_row(shape, box, y);
        row = rows[y - box.top] = clipped ? admitted_points(grid, shape, y, row) : row;
        if (row) {
            double left = facet_key(shape, first_of(row), y),
                   right = facet_key(shape, last_of(row), y);
            farthest = lesser(farthest, lesser(left, right));
            nearest = greater(nearest, greater(left, right));
        }
    }
    *part = (piece){box, narrow(farthest), narrow(nearest), .shape = shape, .rows = rows};
    return farthest <= nearest;
}

static int farthest_first(const void *a, const void *b) {
    const piece *one = a, *other = b;
    return one->farthest != other->farthest ? (one->farthest > other->farthest) * 2 - 1
                                            : other->shape->slot - one->shape->slot;
}

static bool is_nearer(const piece *one, const piece *other, int x, int y) {
    return in_front(facet_depth(one->shape, x, y), facet_depth(other->shape, x, y));
}

/* The points of the row at which one piece covers the other. Two planes cross a row once at most,
 * so the place is found by halving. */
static uint64_t covered_points(const piece *front, const piece *back, int y) {
    uint64_t shared = *row_of(front, y) & *row_of(back, y);
    if (!shared) {
        return 0;
    }
    int low = first_of(shared), high = last_of(shared);
    bool at_left = is_nearer(front, back, low, y);
    if (at_left == is_nearer(front, back, high, y)) {
        return at_left ? shared : 0;
    }
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(is_nearer(front, back, middle, y) == at_left ? &low : &high) = middle;
    }
    return shared & (at_left ? bits_between(0, low) : bits_between(high, 63));
}

/* Newell's tests, cheapest first, for two pieces whose depths overlap: do their extents in x and y
 * meet; is the one's plane behind the other's there; do their outlines overlap where it is not? */
static bool obscures(const piece *front, const piece *back) {
    rectangle shared = rectangle_overlap(front->box, back->box);
    if (rectangle_is_empty(shared) || plane_hides(back->shape, front->shape, shared)) {
        return false;
    }
    for (int y = shared.top; y < shared.bottom; y++) {
        if (covered_points(front, back, y)) {
            return true;
        }
    }
    return false;
}

/* Splits a piece along the other's plane and outline. The part behind would only be painted over,
 * and is dropped. */
static void split(piece *back, const piece *front) {
    rectangle shared = rectangle_overlap(front->box, back->box);
    for (int y = shared.top; y < shared.bottom; y++) {
        *row_of(back, y) &= ~covered_points(front, back, y);
    }
}

/* The next piece that has to be painted before this one, or NULL. */
static piece *find_obscured(piece *current, const piece *end) {
    float reach = current->nearest + fabsf(current->nearest) * (2 * TIE_TOLERANCE);
    while (current->untested < end && current->untested->farthest <= reach) {
        piece *other = current->untested++;
        if (other != current && other->state != PAINTED && obscures(current, other)) {
            return other;
        }
    }
    return NULL;
}

static void paint(const lattice *grid, piece *part) {
    for (int y = part->box.top; y < part->box.bottom; y++) {
        for (uint64_t row = *row_of(part, y); row; row &= row - 1) {
            int x = first_of(row);
            lattice_show(grid, part->shape, x, y, facet_depth(part->shape, x, y).key);
        }
    }
    part->state = PAINTED;
}

/* Paints the farthest piece that is left, after all that it obscures. */
static bool paint_farthest(lattice *grid, piece *farthest, const piece *end) {
    farthest->state = SWAPPED;
    farthest->untested = farthest;
    for (piece *current = farthest; current;) {
        const piece *first_tested = current->untested;
        piece *behind = find_obscured(current, end);
        if (!lattice_continue(grid, LATTICE_SIDE + (size_t)(current->untested - first_tested))) {
            return false;
        }
        if (!behind) {
            paint(grid, current);
            current = current->displaced;
        } else if (behind->state == SWAPPED) {
            split(behind, current);
        } else {
            behind->state = SWAPPED;
            behind->untested = farthest;
            behind->displaced = current;
            current = behind;
        }
    }
    return true;
}

static bool sort_and_paint(lattice *grid, rectangle area, facet_list facets) {
    size_t height = (size_t)(area.bottom - area.top);
    size_t bytes = facets.count * (sizeof(piece) + height * sizeof(uint64_t));
    piece *pieces = buffer_fit(grid->tile->frame->job, &grid->tile->method_memory, bytes);
    if (!pieces) {
        return false;
    }
    uint64_t *rows = (uint64_t *)(pieces + facets.count);
    piece *end = pieces;
    for (size_t i = 0; i < facets.count; i++) {
        end += cut_piece(grid, facets.items[i], area, rows + i * height, end);
    }
    qsort(pieces, (size_t)(end - pieces), sizeof *pieces, farthest_first);
    for (piece *next = pieces; next < end; next++) {
        if (next->state != PAINTED && !paint_farthest(grid, next, end)) {
            return false;
        }
    }
    return true;
}

static bool paint_area(lattice *grid, rectangle area, facet_list facets) {
    if (!lattice_continue(grid, facets.count)) {
        return false;
    }
    facets = area_candidates(grid, area, facets);
    if (facets.count <= CROWD || area_points(area) <= LEAST_AREA_POINTS) {
        return sort_and_paint(grid, area, facets);
    }
    for (int which = 0; which < 4; which++) {
        if (!paint_area(grid, area_quarter(area, which), facets)) {
            return false;
        }
    }
    return true;
}

bool painter_fill(lattice *grid, facet_list facets) {
    return paint_area(grid, grid->bounds, facets);
}
