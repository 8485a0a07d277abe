/* Finds how much of each of a batch's shadow rays gets through. */
#ifndef RENDERER_KERNELS_RAYS_OCCLUSION_H
#define RENDERER_KERNELS_RAYS_OCCLUSION_H

#include "renderer/kernels/rays/beam.h"
#include "renderer/kernels/shading/surface.h"

/* A vector of them, in camera space. Each ends at origin + direction * length. */
typedef struct shadow_rays {
    vfloat origin[3], direction[3], length;
    vmask lanes;
} shadow_rays;

/* What may stand in the way. */
typedef struct occluders {
    uint32_t only, except; /* draws; NO_DRAW if there is no such limit */
} occluders;

/* Multiplies shares[i] by what gets through of rays[i], for up to BATCH_VECTORS of them. A lane's
 * result does not depend on the others. */
void occlude(const frame *frame, occluders which, const shadow_rays *rays, size_t count,
             vfloat *shares) KERNEL(occlude);

#endif
