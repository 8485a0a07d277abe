/* The z-buffer's three kinds of entry. */
#ifndef RENDERER_KERNELS_VISIBILITY_ZBUFFER_H
#define RENDERER_KERNELS_VISIBILITY_ZBUFFER_H

#include "renderer/kernels/visibility/depth_test.h"

/* A cell is 4 x 4 blocks, and a tile 4 x 4 cells. */
enum { CELL_SIDE = 4, TILE_CELLS = 16 };

/* For each cell, a key that none of its samples is behind. */
typedef struct cell_keys {
    _Alignas(64) float farthest[TILE_CELLS];
} cell_keys;

INLINE void prefetch_packet(const packet *coming) {
    UNROLLED for (size_t offset = 0; offset < sizeof *coming; offset += 64) {
        __builtin_prefetch((const char *)coming + offset, 0, 2);
    }
}

enum { SMALL_BATCH = 8 }; /* the most entries that draw_small takes */

void draw_small(tile *tile, test_kind kind, const uint32_t *entry_numbers, unsigned count)
    KERNEL(draw_small);
void draw_wide(tile *tile, test_kind kind, size_t entry_number, cell_keys *cells) KERNEL(draw_wide);
void draw_strokes(tile *tile, test_kind kind, size_t entry_number) KERNEL(draw_strokes);

#endif
