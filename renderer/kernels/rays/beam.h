/* Walks the trees with a beam that holds many rays, a vector of boxes at a time.
 *
 * Boxes and triangles are taken into the beam's space, never the beam into theirs: so no transform
 * is inverted, and one that flattens its mesh is as good as any. That space is camera space with
 * its axes exchanged, shifted and sheared, so that the beam runs along z from 0. */
#ifndef RENDERER_KERNELS_RAYS_BEAM_H
#define RENDERER_KERNELS_RAYS_BEAM_H

#include "renderer/kernels/stages.h"

#define NO_DRAW UINT32_MAX

/* The triangles of a packet that a beam may meet. */
typedef struct leaf {
    _Alignas(64) float low[3][PACKET_SIZE]; /* their boxes in the beam's space, with slack */
    float high[3][PACKET_SIZE];
    uint32_t draw, packet;
    unsigned lanes;
} leaf;

typedef struct beam beam;

struct beam {
    const frame *frame;
    int axes[3];    /* the camera's, for x, y and z */
    float sign;     /* of z */
    float start;    /* taken off z */
    float shear[2]; /* times z, taken off x and y */

    /* At each z, x and y lie from low + z * low_slope to high + z * high_slope. */
    float low[2], high[2], low_slope[2], high_slope[2];
    float length; /* `visit` may shorten it; negative ends the walk */

    /* Rays from the eye meet the nearest boxes first. Shadow rays meet them in the order of the
     * tree, so that what dims a ray multiplies up alike whichever beam it is in. */
    bool from_eye;
    uint32_t skipped_draw;
    void (*visit)(beam *beam, const leaf *found);
    unsigned steps;
};

void walk_scene(beam *beam) KERNEL(walk_scene);
void walk_object(beam *beam, uint32_t draw_number) KERNEL(walk_object);

INLINE float most_lane(vfloat value) {
    return -least_lane(-value);
}

#endif
