/* A wide triangle, cell by cell: cells that it misses or that hide it are skipped, and those that
 * it covers need no edge tests. */
#include "renderer/frame/wide.h"
#include "renderer/kernels/visibility/zbuffer.h"

typedef double vdouble __attribute__((vector_size(LANES * 8)));

/* Edges are in units of 256 square subpixels, so that they step by a and b for a pixel. A sample is
 * inside where all three are at least 0. */
typedef struct setup {
    _Alignas(64) int32_t at_first_block[3][BLOCK_SAMPLES];
    int32_t a[3], b[3], at_corner[3];
    rd_vec3 key; /* from the tile's corner */
    float least_key, most_key;
    float key_error; /* more than a float could be off in this tile */
    bool steep;      /* keys differ so much over the tile that floats would lose the small ones */
} setup;

static void set_up_edge(const tile *tile, edge line, setup *out, int side) {
    const sample_layout *layout = tile->frame->layout;
    int64_t c = line.c + (line.a * tile->left + line.b * tile->top) * SUBPIXELS;
    int64_t at_corner = c >> SUBPIXEL_BITS;
    int64_t least = at_corner + (line.a < 0 ? line.a : 0) * layout->tile_width +
                    (line.b < 0 ? line.b : 0) * layout->tile_height;
    bool crosses = least < 0; /* one that does not could overflow, and need not be tested */
    int32_t a = out->a[side] = crosses ? (int32_t)line.a : 0;
    int32_t b = out->b[side] = crosses ? (int32_t)line.b : 0;
    out->at_corner[side] = crosses ? (int32_t)at_corner : 0;
    /* Samples lie on sixteenths of a pixel, so the low bits can be dropped in two exact steps. */
    for (unsigned i = 0; i < BLOCK_SAMPLES; i += LANES) {
        vint offset = load_int(&layout->offsets[i]);
        vint sixteenths = a * ((offset & 0xffff) >> 4) + b * (offset >> 20) + (int32_t)((c & 0xff) >> 4);
        store_int(&out->at_first_block[side][i], out->at_corner[side] + (sixteenths >> 4));
    }
}

static void set_up_depth(const tile *tile, const wide_triangle *triangle, setup *out) {
    const sample_layout *layout = tile->frame->layout;
    rd_vec3 key = triangle->key;
    key.z += key.x * tile->left + key.y * tile->top;
    double change = fabs(key.x) * layout->tile_width + fabs(key.y) * layout->tile_height;
    out->key = key;
    out->least_key = triangle->least_key;
    out->most_key = triangle->most_key;
    out->key_error = narrow((fabs(key.z) + change) * (4 * TIE_TOLERANCE));
    out->steep = !(change < fabs(key.z) / 2 && fabs(key.z) < 1e30);
}

/* Sets the bits of the cells that the triangle may show in, and of those that it covers. */
INLINE void classify_cells(const sample_layout *layout, const setup *triangle, const cell_keys *cells,
                           unsigned *touched, unsigned *covered) {
    int width = layout->tile_width / CELL_SIDE, height = layout->tile_height / CELL_SIDE;
    double key_rise = greater(triangle->key.x, 0) * width + greater(triangle->key.y, 0) * height;
    *touched = *covered = 0;
    for (unsigned first = 0; first < TILE_CELLS; first += LANES) {
        vint cell = lane_numbers() + (int32_t)first;
        vint x = (cell & 3) << (layout->block_width_bits + 2), y = (cell >> 2) << (layout->block_height_bits + 2);
        vint all_best = {0}, all_worst = {0}; /* negative if any edge's is */
        UNROLLED for (int side = 0; side < 3; side++) {
            int32_t a = triangle->a[side], b = triangle->b[side];
            vint at_corner = triangle->at_corner[side] + a * x + b * y;
            all_best |= at_corner + ((a > 0 ? a : 0) * width + (b > 0 ? b : 0) * height);
            all_worst |= at_corner + ((a < 0 ? a : 0) * width + (b < 0 ? b : 0) * height);
        }
        vfloat nearest = narrow(triangle->key.z + key_rise) + narrow(triangle->key.x) * to_float(x) +
                         narrow(triangle->key.y) * to_float(y);
        nearest = vmax(nearest, splat(triangle->least_key));
        nearest += vabs(nearest) * (2 * TIE_TOLERANCE) + triangle->key_error;
        vmask hidden = less(nearest, load(&cells->farthest[first]));
        *touched |= lane_bits(without(exceeds(all_best, splat_int(-1)), hidden)) << first;
        *covered |= lane_bits(exceeds(all_worst, splat_int(-1))) << first;
    }
}

INLINE vfloat steep_key(const rd_vec3 *key, vfloat x, vfloat y) {
    vdouble exact = key->z + (key->x * __builtin_convertvector(x, vdouble) +
                              key->y * __builtin_convertvector(y, vdouble));
    return __builtin_convertvector(exact, vfloat);
}

/* Returns the farthest key that is left in the cell. */
INLINE float draw_cell(tile *tile, test_kind kind, bool plain, const setup *triangle, unsigned cell, int32_t slot) {
    const sample_layout *layout = tile->frame->layout;
    vfloat key_x = splat(narrow(triangle->key.x)), key_y = splat(narrow(triangle->key.y));
    vfloat key_at_corner = splat(narrow(triangle->key.z)), near_key = splat(tile->frame->near_key);
    vfloat least_key = splat(triangle->least_key), most_key = splat(triangle->most_key);
    vfloat farthest = splat(INFINITY);
    for (unsigned block = 0; block < CELL_SIDE * CELL_SIDE; block++) {
        unsigned column = cell % 4 * CELL_SIDE + block % CELL_SIDE;
        unsigned row = cell / 4 * CELL_SIDE + block / CELL_SIDE;
        UNROLLED for (unsigned i = 0; i < BLOCK_SAMPLES; i += LANES) {
            vfloat x = load(&layout->x[column][i]), y = load(&layout->y[row][i]);
            vfloat key = !plain && triangle->steep ? steep_key(&triangle->key, x, y)
                                                   : key_at_corner + (key_x * x + key_y * y);
            key = vmin(vmax(key, least_key), most_key);
            vmask inside = at_most(key, near_key);
            if (!plain) {
                vint edges = {0};
                UNROLLED for (int side = 0; side < 3; side++) {
                    edges |= load_int(&triangle->at_first_block[side][i]) +
                             (triangle->a[side] * (int32_t)(column << layout->block_width_bits) +
                              triangle->b[side] * (int32_t)(row << layout->block_height_bits));
                }
                inside &= exceeds(edges, splat_int(-1));
            }
            unsigned at = (row * TILE_SIDE + column) * BLOCK_SAMPLES + i;
            offer(tile, kind, at, inside, key, vabs(key) * TIE_TOLERANCE, slot);
            farthest = vmin(farthest, load(&tile->keys[at]));
        }
    }
    return least_lane(farthest);
}

INLINE void draw_cells(tile *tile, test_kind kind, const setup *triangle, int32_t slot, cell_keys *cells) {
    unsigned touched, covered;
    classify_cells(tile->frame->layout, triangle, cells, &touched, &covered);
    FOR_EACH_BIT(cell, touched) {
        float farthest = covered >> cell & 1 && !triangle->steep
                             ? draw_cell(tile, kind, true, triangle, cell, slot)
                             : draw_cell(tile, kind, false, triangle, cell, slot);
        if (kind != TEST_GENERAL) {
            cells->farthest[cell] = farthest;
        }
    }
}

void draw_wide(tile *tile, test_kind kind, size_t entry_number, cell_keys *cells) {
    const entry *single = &tile->entries[entry_number];
    setup triangle;
    UNROLLED for (int side = 0; side < 3; side++) {
        set_up_edge(tile, wide_edge(single->wide, side), &triangle, side);
    }
    set_up_depth(tile, single->wide, &triangle);
    int32_t slot = (int32_t)entry_number * PACKET_SIZE + __builtin_ctz(single->lanes);
    if (kind == TEST_NEAREST) {
        draw_cells(tile, TEST_NEAREST, &triangle, slot, cells);
    } else if (kind == TEST_KEYS_ONLY) {
        draw_cells(tile, TEST_KEYS_ONLY, &triangle, slot, cells);
    } else {
        draw_cells(tile, TEST_GENERAL, &triangle, slot, cells);
    }
}
