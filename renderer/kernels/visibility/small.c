/* The short path: a packet of small triangles.
 *
 * Looping over each triangle's own few blocks would cost more in mispredicted branches than in
 * arithmetic. So the triangles are first set up and walked a triangle to a lane, which lists the
 * blocks that each may cover; then one flat loop draws the list, a sample to a lane. */
#include "renderer/kernels/project.h"
#include "renderer/kernels/visibility/zbuffer.h"

/* Positions are subpixels from the tile's corner. A pair holds x in its low half and y in its high
 * half, so that one multiply-add instruction evaluates an edge. */
typedef struct setup {
    _Alignas(64) int32_t slopes[3][PACKET_SIZE]; /* pairs */
    int32_t limits[3][PACKET_SIZE];              /* inside, slopes . sample exceeds this */
    int32_t block_limits[3][PACKET_SIZE];        /* the same for the corner of a block it touches */
    float key_x[PACKET_SIZE], key_y[PACKET_SIZE], key_at_corner[PACKET_SIZE];
    float least_key[PACKET_SIZE], most_key[PACKET_SIZE], tolerance[PACKET_SIZE];
    int32_t first_corner[PACKET_SIZE]; /* pair: of the first block in the triangle's box */
    int32_t columns[PACKET_SIZE], rows[PACKET_SIZE]; /* of blocks; 0 if it is not drawn */
} setup;

/* An item of the list is a block's corner, as a pair, with the triangle's lane in its low bits. */
enum { LIST_ROOM = PACKET_SIZE * TILE_SIDE * TILE_SIDE + PACKET_SIZE };

INLINE vint pair_of(vint x, vint y) {
    return (x & 0xffff) | (y << 16);
}

INLINE void set_up_edges(const sample_layout *layout, const vint x[3], const vint y[3], vint area,
                         setup *out, unsigned lane) {
    vmask reversed = exceeds(splat_int(0), area);
    int32_t inset = layout->inset * 0x10001;
    int32_t far_inset = ((SUBPIXELS << layout->block_width_bits) | (SUBPIXELS << layout->block_height_bits << 16)) - inset;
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
        store_int(&out->slopes[from][lane], slopes);
        store_int(&out->limits[from][lane], limit);
        store_int(&out->block_limits[from][lane], limit - dot_pairs(slopes, innermost));
    }
}

/* From the corners before snapping. A triangle with no area until then has no slope: its key comes
 * out as NaN or infinite, and the clamp takes it to one of its corners'. */
INLINE void set_up_depth(const tile *tile, const projected *corners, setup *out, unsigned lane) {
    const vfloat *x = corners->x, *y = corners->y, *key = corners->key;
    vfloat x1 = x[1] - x[0], y1 = y[1] - y[0], key1 = key[1] - key[0];
    vfloat x2 = x[2] - x[0], y2 = y[2] - y[0], key2 = key[2] - key[0];
    vfloat per_area = SUBPIXELS / (x1 * y2 - y1 * x2);
    vfloat key_x = (key1 * y2 - key2 * y1) * per_area, key_y = (key2 * x1 - key1 * x2) * per_area;
    vfloat left = (float)tile->left - x[0] * (1.0F / SUBPIXELS);
    vfloat top = (float)tile->top - y[0] * (1.0F / SUBPIXELS);
    vfloat least = least_of(key), most = most_of(key);
    store(&out->key_x[lane], key_x);
    store(&out->key_y[lane], key_y);
    store(&out->key_at_corner[lane], key[0] + (key_x * left + key_y * top));
    store(&out->least_key[lane], least);
    store(&out->most_key[lane], most);
    store(&out->tolerance[lane], vmax(least, -most) * TIE_TOLERANCE);
}

/* Returns whether any of the triangles could cover a sample of the tile. */
INLINE bool set_up(const tile *tile, const entry *packet, unsigned lane, setup *out) {
    const sample_layout *layout = tile->frame->layout;
    const draw *draw = &tile->frame->draws[packet->draw];
    projected corners = project(tile->frame, draw, packet->packet, lane);
    vint x[3], y[3];
    UNROLLED for (int i = 0; i < 3; i++) {
        x[i] = round_to_int(corners.x[i]) - tile->left * SUBPIXELS;
        y[i] = round_to_int(corners.y[i]) - tile->top * SUBPIXELS;
    }
    pixel_span across = pixels_spanned(x, layout->inset), down = pixels_spanned(y, layout->inset);
    vint left = vmax_int(across.first, splat_int(0));
    vint top = vmax_int(down.first, splat_int(0));
    vint right = vmin_int(across.last, splat_int(layout->tile_width - 1));
    vint bottom = vmin_int(down.last, splat_int(layout->tile_height - 1));
    vint area = doubled_area(x, y);
    vmask drawn = without(lanes_from(packet->lanes, lane) & faces_drawn(draw, area),
                          exceeds(left, right) | exceeds(top, bottom));

    int width_bits = layout->block_width_bits, height_bits = layout->block_height_bits;
    left >>= width_bits;
    top >>= height_bits;
    store_int(&out->columns[lane], choose_int(drawn, (right >> width_bits) - left + 1, splat_int(0)));
    store_int(&out->rows[lane], choose_int(drawn, (bottom >> height_bits) - top + 1, splat_int(0)));
    if (!any(drawn)) {
        return false;
    }
    vint corner = (left << (width_bits + SUBPIXEL_BITS)) | (top << (height_bits + SUBPIXEL_BITS + 16));
    store_int(&out->first_corner[lane], corner);
    set_up_edges(layout, x, y, area, out, lane);
    set_up_depth(tile, &corners, out, lane);
    return true;
}

/* Lists the block at that place in each triangle's box, unless it is wholly outside an edge. */
INLINE int32_t *list_blocks(const setup *triangles, unsigned lane, vmask in_box, int32_t step, int32_t *list) {
    vint corner = load_int(&triangles->first_corner[lane]) + step;
    UNROLLED for (int i = 0; i < 3; i++) {
        in_box &= exceeds(dot_pairs(load_int(&triangles->slopes[i][lane]), corner),
                          load_int(&triangles->block_limits[i][lane]));
    }
    compress(list, in_box, corner | (lane_numbers() + (int32_t)lane));
    return list + count_lanes(in_box);
}

/* The list's order is the same for any vector width. */
INLINE int32_t *walk_boxes(const sample_layout *layout, const setup *triangles, int32_t *list) {
    int32_t column_step = SUBPIXELS << layout->block_width_bits;
    int32_t row_step = SUBPIXELS << layout->block_height_bits << 16;
    for (int row = 0, column = 0;;) {
        bool more_columns = false, more_rows = false;
        UNROLLED for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
            vint rows = load_int(&triangles->rows[lane]), columns = load_int(&triangles->columns[lane]);
            vmask in_row = exceeds(rows, splat_int(row));
            vmask in_box = in_row & exceeds(columns, splat_int(column));
            if (LANES == PACKET_SIZE || any(in_box)) {
                list = list_blocks(triangles, lane, in_box, row * row_step + column * column_step, list);
            }
            more_columns |= any(in_row & exceeds(columns, splat_int(column + 1)));
            more_rows |= any(exceeds(rows, splat_int(row + 1)));
        }
        if (!(more_columns | more_rows)) {
            return list;
        }
        row += !more_columns;
        column = more_columns ? column + 1 : 0;
    }
}

INLINE void draw_blocks(tile *tile, test_kind kind, const setup *triangles, int32_t first_slot,
                        const int32_t *list, const int32_t *end) {
    const sample_layout *layout = tile->frame->layout;
    int column_shift = SUBPIXEL_BITS + layout->block_width_bits;
    int row_shift = SUBPIXEL_BITS + layout->block_height_bits + 16;
    for (; list < end; list++) {
        unsigned item = (unsigned)*list, which = item % PACKET_SIZE;
        unsigned column = (item >> column_shift) % TILE_SIDE, row = item >> row_shift;
        UNROLLED for (unsigned i = 0; i < BLOCK_SAMPLES; i += LANES) {
            vint samples = load_int(&layout->offsets[i]) + (int32_t)(item - which);
            vmask inside = lanes_from_bits(ALL_LANES);
            UNROLLED for (int side = 0; side < 3; side++) {
                inside &= exceeds(dot_pairs(splat_int(triangles->slopes[side][which]), samples),
                                  splat_int(triangles->limits[side][which]));
            }
            vfloat key = triangles->key_at_corner[which] + (triangles->key_x[which] * load(&layout->x[column][i]) +
                          triangles->key_y[which] * load(&layout->y[row][i]));
            key = clamp(key, triangles->least_key[which], triangles->most_key[which]);
            offer(tile, kind, (row * TILE_SIDE + column) * BLOCK_SAMPLES + i, inside, key,
                  splat(triangles->tolerance[which]), first_slot + (int32_t)which);
        }
    }
}

void draw_small(tile *tile, test_kind kind, size_t entry_number) {
    setup triangles;
    bool any_drawn = false;
    for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        any_drawn |= set_up(tile, &tile->entries[entry_number], lane, &triangles);
    }
    if (!any_drawn) {
        return;
    }
    int32_t list[LIST_ROOM];
    const int32_t *end = walk_boxes(tile->frame->layout, &triangles, list);
    int32_t first_slot = (int32_t)entry_number * PACKET_SIZE;
    if (kind == TEST_NEAREST) {
        draw_blocks(tile, TEST_NEAREST, &triangles, first_slot, list, end);
    } else if (kind == TEST_KEYS_ONLY) {
        draw_blocks(tile, TEST_KEYS_ONLY, &triangles, first_slot, list, end);
    } else {
        draw_blocks(tile, TEST_GENERAL, &triangles, first_slot, list, end);
    }
}
