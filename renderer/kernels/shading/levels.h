/* Between intensities and the 8-bit levels of an image. */
#ifndef RENDERER_KERNELS_SHADING_LEVELS_H
#define RENDERER_KERNELS_SHADING_LEVELS_H

#include "renderer/kernels/stages.h"

INLINE vfloat follow_curve(const curve *shape, vfloat x) {
    x = clamp(x, 0, 0x1.fffffep-1F);
    vint octave = (vint)vmax(x, splat(0x1p-8F)) >> 23;
    vfloat y = lookup8(shape->coefficients[3], octave);
    UNROLLED for (int power = 2; power >= 0; power--) {
        y = y * x + lookup8(shape->coefficients[power], octave);
    }
    return choose(at_most(x, splat(shape->knee)), x * shape->slope, y);
}

INLINE vint plain_level(vfloat value) {
    return truncate_to_int(clamp(value, 0, 1) * 255 + LEVEL_ROUNDING);
}

INLINE vint encoded_level(const srgb_curves *srgb, vfloat intensity) {
    return srgb ? truncate_to_int(follow_curve(&srgb->encode, intensity) + LEVEL_ROUNDING)
                : plain_level(intensity);
}

INLINE vint encode_pixels(const srgb_curves *srgb, vtriple color, vint alpha_level) {
    return encoded_level(srgb, color.x) | encoded_level(srgb, color.y) << 8 |
           encoded_level(srgb, color.z) << 16 | alpha_level << 24;
}

#endif
