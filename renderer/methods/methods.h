/* The classical ways to find what shows in a tile, other than the z-buffer. */
#ifndef RENDERER_METHODS_METHODS_H
#define RENDERER_METHODS_METHODS_H

#include "renderer/frame/tile.h"

/* Draws the triangles of a cleared tile by the frame's method: RD_SCANLINE, RD_PAINTER or
 * RD_WARNOCK. Every triangle must have been binned as a wide one. A failure is left in the job. */
void method_fill(tile *tile);

#endif
