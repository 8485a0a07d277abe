/* Silhouettes, creases and wireframes, drawn over a finished colour image. */
#ifndef RENDERER_EDGES_EDGES_H
#define RENDERER_EDGES_EDGES_H

#include "renderer/kernels/kernels.h"

static inline bool edges_wanted(const rd_edges *edges) {
    return edges->silhouette || edges->wireframe || edges->creases;
}

/* The frame has its colour, and its trees. A failure is left in the job. */
void edges_draw(const frame *frame, const kernels *kernels);

#endif
