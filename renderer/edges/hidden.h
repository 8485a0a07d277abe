/* Hidden-line removal, after Roberts: a piece of a line is held against the triangles themselves,
 * which the frame's trees find, and not against a depth buffer. So a line is never broken by the
 * surface that it lies on, however steep that is, and needs no bias. */
#ifndef RENDERER_EDGES_HIDDEN_H
#define RENDERER_EDGES_HIDDEN_H

#include "renderer/kernels/kernels.h"

enum { PIECE_STEPS = 64 };

/* What shows of a piece, at the middle of each of its equal steps across the screen. */
typedef struct piece_sight {
    uint64_t open;            /* as bits: the steps that nothing solid hides */
    float clear[PIECE_STEPS]; /* what translucent surfaces let through */
} piece_sight;

/* The ends are x and y on the ideal screen, and a key. */
void look_at_piece(const frame *frame, const kernels *kernels, const rd_vec3 ends[2],
                   piece_sight *seen);

/* The sign of the area on the screen, for a triangle in camera space with that corner and normal;
 * 0 if it is seen edge on. */
static inline int facing_of(const frame *frame, rd_vec3 corner, rd_vec3 normal) {
    rd_vec3 view = frame->orthographic ? (rd_vec3){0, 0, 1} : corner;
    double along = vec3_dot(normal, view), noise = 1e-10 * vec3_extent(normal) * vec3_extent(view);
    return (along > noise) - (along < -noise);
}

static inline bool facing_is_drawn(const draw *draw, int facing) {
    return (facing > 0 && draw->draws_positive) || (facing < 0 && draw->draws_negative);
}

#endif
