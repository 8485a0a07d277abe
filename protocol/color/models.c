#include "protocol/color/models.h"

#include "protocol/matrix.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const chromaticity white_d65 = {0.3127, 0.3290}, white_c = {0.31006, 0.31616};

static double largest(rd_vec3 color) {
    return fmax(color.x, fmax(color.y, color.z));
}

static double smallest(rd_vec3 color) {
    return fmin(color.x, fmin(color.y, color.z));
}

static double clip(double value) {
    return value > 1 ? 1 : value > 0 ? value : 0;
}

static rd_vec3 unchanged(rd_vec3 color) {
    return color;
}

static rd_vec3 inverted(rd_vec3 color) {
    return (rd_vec3){1 - color.x, 1 - color.y, 1 - color.z};
}

/* ---- Hue models ---- */

static double wrap_degrees(double degrees) {
    double wrapped = fmod(degrees, 360);
    return wrapped < 0 ? fmod(wrapped + 360, 360) : wrapped;
}

/* A channel is at its top within 60 degrees of its primary, and at its bottom past 120. */
static double hue_channel(double from_primary, double bottom, double top) {
    return bottom + (top - bottom) * clip(fabs(wrap_degrees(from_primary) - 180) / 60 - 1);
}

static rd_vec3 from_hue(double hue, double bottom, double top) {
    hue = wrap_degrees(hue);
    return (rd_vec3){hue_channel(hue, bottom, top), hue_channel(hue - 120, bottom, top),
                     hue_channel(hue - 240, bottom, top)};
}

static double chroma_of(rd_vec3 rgb) {
    double chroma = largest(rgb) - smallest(rgb);
    return chroma > 1e-12 ? chroma : 0; /* a grey may have been through a matrix */
}

static double hue_of(rd_vec3 rgb) {
    double top = largest(rgb), chroma = chroma_of(rgb);
    if (chroma == 0) {
        return 0;
    }
    double sixths = top == rgb.x   ? (rgb.y - rgb.z) / chroma
                    : top == rgb.y ? 2 + (rgb.z - rgb.x) / chroma
                                   : 4 + (rgb.x - rgb.y) / chroma;
    return wrap_degrees(60 * sixths);
}

static rd_vec3 hsv_to_srgb(rd_vec3 hsv) {
    return from_hue(hsv.x, hsv.z * (1 - hsv.y), hsv.z);
}

static rd_vec3 srgb_to_hsv(rd_vec3 rgb) {
    double chroma = chroma_of(rgb);
    return (rd_vec3){hue_of(rgb), chroma > 0 ? chroma / largest(rgb) : 0, largest(rgb)};
}

static rd_vec3 hsl_to_srgb(rd_vec3 hsl) {
    double reach = hsl.y * fmin(hsl.z, 1 - hsl.z);
    return from_hue(hsl.x, hsl.z - reach, hsl.z + reach);
}

static rd_vec3 srgb_to_hsl(rd_vec3 rgb) {
    double chroma = chroma_of(rgb), lightness = (largest(rgb) + smallest(rgb)) / 2;
    double saturation = chroma > 0 ? clip(chroma / 2 / fmin(lightness, 1 - lightness)) : 0;
    return (rd_vec3){hue_of(rgb), saturation, lightness};
}

static rd_vec3 tektronix_to_srgb(rd_vec3 hls) {
    return hsl_to_srgb((rd_vec3){wrap_degrees(hls.x) - 120, hls.z, hls.y});
}

static rd_vec3 srgb_to_tektronix(rd_vec3 rgb) {
    rd_vec3 hsl = srgb_to_hsl(rgb);
    return (rd_vec3){hsl.y > 0 ? wrap_degrees(hsl.x + 120) : 0, hsl.z, hsl.y};
}

/* ---- Linear models ---- */

/* NTSC's, which acts on encoded values. */
static const rd_transform yiq_matrix = {
    {{0.299, 0.587, 0.114, 0}, {0.5959, -0.2746, -0.3213, 0}, {0.2115, -0.5227, 0.3112, 0}}};

static rd_vec3 solve(const rd_transform *matrix, rd_vec3 product) {
    rd_transform inverse = matrix_inverse(matrix);
    return rd_transform_point(&inverse, product);
}

static rd_vec3 yiq_to_srgb(rd_vec3 yiq) {
    return solve(&yiq_matrix, yiq);
}

static rd_vec3 srgb_to_yiq(rd_vec3 rgb) {
    return rd_transform_point(&yiq_matrix, rgb);
}

static rd_vec3 xyy_to_xyz(rd_vec3 xyy) {
    double sum = xyy.z / fmax(xyy.y, 1e-9);
    return (rd_vec3){xyy.x * sum, xyy.z, (1 - xyy.x - xyy.y) * sum};
}

/* The chromaticities of sRGB's primaries, scaled so that together they make D65. */
static rd_transform xyz_matrix(void) {
    rd_transform matrix = {{{0.64, 0.30, 0.15, 0}, {0.33, 0.60, 0.06, 0}, {0.03, 0.10, 0.79, 0}}};
    rd_vec3 weights = solve(&matrix, xyy_to_xyz((rd_vec3){white_d65.x, white_d65.y, 1}));
    rd_transform scale = rd_transform_place(weights, (rd_vec3){0, 0, 0}, (rd_vec3){0, 0, 0});
    return rd_transform_multiply(&matrix, &scale);
}

/* Outside 0..1 the curve goes on as a straight line, so that such a colour has a way back. */
static rd_vec3 apply_curve(double (*curve)(double), rd_vec3 color) {
    double channels[3] = {color.x, color.y, color.z};
    for (int i = 0; i < 3; i++) {
        double value = channels[i];
        channels[i] = value < 0   ? value * curve(0x1p-10) / 0x1p-10
                      : value < 1 ? curve(value)
                                  : value;
    }
    return (rd_vec3){channels[0], channels[1], channels[2]};
}

static rd_vec3 xyz_to_srgb(rd_vec3 xyz) {
    rd_transform matrix = xyz_matrix();
    return apply_curve(rd_srgb_encode, solve(&matrix, xyz));
}

static rd_vec3 srgb_to_xyz(rd_vec3 rgb) {
    rd_transform matrix = xyz_matrix();
    return rd_transform_point(&matrix, apply_curve(rd_srgb_decode, rgb));
}

static rd_vec3 xyy_to_srgb(rd_vec3 xyy) {
    return xyz_to_srgb(xyy_to_xyz(xyy));
}

static rd_vec3 srgb_to_xyy(rd_vec3 rgb) {
    rd_vec3 xyz = srgb_to_xyz(rgb);
    double sum = xyz.x + xyz.y + xyz.z;
    return sum > 0 ? (rd_vec3){xyz.x / sum, xyz.y / sum, xyz.y}
                   : (rd_vec3){white_d65.x, white_d65.y, 0};
}

const color_model color_models[] = {
    {"rgb", unchanged, unchanged, false},
    {"hsv", hsv_to_srgb, srgb_to_hsv, false},
    {"hsl", hsl_to_srgb, srgb_to_hsl, false},
    {"tektronix_hls", tektronix_to_srgb, srgb_to_tektronix, false},
    {"cmy", inverted, inverted, false},
    {"yiq", yiq_to_srgb, srgb_to_yiq, true},
    {"xyz", xyz_to_srgb, srgb_to_xyz, true},
    {"xyy", xyy_to_srgb, srgb_to_xyy, true},
    {0},
};

const color_model *color_model_named(const char *name) {
    for (const color_model *model = color_models; model->name; model++) {
        if (strcasecmp(model->name, name) == 0) {
            return model;
        }
    }
    return NULL;
}

chromaticity color_chromaticity(rd_vec3 srgb) {
    rd_vec3 xyy = srgb_to_xyy(srgb);
    return (chromaticity){xyy.x, xyy.y};
}

bool color_in_gamut(rd_vec3 srgb) {
    return smallest(srgb) > -0.005 && largest(srgb) < 1.005;
}

rd_vec3 color_clip(rd_vec3 srgb) {
    return (rd_vec3){clip(srgb.x), clip(srgb.y), clip(srgb.z)};
}

bool color_from_hex(const char *text, rd_vec3 *srgb) {
    size_t digits = *text == '#' ? strspn(text + 1, "0123456789abcdefABCDEF") : 0;
    if ((digits != 3 && digits != 6) || text[digits + 1] != '\0') {
        return false;
    }
    unsigned bits = digits == 3 ? 4 : 8, full = (1U << bits) - 1;
    unsigned value = (unsigned)strtoul(text + 1, NULL, 16);
    *srgb = (rd_vec3){(double)(value >> 2 * bits) / full, (double)(value >> bits & full) / full,
                      (double)(value & full) / full};
    return true;
}
