/* Where a point's shadow rays start: its `face` and its `lift`.
 *
 * Over a triangle, the smooth surface that the corners' normals describe is taken to lie at a
 * height of the sum, over the edges, of each one's bulge times the weights of its two ends. That is
 * Hanika's mean of the tangent planes: on a sphere, it is the sphere. It is continuous from one
 * triangle to the next, and 0 where the surface is flat or hollow.
 *
 * A record's relief is the planes of the second and the third corner's weights, the face's normal,
 * and the bulge of the edge from each corner. */
#ifndef RENDERER_KERNELS_RAYS_RELIEF_H
#define RENDERER_KERNELS_RAYS_RELIEF_H

#include "renderer/kernels/shading/surface.h"

INLINE vfloat edge_bulge(const frame *frame, const vtriple clip[3], const vtriple normals[3],
                         int from) {
    int to = (from + 1) % 3;
    vtriple edge = sub3(clip_to_camera(frame, clip[to]), clip_to_camera(frame, clip[from]));
    return vmax(dot3(edge, sub3(normals[to], normals[from])), splat(0));
}

INLINE void find_relief(const batch *points) {
    for (surface *point = points->begin; point < points->end; point++) {
        vfloat relief[12];
        read_attribute(points, point, ATTRIBUTE_RELIEF, 12, relief);
        const vfloat *bulges = relief + 9;
        vfloat second = clamp(evaluate(relief, point) * point->w, 0, 1);
        vfloat third = clamp(evaluate(relief + 3, point) * point->w, 0, 1);
        vfloat first = vmax(1 - second - third, splat(0));
        point->lift = first * (second * bulges[0] + third * bulges[2]) + second * third * bulges[1];
        /* A sliver has no normal to speak of. */
        vtriple face = {relief[6], relief[7], relief[8]};
        point->face = choose3(less(splat(0.5F), dot3(face, face)), face, point->normal);
    }
}

/* For a triangle's corners, which are on the smooth surface already, or for its polygon's centroid,
 * which must clear the polygon even if that is warped, or so wide that floats misplace it. */
INLINE void set_relief_beforehand(const batch *points, const vtriple clip[3]) {
    for (surface *point = points->begin; point < points->end; point++) {
        point->face = point->normal;
        point->lift = point->x = point->y = splat(0);
        for (int i = 0; i < 3 && points->style->shading == RD_FLAT; i++) {
            vtriple offset = sub3(clip_to_camera(points->tile->frame, clip[i]), point->position);
            vfloat size = vabs(offset.x) + vabs(offset.y) + vabs(offset.z);
            point->lift = vmax(vabs(dot3(offset, point->normal)) + RAY_SLACK * size, point->lift);
        }
    }
}

#endif
