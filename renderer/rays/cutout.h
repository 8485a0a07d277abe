/* Shadows of surfaces whose alpha varies: light comes through the holes in a leaf. */
#ifndef RENDERER_RAYS_CUTOUT_H
#define RENDERER_RAYS_CUTOUT_H

#include "renderer/frame/frame.h"

/* The opacity of the draw's triangle where its corners have these weights, of any sum but 0. */
float cutout_opacity(const draw *draw, size_t index, const double weights[3]);

#endif
