#include "renderer/frame/samples.h"

#include <pthread.h>

/* Vulkan's standard sample positions, in sixteenths of a pixel. */
static const struct pattern {
    int count, block_width_bits, block_height_bits, inset;
    int positions[8][2];
} patterns[] = {
    {1, 2, 2, 8, {{8, 8}}},
    {4, 1, 1, 2, {{6, 2}, {14, 6}, {2, 10}, {10, 14}}},
    {8, 1, 0, 1, {{9, 5}, {7, 11}, {13, 9}, {5, 3}, {3, 13}, {1, 7}, {11, 15}, {15, 1}}},
};

static sample_layout layouts[sizeof patterns / sizeof *patterns];

static void lay_out(sample_layout *layout, const struct pattern *pattern) {
    int width = 1 << pattern->block_width_bits, height = 1 << pattern->block_height_bits;
    *layout = (sample_layout){
        .count = pattern->count,
        .block_width_bits = pattern->block_width_bits,
        .block_height_bits = pattern->block_height_bits,
        .tile_width = TILE_SIDE * width,
        .tile_height = TILE_SIDE * height,
        .inset = pattern->inset * SUBPIXELS / 16,
    };
    for (int i = 0; i < BLOCK_SAMPLES; i++) {
        int pixel = i / pattern->count;
        int x = pixel % width * SUBPIXELS + pattern->positions[i % pattern->count][0] * 16;
        int y = pixel / width * SUBPIXELS + pattern->positions[i % pattern->count][1] * 16;
        layout->offsets[i] = x | y << 16;
        for (int block = 0; block < TILE_SIDE; block++) {
            layout->x_pairs[block][i] = block * width * SUBPIXELS + x;
            layout->y_pairs[block][i] = (block * height * SUBPIXELS + y) << 16;
            layout->x[block][i] = (float)(block * width) + (float)x / SUBPIXELS;
            layout->y[block][i] = (float)(block * height) + (float)y / SUBPIXELS;
        }
    }
    uint32_t *next = layout->first_samples;
    for (int top = 0; top < layout->tile_height; top += 4) {
        for (int left = 0; left < layout->tile_width; left += 4) {
            for (int i = 0; i < 16; i++) {
                *next++ = (uint32_t)sample_index(layout, left + i % 4, top + i / 4);
            }
        }
    }
}

static void lay_out_all(void) {
    for (unsigned i = 0; i < sizeof patterns / sizeof *patterns; i++) {
        lay_out(&layouts[i], &patterns[i]);
    }
}

const sample_layout *sample_layout_for(unsigned count) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, lay_out_all);
    return &layouts[count >= 8 ? 2 : count >= 4 ? 1 : 0];
}
