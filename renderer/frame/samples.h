/* Where a tile's samples lie.
 *
 * A tile is always 16 x 16 blocks of 16 samples, so that it stays in the first-level cache, and so
 * it holds fewer pixels as they get more samples:
 *
 *   samples   block   tile (pixels)
 *      1      4 x 4   64 x 64
 *      4      2 x 2   32 x 32
 *      8      2 x 1   32 x 16
 *
 * Blocks are stored in rows, a block's pixels in rows, and a pixel's samples side by side. An array
 * of the tile's pixels has them in squares of 4 x 4, which at one sample are the blocks. */
#ifndef RENDERER_FRAME_SAMPLES_H
#define RENDERER_FRAME_SAMPLES_H

#include <stdint.h>

enum {
    SUBPIXEL_BITS = 8,
    SUBPIXELS = 1 << SUBPIXEL_BITS,
    BLOCK_SAMPLES = 16,
    TILE_SIDE_BITS = 4,
    TILE_SIDE = 1 << TILE_SIDE_BITS, /* in blocks */
    TILE_SAMPLES = TILE_SIDE * TILE_SIDE * BLOCK_SAMPLES,
};

typedef struct sample_layout {
    /* The position of a block's samples in the tile, in pixels, by its column and by its row. */
    _Alignas(64) float x[TILE_SIDE][BLOCK_SAMPLES];
    float y[TILE_SIDE][BLOCK_SAMPLES];
    /* The same in subpixels, with x in the low half of a word and y in the high. */
    int32_t x_pairs[TILE_SIDE][BLOCK_SAMPLES], y_pairs[TILE_SIDE][BLOCK_SAMPLES];
    int32_t offsets[BLOCK_SAMPLES];       /* both, for the first block */
    uint32_t first_samples[TILE_SAMPLES]; /* sample_index of each of the tile's pixels */

    int count;                               /* a pixel */
    int block_width_bits, block_height_bits; /* in pixels */
    int tile_width, tile_height;
    int inset; /* subpixels from a pixel's sides to the nearest sample */
} sample_layout;

/* For 1, 4 or 8 samples. */
const sample_layout *sample_layout_for(unsigned count);

/* Where the first sample of the tile's pixel is stored. */
static inline int sample_index(const sample_layout *layout, int x, int y) {
    int width_bits = layout->block_width_bits, height_bits = layout->block_height_bits;
    int block = (y >> height_bits) * TILE_SIDE + (x >> width_bits);
    int pixel = ((y & ((1 << height_bits) - 1)) << width_bits) + (x & ((1 << width_bits) - 1));
    return block * BLOCK_SAMPLES + pixel * layout->count;
}

/* These give the position of the sample, and of those that follow it in its block. */
static inline const float *sample_x(const sample_layout *layout, unsigned index) {
    return &layout->x[0][0] + index % (TILE_SIDE * BLOCK_SAMPLES);
}

static inline const float *sample_y(const sample_layout *layout, unsigned index) {
    return &layout->y[index / (TILE_SIDE * BLOCK_SAMPLES)][index % BLOCK_SAMPLES];
}

#endif
