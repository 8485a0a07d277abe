/* The short path: packets of small triangles.
 *
 * Looping over each triangle's own few blocks would cost more in mispredicted branches than in
 * arithmetic. So several packets go through four flat stages together. Three have a triangle in
 * each lane: project and cull; set up; walk the boxes, to list the blocks that each may cover. The
 * last draws that list, with a sample in each lane. */
#include "renderer/kernels/project.h"
#include "renderer/kernels/visibility/zbuffer.h"

enum {
    TRIANGLES = SMALL_BATCH * PACKET_SIZE,
    PACKET_BLOCKS = PACKET_SIZE * TILE_SIDE * TILE_SIDE, /* the most that one packet can list */
    LIST_TARGET = 1024,
    TRIANGLE_BITS = 8, /* an item of the list is a block's number, then a triangle's */
};

/* Positions are subpixels from the tile's corner. A pair holds x in its low half and y in its high
 * half, so that one multiply-add instruction evaluates an edge. */
typedef struct setup {
    _Alignas(64) float x[3][TRIANGLES], y[3][TRIANGLES], key[3][TRIANGLES]; /* as projected */
    int32_t slots[TRIANGLES];
    int32_t first_column[TRIANGLES], first_row[TRIANGLES]; /* of the blocks in the triangle's box */
    int32_t columns[TRIANGLES], rows[TRIANGLES];           /* no rows if it is not drawn */

    int32_t slopes[3][TRIANGLES];       /* pairs */
    int32_t limits[3][TRIANGLES];       /* inside, slopes . sample exceeds this */
    int32_t block_limits[3][TRIANGLES]; /* the same for the corner of a block that it touches */
    float key_x[TRIANGLES], key_y[TRIANGLES], key_at_corner[TRIANGLES];
    float least_key[TRIANGLES], most_key[TRIANGLES];
    float tolerance[TRIANGLES], minus_tolerance[TRIANGLES];
} setup;

INLINE vint pair_of(vint x, vint y) {
    return (x & 0xffff) | (y << 16);
}

INLINE void snap_to_tile(const tile *tile, const setup *triangles, unsigned at, vint x[3],
                         vint y[3]) {
    UNROLLED for (int i = 0; i < 3; i++) {
        x[i] = round_to_int(load(&triangles->x[i][at])) - tile->left * SUBPIXELS;
        y[i] = round_to_int(load(&triangles->y[i][at])) - tile->top * SUBPIXELS;
    }
}

INLINE void project_packet(const tile *tile, uint32_t entry_number, unsigned lane, setup *out,
                           unsigned at) {
    const entry *packet = &tile->entries[entry_number];
    projected corners =
        project(tile->frame, &tile->frame->draws[packet->draw], packet->packet, lane);
    UNROLLED for (int i = 0; i < 3; i++) {
        store(&out->x[i][at], corners.x[i]);
        store(&out->y[i][at], corners.y[i]);
        store(&out->key[i][at], corners.key[i]);
    }
}

/* Returns the triangles that could cover a sample of the tile. */
INLINE vmask find_boxes(const tile *tile, uint32_t entry_number, unsigned lane, setup *out,
                        unsigned at) {
    const sample_layout *layout = tile->frame->layout;
    const entry *packet = &tile->entries[entry_number];
    vint x[3], y[3];
    snap_to_tile(tile, out, at, x, y);
    pixel_span across = pixels_spanned(x, layout->inset), down = pixels_spanned(y, layout->inset);
    vint left = vmax_int(across.first, splat_int(0));
    vint top = vmax_int(down.first, splat_int(0));
    vint right = vmin_int(across.last, splat_int(layout->tile_width - 1));
    vint bottom = vmin_int(down.last, splat_int(layout->tile_height - 1));
    vmask drawn = lanes_from(packet->lanes, lane) &
                  exceeds((right - left) | (bottom - top), splat_int(-1)) &
                  faces_drawn(&tile->frame->draws[packet->draw], doubled_area(x, y));

    int width_bits = layout->block_width_bits, height_bits = layout->block_height_bits;
    left >>= width_bits;
    top >>= height_bits;
    store_int(&out->first_column[at], left);
    store_int(&out->first_row[at], top);
    store_int(&out->columns[at], (right >> width_bits) - left + 1);
    store_int(&out->rows[at], choose_int(drawn, (bottom >> height_bits) - top + 1, splat_int(0)));
    store_int(&out->slots[at], lane_numbers() + (int32_t)(entry_number * PACKET_SIZE + lane));
    return drawn;
}

INLINE void set_up_edges(const tile *tile, setup *out, unsigned at) {
    const sample_layout *layout = tile->frame->layout;
    vint x[3], y[3];
    snap_to_tile(tile, out, at, x, y);
    vmask reversed = exceeds(splat_int(0), doubled_area(x, y));
    int32_t inset = layout->inset * 0x10001;
    int32_t far_inset =
        ((SUBPIXELS << layout->block_width_bits) | (SUBPIXELS << layout->block_height_bits << 16)) -
        inset;
    UNROLLED for (int from = 0; from < 3; from++) {
        int to = (from + 1) % 3;
        vint a = choose_int(reversed, y[to] - y[from], y[from] - y[to]);
        vint b = choose_int(reversed, x[from] - x[to], x[to] - x[from]);
        /* A sample right on the edge is inside if that is a left one (a > 0) or a top one (a = 0,
         * b > 0): then, and only then, is a * 2^16 + b positive. */
        vint top_left = -((a << 16) + b) >> 31;
        vint limit = a * x[from] + b * y[from] + top_left;
        vint slopes = pair_of(a, b);
        vint falling = pair_of(a >> 31, b >> 31);
        vint innermost = (falling & inset) | (~falling & far_inset);
        store_int(&out->slopes[from][at], slopes);
        store_int(&out->limits[from][at], limit);
        store_int(&out->block_limits[from][at], limit - dot_pairs(slopes, innermost));
    }
}

/* From the corners before snapping. A triangle with no area until then has no slope: its key comes
 * out as NaN or infinite, and the clamp takes it to one of its corners'. */
INLINE void set_up_depth(const tile *tile, setup *out, unsigned at) {
    vfloat x[3], y[3], key[3];
    UNROLLED for (int i = 0; i < 3; i++) {
        x[i] = load(&out->x[i][at]);
        y[i] = load(&out->y[i][at]);
        key[i] = load(&out->key[i][at]);
    }
    vfloat x1 = x[1] - x[0], y1 = y[1] - y[0], key1 = key[1] - key[0];
    vfloat x2 = x[2] - x[0], y2 = y[2] - y[0], key2 = key[2] - key[0];
    vfloat per_area = SUBPIXELS / (x1 * y2 - y1 * x2);
    vfloat key_x = (key1 * y2 - key2 * y1) * per_area, key_y = (key2 * x1 - key1 * x2) * per_area;
    vfloat left = (float)tile->left - x[0] * (1.0F / SUBPIXELS);
    vfloat top = (float)tile->top - y[0] * (1.0F / SUBPIXELS);
    vfloat least = least_of(key), most = most_of(key);
    vfloat tolerance = vmax(least, -most) * TIE_TOLERANCE;
    store(&out->key_x[at], key_x);
    store(&out->key_y[at], key_y);
    store(&out->key_at_corner[at], key[0] + (key_x * left + key_y * top));
    store(&out->least_key[at], least);
    store(&out->most_key[at], most);
    store(&out->tolerance[at], tolerance);
    store(&out->minus_tolerance[at], -tolerance);
}

/* Lists the block at that place in each triangle's box, unless it is wholly outside an edge. */
INLINE int32_t *list_blocks(const sample_layout *layout, const setup *triangles, unsigned at,
                            vmask in_box, int column, int row, int32_t *list) {
    vint first_column = load_int(&triangles->first_column[at]),
         first_row = load_int(&triangles->first_row[at]);
    int column_shift = SUBPIXEL_BITS + layout->block_width_bits,
        row_shift = SUBPIXEL_BITS + layout->block_height_bits + 16;
    vint corner = (first_column << column_shift | first_row << row_shift) +
                  (column << column_shift | row << row_shift);
    UNROLLED for (int i = 0; i < 3; i++) {
        in_box &= exceeds(dot_pairs(load_int(&triangles->slopes[i][at]), corner),
                          load_int(&triangles->block_limits[i][at]));
    }
    vint first_item =
        (first_row * TILE_SIDE + first_column) << TRIANGLE_BITS | (lane_numbers() + (int32_t)at);
    compress(list, in_box, first_item + ((row * TILE_SIDE + column) << TRIANGLE_BITS));
    return list + count_lanes(in_box);
}

/* The most of a packet's values, which are positive, among the triangles that are drawn. */
INLINE int most_in_packet(const int32_t *values, const int32_t *rows) {
    vint most = {0};
    UNROLLED for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        most = choose_int(exceeds(load_int(&rows[lane]), splat_int(0)),
                          vmax_int(most, load_int(&values[lane])), most);
    }
    return -(int)least_lane(-to_float(most));
}

/* For the packet that starts at `first`. The list's order is the same for any vector width. */
INLINE int32_t *walk_boxes(const sample_layout *layout, const setup *restrict triangles,
                           unsigned first, int columns, int rows, int32_t *restrict list) {
    for (int left = rows * columns, row = 0, column = 0; left > 0; left--) {
        UNROLLED for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
            unsigned at = first + lane;
            vmask in_box = exceeds(load_int(&triangles->rows[at]), splat_int(row)) &
                           exceeds(load_int(&triangles->columns[at]), splat_int(column));
            list = list_blocks(layout, triangles, at, in_box, column, row, list);
        }
        bool ends_row = ++column == columns;
        row += ends_row;
        column &= ends_row - 1;
    }
    return list;
}

INLINE void draw_blocks(tile *tile, test_kind kind, const setup *triangles, const int32_t *list,
                        const int32_t *end) {
    const sample_layout *layout = tile->frame->layout;
    for (; list < end; list++) {
        size_t which = (uint8_t)*list, block = (uint32_t)*list >> TRIANGLE_BITS;
        size_t column = block % TILE_SIDE, row = block / TILE_SIDE;
        UNROLLED for (unsigned i = 0; i < BLOCK_SAMPLES; i += LANES) {
            vint samples =
                load_int(&layout->x_pairs[column][i]) | load_int(&layout->y_pairs[row][i]);
            vmask inside = lanes_from_bits(ALL_LANES);
            UNROLLED for (int side = 0; side < 3; side++) {
                inside &= exceeds(dot_pairs(splat_int(triangles->slopes[side][which]), samples),
                                  splat_int(triangles->limits[side][which]));
            }
            vfloat key = (triangles->key_at_corner[which] +
                          triangles->key_x[which] * load(&layout->x[column][i])) +
                         triangles->key_y[which] * load(&layout->y[row][i]);
            key = clamp(key, triangles->least_key[which], triangles->most_key[which]);
            offer_within(tile, kind, block * BLOCK_SAMPLES + i, inside, key,
                         splat(triangles->minus_tolerance[which]),
                         splat(triangles->tolerance[which]), splat_int(triangles->slots[which]));
        }
    }
}

static void draw_list(tile *tile, test_kind kind, const setup *triangles, const int32_t *list,
                      const int32_t *end) {
    if (kind == TEST_NEAREST) {
        draw_blocks(tile, TEST_NEAREST, triangles, list, end);
    } else if (kind == TEST_KEYS_ONLY) {
        draw_blocks(tile, TEST_KEYS_ONLY, triangles, list, end);
    } else {
        draw_blocks(tile, TEST_GENERAL, triangles, list, end);
    }
}

void draw_small(tile *tile, test_kind kind, const uint32_t *entry_numbers, unsigned count) {
    setup triangles;
    for (unsigned at = 0; at < count * PACKET_SIZE; at += LANES) {
        project_packet(tile, entry_numbers[at / PACKET_SIZE], at % PACKET_SIZE, &triangles, at);
    }
    unsigned drawn[SMALL_BATCH], drawn_count = 0;
    for (unsigned i = 0; i < count; i++) {
        vmask any_drawn = lanes_from_bits(0);
        UNROLLED for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
            any_drawn |=
                find_boxes(tile, entry_numbers[i], lane, &triangles, i * PACKET_SIZE + lane);
        }
        drawn[drawn_count] = i * PACKET_SIZE;
        drawn_count += any(any_drawn);
    }
    int columns[SMALL_BATCH], rows[SMALL_BATCH];
    for (unsigned i = 0; i < drawn_count; i++) {
        columns[i] = most_in_packet(&triangles.columns[drawn[i]], &triangles.rows[drawn[i]]);
        rows[i] = most_in_packet(&triangles.rows[drawn[i]], &triangles.rows[drawn[i]]);
        for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
            set_up_depth(tile, &triangles, drawn[i] + lane);
            set_up_edges(tile, &triangles, drawn[i] + lane);
        }
    }
    int32_t list[LIST_TARGET + PACKET_BLOCKS + PACKET_SIZE], *end = list;
    for (unsigned i = 0; i < drawn_count; i++) {
        if (tile->frame->pixels[RD_COLOR]) { /* shading will want these */
            const entry *packet = &tile->entries[entry_numbers[drawn[i] / PACKET_SIZE]];
            prefetch_packet(&tile->frame->draws[packet->draw].mesh->normals[packet->packet]);
        }
        end = walk_boxes(tile->frame->layout, &triangles, drawn[i], columns[i], rows[i], end);
        if (end > list + LIST_TARGET || i + 1 == drawn_count) {
            draw_list(tile, kind, &triangles, list, end);
            end = list;
        }
    }
}
