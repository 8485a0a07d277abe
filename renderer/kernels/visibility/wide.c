/* A wide triangle, cell by cell: cells that it misses or that hide it are skipped, and those that
 * it covers need no edge tests. */
#include "renderer/frame/wide.h"
#include "renderer/kernels/visibility/zbuffer.h"

typedef double vdouble __attribute__((vector_size(LANES * 8)));

/* Edges are in units of 256 square subpixels, so that they step by a and b for a pixel. A sample is
 * inside where all three are at least 0. */
typedef struct setup {
    int32_t a[3], b[3], at_corner[3];
    int32_t sixteenths_at_corner[3]; /* what at_corner drops, as far as it matters */
    rd_vec3 key;                     /* from the tile's corner */
    float key_x, key_y, key_at_corner;
    float least_key, most_key;
    float key_error; /* more than a float could be off in this tile */
    bool steep;      /* keys differ so much over the tile that floats would lose the small ones */
} setup;

INLINE void set_up_edge(const tile *tile, edge line, setup *out, int side) {
    const sample_layout *layout = tile->frame->layout;
    int64_t c = line.c + (line.a * tile->left + line.b * tile->top) * SUBPIXELS;
    int64_t at_corner = c >> SUBPIXEL_BITS;
    int64_t least = at_corner + (line.a < 0 ? line.a : 0) * layout->tile_width +
                    (line.b < 0 ? line.b : 0) * layout->tile_height;
    int64_t crosses = least >> 63; /* one that does not could overflow, and need not be tested */
    out->a[side] = (int32_t)(line.a & crosses);
    out->b[side] = (int32_t)(line.b & crosses);
    out->at_corner[side] = (int32_t)(at_corner & crosses);
    out->sixteenths_at_corner[side] = (int32_t)((c & 0xff) >> 4);
}

/* At the first block's samples from `first` on. They lie on sixteenths of a pixel, so an edge's low
 * bits can be dropped in two exact steps. */
INLINE vint edge_at_samples(const sample_layout *layout, const setup *triangle, int side,
                            unsigned first) {
    vint offset = load_int(&layout->offsets[first]);
    vint sixteenths =
        triangle->a[side] * ((offset & 0xffff) >> 4) + triangle->b[side] * (offset >> 20);
    return triangle->at_corner[side] + ((sixteenths + triangle->sixteenths_at_corner[side]) >> 4);
}

INLINE void set_up_depth(const tile *tile, const wide_triangle *triangle, setup *out) {
    const sample_layout *layout = tile->frame->layout;
    rd_vec3 key = triangle->key;
    key.z += key.x * tile->left + key.y * tile->top;
    double change = fabs(key.x) * layout->tile_width + fabs(key.y) * layout->tile_height;
    out->key = key;
    out->key_x = (float)key.x;
    out->key_y = (float)key.y;
    out->key_at_corner = (float)key.z;
    out->least_key = triangle->least_key;
    out->most_key = triangle->most_key;
    out->key_error = (float)((fabs(key.z) + change) * (4 * TIE_TOLERANCE));
    out->steep = !(change < fabs(key.z) / 2 && fabs(key.z) < 1e30);
}

INLINE void cell_corners(const sample_layout *layout, unsigned first, vint *x, vint *y) {
    vint cell = lane_numbers() + (int32_t)first;
    *x = (cell & 3) << (layout->block_width_bits + 2);
    *y = (cell >> 2) << (layout->block_height_bits + 2);
}

/* As bits, the cells where the triangle's plane is not behind all that is there. */
INLINE unsigned cells_not_hidden(const sample_layout *layout, const setup *triangle,
                                 const cell_keys *cells) {
    unsigned hidden = 0;
    for (unsigned first = 0; first < TILE_CELLS; first += LANES) {
        vint x, y;
        cell_corners(layout, first, &x, &y);
        x += (triangle->key_x > 0) * (layout->tile_width / CELL_SIDE);
        y += (triangle->key_y > 0) * (layout->tile_height / CELL_SIDE);
        vfloat nearest =
            triangle->key_at_corner + triangle->key_x * to_float(x) + triangle->key_y * to_float(y);
        nearest = vmax(splat(triangle->least_key), nearest);
        nearest += vabs(nearest) * (2 * TIE_TOLERANCE) + triangle->key_error;
        hidden |= lane_bits(less(nearest, load(&cells->farthest[first]))) << first;
    }
    return ~hidden & ((1U << TILE_CELLS) - 1);
}

/* Sets the bits of the cells that the triangle touches, and of those that it covers. */
INLINE void classify_cells(const sample_layout *layout, const setup *triangle, unsigned *touched,
                           unsigned *covered) {
    int width = layout->tile_width / CELL_SIDE, height = layout->tile_height / CELL_SIDE;
    *touched = *covered = 0;
    for (unsigned first = 0; first < TILE_CELLS; first += LANES) {
        vint x, y;
        cell_corners(layout, first, &x, &y);
        vint all_best = {0}, all_worst = {0}; /* negative if any edge's is */
        UNROLLED for (int side = 0; side < 3; side++) {
            int32_t a = triangle->a[side], b = triangle->b[side];
            vint at_corner = triangle->at_corner[side] + a * x + b * y;
            all_best |= at_corner + ((a > 0 ? a : 0) * width + (b > 0 ? b : 0) * height);
            all_worst |= at_corner + ((a < 0 ? a : 0) * width + (b < 0 ? b : 0) * height);
        }
        *touched |= lane_bits(exceeds(all_best, splat_int(-1))) << first;
        *covered |= lane_bits(exceeds(all_worst, splat_int(-1))) << first;
    }
}

INLINE vfloat steep_key(const rd_vec3 *key, vfloat x, vfloat y) {
    vdouble exact = key->z + (key->x * __builtin_convertvector(x, vdouble) +
                              key->y * __builtin_convertvector(y, vdouble));
    return __builtin_convertvector(exact, vfloat);
}

/* What draw_cell has to allow for. */
typedef enum cell_case { CELL_COVERED, CELL_CROSSED, CELL_STEEP } cell_case;

/* Returns the farthest key that is left in the cell. */
INLINE float draw_cell(tile *tile, test_kind kind, cell_case form, const setup *triangle,
                       unsigned cell, int32_t slot) {
    const sample_layout *layout = tile->frame->layout;
    unsigned left = cell % 4 * CELL_SIDE, top = cell / 4 * CELL_SIDE;
    vfloat near_key = splat(tile->frame->near_key), farthest = splat(INFINITY);
    for (unsigned i = 0; i < BLOCK_SAMPLES; i += LANES) {
        vint at_row[3], across[3], down[3];
        UNROLLED for (int side = 0; side < 3; side++) {
            int32_t a = triangle->a[side] * (1 << layout->block_width_bits);
            int32_t b = triangle->b[side] * (1 << layout->block_height_bits);
            at_row[side] =
                edge_at_samples(layout, triangle, side, i) + (a * (int32_t)left + b * (int32_t)top);
            across[side] = splat_int(a);
            down[side] = splat_int(b);
        }
        for (unsigned row = top; row < top + CELL_SIDE; row++) {
            vfloat y = load(&layout->y[row][i]);
            vfloat key_in_row = triangle->key_at_corner + triangle->key_y * y;
            vint edges[3] = {at_row[0], at_row[1], at_row[2]};
            UNROLLED for (unsigned step = 0; step < CELL_SIDE; step++) {
                vfloat x = load(&layout->x[left + step][i]);
                vfloat key = form == CELL_STEEP ? steep_key(&triangle->key, x, y)
                                                : key_in_row + triangle->key_x * x;
                key = clamp(key, triangle->least_key, triangle->most_key);
                vmask inside = lanes_from_bits(ALL_LANES);
                if (form != CELL_COVERED) {
                    inside = at_most(key, near_key) &
                             exceeds(edges[0] | edges[1] | edges[2], splat_int(-1));
                }
                unsigned at = (row * TILE_SIDE + left + step) * BLOCK_SAMPLES + i;
                offer(tile, kind, at, inside, key, slot);
                farthest = vmin(farthest, load(&tile->keys[at]));
                UNROLLED for (int side = 0; side < 3; side++) {
                    edges[side] += across[side];
                }
            }
            UNROLLED for (int side = 0; side < 3; side++) {
                at_row[side] += down[side];
            }
        }
    }
    return least_lane(farthest);
}

INLINE void draw_cells(tile *tile, test_kind kind, const setup *triangle, unsigned open,
                       int32_t slot, cell_keys *cells) {
    unsigned touched, covered;
    classify_cells(tile->frame->layout, triangle, &touched, &covered);
    covered = triangle->most_key <= tile->frame->near_key ? covered : 0;
    FOR_EACH_BIT (cell, touched & open) {
        float farthest = triangle->steep ? draw_cell(tile, kind, CELL_STEEP, triangle, cell, slot)
                         : covered >> cell & 1
                             ? draw_cell(tile, kind, CELL_COVERED, triangle, cell, slot)
                             : draw_cell(tile, kind, CELL_CROSSED, triangle, cell, slot);
        if (kind != TEST_GENERAL || nearest_wins(tile->frame->view)) {
            cells->farthest[cell] = farthest;
        }
    }
}

void draw_wide(tile *tile, test_kind kind, size_t entry_number, cell_keys *cells) {
    const entry *single = &tile->entries[entry_number];
    setup triangle;
    set_up_depth(tile, single->wide, &triangle);
    unsigned open = cells_not_hidden(tile->frame->layout, &triangle, cells);
    if (!open) {
        return;
    }
    UNROLLED for (int side = 0; side < 3; side++) {
        set_up_edge(tile, wide_edge(single->wide, side), &triangle, side);
    }
    int32_t slot = (int32_t)entry_number * PACKET_SIZE + __builtin_ctz(single->lanes);
    if (kind == TEST_NEAREST) {
        draw_cells(tile, TEST_NEAREST, &triangle, open, slot, cells);
    } else if (kind == TEST_KEYS_ONLY) {
        draw_cells(tile, TEST_KEYS_ONLY, &triangle, open, slot, cells);
    } else {
        draw_cells(tile, TEST_GENERAL, &triangle, open, slot, cells);
    }
}
