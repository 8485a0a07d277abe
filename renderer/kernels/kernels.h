/* The code that is compiled once for each instruction set, as the rest of the renderer sees it. */
#ifndef RENDERER_KERNELS_KERNELS_H
#define RENDERER_KERNELS_KERNELS_H

#include "renderer/frame/tile.h"

struct beam;

typedef struct kernels {
    void (*bin)(chunk *chunk);
    void (*draw)(tile *tile, const frame *frame, size_t first_tile, size_t end_tile);
    void (*walk)(struct beam *beam);
} kernels;

extern const kernels kernels_baseline, kernels_avx2, kernels_avx512;

#endif
