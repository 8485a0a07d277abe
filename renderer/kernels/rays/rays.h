/* What the other kernels ask of rays. */
#ifndef RENDERER_KERNELS_RAYS_RAYS_H
#define RENDERER_KERNELS_RAYS_RAYS_H

#include "renderer/kernels/shading/surface.h"

/* Draws the points and lines that were binned, and then casts a ray through each sample. Entries
 * for the triangles that are met replace those of the fill before. */
void raycast_fill(tile *tile) KERNEL(raycast_fill);

/* Takes places on the screen to where the ideal lens would show their rays. Returns the lanes that
 * have one. */
vmask undistort(const frame *frame, vfloat *x, vfloat *y) KERNEL(undistort);

/* The same for any lens. The copies let the caller's values stay in registers. */
INLINE void to_ideal_screen(const frame *frame, vfloat *x, vfloat *y) {
    if (__builtin_expect(frame->distortion.present, 0)) {
        vfloat moved_x = *x, moved_y = *y;
        undistort(frame, &moved_x, &moved_y);
        *x = moved_x;
        *y = moved_y;
    }
}

/* Multiplies each vector's `shares` by the part of the light that reaches it from `places`, which a
 * directional light has none of. Lanes that have no share, or face away, cost nothing. */
void cast_shadows(const batch *points, const light *source, const vtriple *places, vfloat *shares)
    KERNEL(cast_shadows);

/* Calls `add` for each of the point lights that stand for an area light, with the share of the
 * whole that each vector gets from it. */
typedef void light_adder(const batch *points, const light *source, vtriple place,
                         const vfloat *shares);
void spread_area_light(const batch *points, const light *source, light_adder *add)
    KERNEL(spread_area_light);

#endif
