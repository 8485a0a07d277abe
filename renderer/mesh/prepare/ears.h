/* Cuts a plane polygon into triangles by clipping ears. */
#ifndef RENDERER_MESH_PREPARE_EARS_H
#define RENDERER_MESH_PREPARE_EARS_H

#include "renderer/rasterd.h"

typedef struct point2 {
    double x, y;
} point2;

/* The outline runs counter-clockwise. Writes count - 2 triangles, as places in the outline. One
 * that crosses itself has no right answer, and gets some triangles all the same. */
bool clip_ears(rd_job *job, const point2 *outline, uint32_t count, uint32_t *triangles);

#endif
