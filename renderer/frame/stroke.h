/* Points and lines: rectangles on the screen, of a width in pixels. */
#ifndef RENDERER_FRAME_STROKE_H
#define RENDERER_FRAME_STROKE_H

#include "renderer/frame/bins.h"

/* A point is a square: a stroke as long as it is wide. */
typedef struct stroke {
    double x, y;             /* where its middle line starts, on the screen */
    double along_x, along_y; /* unit */
    double length, half_width;
    double start_key, end_key;
    bool bends; /* it is on the ideal screen of a lens that distorts: see bend_stroke */
} stroke;

/* A line between two points of clip space. False if none of it can show. */
bool stroke_between(const frame *frame, rd_vec3 start, rd_vec3 end, double width, stroke *line);

/* The draw's point or line. False if none of it can show. */
bool stroke_of(const frame *frame, const draw *draw, size_t index, stroke *made);

/* The corners of the box around it, on the screen. */
rd_box stroke_bounds(const stroke *line);

void bin_stroke(chunk *chunk, entry binned, const stroke *line);

/* In pixels; 0 for a draw of triangles. */
static inline float stroke_width(const draw *draw) {
    const rd_material *material = draw->style->material;
    rd_primitive primitive = draw->mesh->info.primitive;
    return primitive == RD_POINTS  ? material->point_size
           : primitive == RD_LINES ? material->line_width
                                   : 0;
}

#endif
