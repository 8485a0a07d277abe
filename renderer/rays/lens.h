/* OpenCV's lens distortion. The rest of the renderer works on the screen of the ideal lens: a
 * sample is first taken there, by undistort() in the kernels. Points and lines go the other way. */
#ifndef RENDERER_RAYS_LENS_H
#define RENDERER_RAYS_LENS_H

#include "renderer/rasterd.h"

typedef struct frame frame;
typedef struct stroke stroke;

/* Radii are on the plane z = 1. */
typedef struct distortion {
    bool present;
    double fold;   /* the ideal radius at which the image turns back on itself: no ray is beyond */
    double widest; /* no ray lands at a greater distorted radius */
} distortion;

bool lens_distorts(const rd_lens *lens);
distortion distortion_of(const rd_lens *lens);

/* Where the lens shows a point of the plane z = 1, on that plane. */
rd_vec3 lens_bend(const rd_lens *lens, double u, double v);

/* Moves a place on the ideal screen to where it is seen. False if it is past the fold. */
bool distort(const frame *frame, double *x, double *y);

/* Cuts a line of the ideal screen into straight pieces of the real one. Those that are far from the
 * window, a box on the screen, may be left out. */
typedef void piece_visitor(void *context, const stroke *piece);
void bend_stroke(const frame *frame, const stroke *line, rd_box window, piece_visitor *visit,
                 void *context);

#endif
