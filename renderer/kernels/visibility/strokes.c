/* Points and lines. */
#include "renderer/frame/stroke.h"
#include "renderer/kernels/visibility/zbuffer.h"

/* The blocks, along one axis of the tile, between two places on the screen. */
static void block_range(double low, double high, int tile_start, int block_bits,
                        unsigned range[2]) {
    double size = 1 << block_bits;
    range[0] = (unsigned)lesser(greater((low - tile_start) / size, 0), TILE_SIDE);
    range[1] = (unsigned)lesser(greater((high - tile_start) / size + 1, 0), TILE_SIDE);
}

static void draw_stroke(tile *tile, test_kind kind, const stroke *line, int32_t slot) {
    const sample_layout *layout = tile->frame->layout;
    rd_box bounds = stroke_bounds(line);
    unsigned columns[2], rows[2];
    block_range(bounds.min.x, bounds.max.x, tile->left, layout->block_width_bits, columns);
    block_range(bounds.min.y, bounds.max.y, tile->top, layout->block_height_bits, rows);

    double left = tile->left - line->x, top = tile->top - line->y;
    float along_x = (float)line->along_x, along_y = (float)line->along_y;
    float along_at_corner = (float)(left * line->along_x + top * line->along_y);
    float across_at_corner = (float)(top * line->along_x - left * line->along_y);
    vfloat length = splat((float)line->length), half_width = splat((float)line->half_width);
    float start_key = narrow(line->start_key);
    float key_slope = narrow((line->end_key - line->start_key) / line->length);

    for (unsigned row = rows[0]; row < rows[1]; row++) {
        for (unsigned at = (row * TILE_SIDE + columns[0]) * BLOCK_SAMPLES;
             at < (row * TILE_SIDE + columns[1]) * BLOCK_SAMPLES; at += LANES) {
            vfloat x = load(sample_x(layout, at)), y = load(sample_y(layout, at));
            vfloat along = along_at_corner + (x * along_x + y * along_y);
            vfloat across = across_at_corner + (y * along_x - x * along_y);
            vfloat key = start_key + key_slope * along;
            vmask inside = at_most(splat(0), along) & less(along, length) &
                           at_most(-half_width, across) & less(across, half_width) &
                           at_most(key, splat(tile->frame->near_key));
            offer(tile, kind, at, inside, key, slot);
        }
    }
}

typedef struct bent_drawing {
    tile *tile;
    test_kind kind;
    int32_t slot;
} bent_drawing;

static void draw_piece(void *context, const stroke *piece) {
    const bent_drawing *work = context;
    draw_stroke(work->tile, work->kind, piece, work->slot);
}

static void draw_bent_stroke(tile *tile, test_kind kind, const stroke *line, int32_t slot) {
    const sample_layout *layout = tile->frame->layout;
    rd_box window = {{tile->left, tile->top, 0},
                     {tile->left + layout->tile_width, tile->top + layout->tile_height, 0}};
    bend_stroke(tile->frame, line, window, draw_piece, &(bent_drawing){tile, kind, slot});
}

void draw_strokes(tile *tile, test_kind kind, size_t entry_number) {
    const entry *packet = &tile->entries[entry_number];
    const draw *draw = &tile->frame->draws[packet->draw];
    FOR_EACH_BIT (lane, packet->lanes) {
        int32_t slot = (int32_t)(entry_number * PACKET_SIZE + lane);
        stroke line;
        if (stroke_of(tile->frame, draw, tile_index_at(tile, slot), &line)) {
            (line.bends ? draw_bent_stroke : draw_stroke)(tile, kind, &line, slot);
        }
    }
}
