/* The lines of a frame, as how much of each pixel they cover. A pixel keeps the most that any one
 * line gives it, so joints are no darker than the rest, and the order of lines does not matter. */
#ifndef RENDERER_EDGES_INK_H
#define RENDERER_EDGES_INK_H

#include "renderer/frame/frame.h"

typedef struct ink {
    const frame *frame;
    double half_width;
    _Atomic uint8_t *coverage; /* by pixel of the region, 0 to 255 */
} ink;

/* Release it whether or not this succeeds. */
bool ink_prepare(ink *layer, const frame *frame);
void ink_release(ink *layer);

/* The pixels of the region that a line between two places on the screen may touch. */
rectangle ink_reach(const ink *layer, rd_vec3 start, rd_vec3 end);

/* Draws that line, with round ends. Any number of threads may at once. */
void ink_line(const ink *layer, rd_vec3 start, rd_vec3 end, double strength);

/* Blends the lines over the frame's colour. */
void ink_apply(const ink *layer);

#endif
