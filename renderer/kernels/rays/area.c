/* An area light is cut into cells of equal area, with a point light at the middle of each.
 *
 * A cell's light is dimmed by rays to places inside it. Those shift from pixel to pixel, by a
 * pattern fixed to the whole image, which turns the bands of a penumbra into a fine, even grain.
 * Where a first round of rays disagrees, each cell gets several, and the grain all but vanishes. */
#include "renderer/kernels/rays/rays.h"

/* The rays to each cell from a point in a penumbra, unless the cells are many. */
enum { PENUMBRA_TURNS = 4, MANY_CELLS = 64 };

/* Cells lie in rows along u, as nearly square as may be. */
typedef struct grid {
    const light *source;
    unsigned count, rows;
} grid;

/* From -1/2 to 1/2 along each edge. */
typedef struct cell {
    float u, v, width, height;
    float phase_u, phase_v; /* no two cells of a column or of a row aim at the same line */
} cell;

static double edge_length(const float edge[3]) {
    return vec3_length((rd_vec3){edge[0], edge[1], edge[2]});
}

static grid grid_of(const light *source) {
    double rows = sqrt(source->samples * edge_length(source->v) / edge_length(source->u));
    return (grid){source, source->samples,
                  (unsigned)lesser(greater(rows + 0.5, 1), source->samples)};
}

static cell cell_of(const grid *cells, unsigned number) {
    unsigned row = ((number + 1) * cells->rows - 1) / cells->count;
    unsigned first = row * cells->count / cells->rows;
    unsigned end = (row + 1) * cells->count / cells->rows;
    float columns = (float)(end - first);
    float column = (float)(number - first), count = (float)cells->count;
    return (cell){column / columns - 0.5F, (float)first / count - 0.5F,     1 / columns,
                  columns / count,         (float)row / (float)cells->rows, column / columns};
}

INLINE vtriple place_at(const light *source, vfloat u, vfloat v) {
    return add3(splat3(source->position),
                add3(scale3(splat3(source->u), u), scale3(splat3(source->v), v)));
}

INLINE vtriple middle_of(const light *source, const cell *target) {
    return place_at(source, splat(target->u + target->width / 2),
                    splat(target->v + target->height / 2));
}

INLINE vfloat fraction(vfloat value) {
    return value - vfloor(value);
}

/* From 0 to 1, and far from its neighbours': the steps are those of Roberts's R2 sequence. */
INLINE vfloat pixel_shift(vfloat first, vfloat second) {
    vuint x = (vuint)round_to_int(clamp(first, -1e9F, 1e9F) - 0.5F);
    vuint y = (vuint)round_to_int(clamp(second, -1e9F, 1e9F) - 0.5F);
    return to_float((vint)((x * 0xc13fa9a9U + y * 0x91e10da5U + 0x80000000U) >> 8)) * 0x1p-24F;
}

/* The batch, with what is known of its shadows. */
typedef struct receivers {
    const batch *points;
    size_t count;
    vfloat shift_u[BATCH_VECTORS], shift_v[BATCH_VECTORS];
    vfloat least[BATCH_VECTORS], most[BATCH_VECTORS]; /* of the first round's shares */
} receivers;

/* For ray `turn` of `turns` to the cell: they step across it, and stride along it. One that would
 * go under the horizon goes to the middle, which is where the light is taken from. */
static void aim_at_cell(const receivers *lit, const grid *cells, const cell *target, unsigned turn,
                        unsigned turns, vtriple *places) {
    float per_turn = 1 / (float)turns, stride = (float)((2 * turn + turn / 2) % turns) * per_turn;
    for (size_t i = 0; i < lit->count; i++) {
        vfloat u = (fraction(lit->shift_u[i] + target->phase_u) + (float)turn) * per_turn;
        vfloat v = fraction((lit->shift_v[i] + target->phase_v) * per_turn + stride);
        vtriple place =
            place_at(cells->source, target->u + target->width * u, target->v + target->height * v);
        const surface *point = &lit->points->begin[i];
        vmask above = less(splat(0), dot3(point->normal, sub3(place, point->position)));
        places[i] = choose3(above, place, middle_of(cells->source, target));
    }
}

static void probe(receivers *lit, const light *source, const vtriple *places) {
    vfloat shares[BATCH_VECTORS];
    for (size_t i = 0; i < lit->count; i++) {
        shares[i] = where(at_most(lit->most[i], lit->least[i]), splat(1));
    }
    cast_shadows(lit->points, source, places, shares);
    for (size_t i = 0; i < lit->count; i++) {
        lit->least[i] = vmin(lit->least[i], shares[i]);
        lit->most[i] = vmax(lit->most[i], shares[i]);
    }
}

/* The corners come first, as they are the first to be hidden and the last. */
static void find_penumbra(receivers *lit, const grid *cells) {
    vtriple places[BATCH_VECTORS];
    for (unsigned corner = 0; corner < 4; corner++) {
        for (size_t i = 0; i < lit->count; i++) {
            places[i] = place_at(cells->source, splat(corner & 1 ? 0.499F : -0.499F),
                                 splat(corner & 2 ? 0.499F : -0.499F));
        }
        probe(lit, cells->source, places);
    }
    for (unsigned number = 0; number < cells->count; number++) {
        cell target = cell_of(cells, number);
        aim_at_cell(lit, cells, &target, 0, 1, places);
        probe(lit, cells->source, places);
    }
}

/* The part of the cell that each point sees. */
static void see_cell(const receivers *lit, const grid *cells, const cell *target, vfloat *seen) {
    unsigned turns = cells->count < MANY_CELLS ? PENUMBRA_TURNS : 1;
    vmask partly[BATCH_VECTORS];
    bool needed = false;
    for (size_t i = 0; i < lit->count; i++) {
        partly[i] = lit->points->begin[i].lanes & less(lit->least[i], lit->most[i]);
        seen[i] = choose(partly[i], splat(0), lit->least[i]);
        needed |= any(partly[i]);
    }
    for (unsigned turn = 0; turn < turns && needed; turn++) {
        vtriple places[BATCH_VECTORS];
        vfloat shares[BATCH_VECTORS];
        aim_at_cell(lit, cells, target, turn, turns, places);
        for (size_t i = 0; i < lit->count; i++) {
            shares[i] = where(partly[i], splat(1 / (float)turns));
        }
        cast_shadows(lit->points, cells->source, places, shares);
        for (size_t i = 0; i < lit->count; i++) {
            seen[i] += shares[i];
        }
    }
}

void spread_area_light(const batch *points, const light *source, light_adder *add) {
    grid cells = grid_of(source);
    receivers lit;
    lit.points = points;
    lit.count = (size_t)(points->end - points->begin);
    /* With cells enough, a first round would cost as much as it saves: all is taken for penumbra.
     */
    bool probes = source->shadows && cells.count < MANY_CELLS;
    for (size_t i = 0; i < lit.count; i++) {
        const surface *point = &points->begin[i];
        lit.shift_u[i] = pixel_shift(point->x, point->y);
        lit.shift_v[i] = pixel_shift(-point->y, point->x);
        lit.least[i] = splat(source->shadows && !probes ? 0 : 1);
        lit.most[i] = splat(probes ? 0 : 1);
    }
    if (probes) {
        find_penumbra(&lit, &cells);
    }
    for (unsigned number = 0; number < cells.count && rd_job_continue(points->tile->frame->job);
         number++) {
        cell target = cell_of(&cells, number);
        vfloat shares[BATCH_VECTORS];
        see_cell(&lit, &cells, &target, shares);
        for (size_t i = 0; i < lit.count; i++) {
            shares[i] *= 1 / (float)cells.count;
        }
        add(points, source, middle_of(source, &target), shares);
    }
}
