/* Vectors and transforms in double precision. */
#ifndef RENDERER_BASE_VEC3_H
#define RENDERER_BASE_VEC3_H

#include "renderer/rasterd.h"

#include <math.h>

static inline double lesser(double a, double b) {
    return a < b ? a : b;
}

static inline double greater(double a, double b) {
    return a > b ? a : b;
}

static inline rd_vec3 vec3_add(rd_vec3 a, rd_vec3 b) {
    return (rd_vec3){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline rd_vec3 vec3_sub(rd_vec3 a, rd_vec3 b) {
    return (rd_vec3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline rd_vec3 vec3_scale(rd_vec3 a, double factor) {
    return (rd_vec3){a.x * factor, a.y * factor, a.z * factor};
}

static inline rd_vec3 vec3_min(rd_vec3 a, rd_vec3 b) {
    return (rd_vec3){lesser(a.x, b.x), lesser(a.y, b.y), lesser(a.z, b.z)};
}

static inline rd_vec3 vec3_max(rd_vec3 a, rd_vec3 b) {
    return (rd_vec3){greater(a.x, b.x), greater(a.y, b.y), greater(a.z, b.z)};
}

static inline rd_vec3 vec3_lerp(rd_vec3 a, rd_vec3 b, double t) {
    return vec3_add(a, vec3_scale(vec3_sub(b, a), t));
}

static inline double vec3_dot(rd_vec3 a, rd_vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline rd_vec3 vec3_cross(rd_vec3 a, rd_vec3 b) {
    return (rd_vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double vec3_length(rd_vec3 a) {
    return sqrt(vec3_dot(a, a));
}

/* The largest magnitude among the components. */
static inline double vec3_extent(rd_vec3 a) {
    return greater(fabs(a.x), greater(fabs(a.y), fabs(a.z)));
}

/* Of any size that a double holds. Zero stays zero. */
static inline rd_vec3 vec3_unit(rd_vec3 a) {
    double extent = vec3_extent(a);
    if (!(extent > 0)) {
        return (rd_vec3){0, 0, 0};
    }
    a = (rd_vec3){a.x / extent, a.y / extent, a.z / extent};
    return vec3_scale(a, 1 / vec3_length(a));
}

static inline rd_vec3 transform_row(const rd_transform *transform, int row) {
    return (rd_vec3){transform->m[row][0], transform->m[row][1], transform->m[row][2]};
}

static inline rd_vec3 transform_offset(const rd_transform *transform) {
    return (rd_vec3){transform->m[0][3], transform->m[1][3], transform->m[2][3]};
}

static inline rd_vec3 transform_direction(const rd_transform *transform, rd_vec3 direction) {
    return (rd_vec3){vec3_dot(transform_row(transform, 0), direction),
                     vec3_dot(transform_row(transform, 1), direction),
                     vec3_dot(transform_row(transform, 2), direction)};
}

static inline rd_vec3 transform_point(const rd_transform *transform, rd_vec3 point) {
    return vec3_add(transform_direction(transform, point), transform_offset(transform));
}

#endif
