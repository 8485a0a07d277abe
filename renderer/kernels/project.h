/* Takes a vector of triangles to the screen. Binning and drawing both do, and get the same bits. */
#ifndef RENDERER_KERNELS_PROJECT_H
#define RENDERER_KERNELS_PROJECT_H

#include "renderer/frame/wide.h"
#include "renderer/kernels/stages.h"

/* A triangle whose box is under this many pixels a side takes the short path. The slopes of its
 * edges then fit 16 bits, and their values anywhere in a tile that it touches fit 32:
 * 2 * 88 * (88 + 64) * 256 * 256 < 2^31. */
enum { SMALL_EXTENT = 88 };

typedef struct projected {
    vfloat x[3], y[3]; /* in subpixels; meaningless outside the guard band */
    vfloat z[3], key[3];
} projected;

/* Redoes, in double precision, the corners that are too near for floats. That depends on the vertex
 * alone, so triangles that share one still agree on it. */
void project_exactly(const frame *frame, const draw *draw, size_t first_index, projected *triangles)
    KERNEL(project_exactly);

INLINE vfloat least_of(const vfloat values[3]) {
    return vmin(vmin(values[0], values[1]), values[2]);
}

INLINE vfloat most_of(const vfloat values[3]) {
    return vmax(vmax(values[0], values[1]), values[2]);
}

INLINE projected project(const frame *frame, const draw *draw, size_t packet_number,
                         unsigned lane) {
    const packet *source = &draw->mesh->packets[packet_number];
    projected out;
    UNROLLED for (int i = 0; i < 3; i++) {
        vtriple position = {load(&source->corners[i][0][lane]), load(&source->corners[i][1][lane]),
                            load(&source->corners[i][2][lane])};
        vtriple clip = transform3(draw->to_clip, position);
        out.z[i] = clip.z;
        out.key[i] = frame->orthographic ? -clip.z : 1 / clip.z;
        vfloat to_subpixels = frame->orthographic ? splat(SUBPIXELS) : out.key[i] * SUBPIXELS;
        out.x[i] = clip.x * to_subpixels;
        out.y[i] = clip.y * to_subpixels;
    }
    if (__builtin_expect(!all(less(splat(draw->exact_within), least_of(out.z))), 0)) {
        projected redone = out; /* a copy, so that `out` can live in registers */
        project_exactly(frame, draw, packet_number * PACKET_SIZE + lane, &redone);
        return redone;
    }
    return out;
}

/* Of the lanes in a packet's 16 bits, those from `lane` on. */
INLINE vmask lanes_from(unsigned bits, unsigned lane) {
    return lanes_from_bits(bits >> lane & ALL_LANES);
}

/* Whether the draw shows a triangle with this area on the screen. */
INLINE vmask faces_drawn(const draw *draw, vint area) {
    return exceeds(area, splat_int(draw->draws_positive ? 0 : INT32_MAX)) |
           exceeds(splat_int(draw->draws_negative ? 0 : INT32_MIN), area);
}

/* The pixels that could have a sample between the least and the most of three subpixel positions;
 * if there is none, the last is below the first. */
typedef struct pixel_span {
    vint first, last;
} pixel_span;

INLINE pixel_span pixels_spanned(const vint at[3], int inset) {
    vint least = vmin_int(vmin_int(at[0], at[1]), at[2]);
    vint most = vmax_int(vmax_int(at[0], at[1]), at[2]);
    return (pixel_span){(least + (inset - 1)) >> SUBPIXEL_BITS, (most - inset) >> SUBPIXEL_BITS};
}

INLINE vint doubled_area(const vint x[3], const vint y[3]) {
    return (x[1] - x[0]) * (y[2] - y[0]) - (y[1] - y[0]) * (x[2] - x[0]);
}

#endif
