/* A texture and its mipmaps. */
#ifndef RENDERER_MESH_TEXTURE_H
#define RENDERER_MESH_TEXTURE_H

#include "renderer/rasterd.h"

enum { TEXTURE_MAX_LEVELS = 16 };

/* Each level halves the one before, rounding down, until both sides are 1. Texels are r, g, b, a
 * from the low byte up, with straight alpha, in rows. */
struct rd_texture {
    int32_t level_count;
    int32_t widths[TEXTURE_MAX_LEVELS];
    int32_t heights[TEXTURE_MAX_LEVELS];
    int32_t starts[2][TEXTURE_MAX_LEVELS]; /* in texels, by rd_gamma; level 0 is shared */
    const uint32_t *texels;
    bool opaque;
};

#endif
