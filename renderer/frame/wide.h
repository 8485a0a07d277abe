/* Triangles that are too wide for the short path, or that pass the near plane. They are few, and
 * are clipped and set up one at a time, in double precision. */
#ifndef RENDERER_FRAME_WIDE_H
#define RENDERER_FRAME_WIDE_H

#include "renderer/frame/bins.h"

/* Pixels from the middle of the image to where triangles are clipped. An edge's slopes then stay
 * under 2^23 subpixels, and its value across a tile under 2^30 once the low 8 bits are dropped. */
enum { GUARD_BAND = 16384 };

typedef struct snapped_corners {
    int32_t x[3], y[3]; /* on the screen, in subpixels */
} snapped_corners;

/* The near and far planes cut it sample by sample, by its key. */
typedef struct wide_triangle {
    snapped_corners corners;   /* in the order that makes the area positive */
    rd_vec3 key;               /* x * key.x + y * key.y + key.z, on the screen in pixels */
    float least_key, most_key; /* snapping lets samples in from just outside: clamp to these */
} wide_triangle;

/* A sample at subpixel (x, y) is inside if a * x + b * y + c >= 0, the top-left rule included. */
typedef struct edge {
    int64_t a, b, c;
} edge;

static inline edge wide_edge(const wide_triangle *triangle, int from) {
    const int32_t *x = triangle->corners.x, *y = triangle->corners.y;
    int to = from == 2 ? 0 : from + 1;
    int64_t a = y[from] - y[to], b = x[to] - x[from];
    bool top_left = a > 0 || (a == 0 && b > 0);
    return (edge){a, b, -a * x[from] - b * y[from] - !top_left};
}

/* Three planes over the screen, of which any attribute's is a sum: for values a0, a1 and a2 at the
 * corners, a / w = a0 * constant + (a1 - a0) * second + (a2 - a0) * third. */
typedef struct interpolation {
    rd_vec3 constant, second, third;
    double area; /* has the sign of the area on the screen; if it is 0, the planes are not finite */
} interpolation;

interpolation interpolation_of(const frame *frame, const rd_vec3 clip_corners[3]);

/* Bins the one triangle of the entry. Corners that need no clipping keep their `snapped` place,
 * which the triangle's small neighbours share, so that no crack opens between them. */
void bin_wide(chunk *chunk, entry triangle, const snapped_corners *snapped);

#endif
