/* Colour models, and the way between each and sRGB. */
#ifndef PROTOCOL_COLOR_MODELS_H
#define PROTOCOL_COLOR_MODELS_H

#include "renderer/rasterd.h"

/* sRGB here is encoded, and passes 0..1 for a colour outside its gamut. */
typedef struct color_model {
    const char *name;
    rd_vec3 (*to_srgb)(rd_vec3 color);
    rd_vec3 (*from_srgb)(rd_vec3 srgb);
    bool unbounded; /* from_srgb also takes a colour outside the gamut */
} color_model;

extern const color_model color_models[]; /* ends in one with no name */

const color_model *color_model_named(const char *name); /* in any letter case; else NULL */

typedef struct chromaticity {
    double x, y;
} chromaticity;

extern const chromaticity white_d65, white_c;

chromaticity color_chromaticity(rd_vec3 srgb); /* black has that of D65 */
bool color_in_gamut(rd_vec3 srgb);             /* allowing for figures rounded to a few digits */
rd_vec3 color_clip(rd_vec3 srgb);

/* Reads "#rgb" or "#rrggbb". */
bool color_from_hex(const char *text, rd_vec3 *srgb);

#endif
