/* The sRGB curves, in a form that a vector can follow. */
#ifndef RENDERER_FRAME_GAMMA_H
#define RENDERER_FRAME_GAMMA_H

#include "renderer/rasterd.h"

/* A straight line below the knee. Above it, a cubic for each of the eight octaves below 1, found
 * by the low bits of a float's exponent; the lowest also serves what lies under it. */
typedef struct curve {
    float knee, slope;
    float coefficients[4][8]; /* [power][octave] */
} curve;

typedef struct srgb_curves {
    curve encode; /* intensity to level, 0 to 255, within 0.02 of a level */
    curve decode; /* encoded value, 0 to 1, to intensity */
} srgb_curves;

const srgb_curves *srgb_curves_get(void);

/* The intensities that lighting works with. */
void color_decode(rd_color color, rd_gamma gamma, float intensity[3]);

/* The pixel that shows the colour, opaque. */
uint32_t color_to_pixel(rd_color color, rd_gamma gamma);

/* Added to a level before it is truncated. It is a little over a half, so that a value which is a
 * half in theory still rounds up after the errors of lighting. */
#define LEVEL_ROUNDING 0.501F

#endif
