/* The watertight test of a triangle against a vector of rays, after Woop, Benthin and Wald.
 *
 * Each corner is sheared so that the ray becomes the z axis. Triangles that share a corner get the
 * same bits for it, and opposite values for a shared edge, so a ray passes through exactly one of
 * them. It is all in double precision: a floor may be a million times as wide as what stands on it.
 */
#ifndef RENDERER_KERNELS_RAYS_PIERCE_H
#define RENDERER_KERNELS_RAYS_PIERCE_H

#include "renderer/kernels/stages.h"

/* Half of a vector's lanes. */
typedef double vdouble __attribute__((vector_size(LANES * 4)));

INLINE void widen(vfloat value, vdouble halves[2]) {
#if LANES == 16
    halves[0] = _mm512_cvtps_pd(_mm512_castps512_ps256(value));
    halves[1] = _mm512_cvtps_pd(_mm512_extractf32x8_ps(value, 1));
#elif LANES == 8
    halves[0] = _mm256_cvtps_pd(_mm256_castps256_ps128(value));
    halves[1] = _mm256_cvtps_pd(_mm256_extractf128_ps(value, 1));
#else
    halves[0] = (vdouble){value[0], value[1]};
    halves[1] = (vdouble){value[2], value[3]};
#endif
}

INLINE vfloat join(vdouble low, vdouble high) {
#if LANES == 16
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high),
                              1);
#elif LANES == 8
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#elif defined(__SSE2__)
    return _mm_movelh_ps(_mm_cvtpd_ps(low), _mm_cvtpd_ps(high));
#else
    return (vfloat){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
#endif
}

/* At each z, a ray is at (x + z * slope_x, y + z * slope_y). */
typedef struct exact_rays {
    vdouble x[2], y[2], slope_x[2], slope_y[2];
} exact_rays;

typedef struct piercing {
    vdouble weights[3][2]; /* of the corners; they do not add up to 1 */
    vmask positive,
        negative; /* the rays that pass through, by the sign of the area that they see */
} piercing;

INLINE vmask is_zero(vfloat value) {
    return at_most(vabs(value), splat(0));
}

INLINE piercing pierce(const exact_rays *rays, const rd_vec3 corners[3]) {
    vdouble x[3][2], y[3][2];
    UNROLLED for (int i = 0; i < 3; i++) {
        UNROLLED for (int half = 0; half < 2; half++) {
            x[i][half] = corners[i].x - (rays->x[half] + rays->slope_x[half] * corners[i].z);
            y[i][half] = corners[i].y - (rays->y[half] + rays->slope_y[half] * corners[i].z);
        }
    }
    piercing found;
    vfloat sides[3];
    UNROLLED for (int i = 0; i < 3; i++) {
        int from = (i + 1) % 3, to = (i + 2) % 3;
        UNROLLED for (int half = 0; half < 2; half++) {
            found.weights[i][half] = x[from][half] * y[to][half] - y[from][half] * x[to][half];
        }
        sides[i] = join(found.weights[i][0], found.weights[i][1]);
    }
    /* A ray on an edge goes where it would if moved a hair along x, and far less along y. */
    if (__builtin_expect(any(is_zero(sides[0]) | is_zero(sides[1]) | is_zero(sides[2])), 0)) {
        UNROLLED for (int i = 0; i < 3; i++) {
            int from = (i + 1) % 3, to = (i + 2) % 3;
            vfloat by_x = join(y[from][0] - y[to][0], y[from][1] - y[to][1]);
            vfloat by_y = join(x[to][0] - x[from][0], x[to][1] - x[from][1]);
            sides[i] = choose(is_zero(sides[i]), choose(is_zero(by_x), by_y, by_x), sides[i]);
        }
    }
    found.positive = less(splat(0), vmin(vmin(sides[0], sides[1]), sides[2]));
    found.negative = less(vmax(vmax(sides[0], sides[1]), sides[2]), splat(0));
    return found;
}

INLINE vdouble total_weight(const piercing *found, int half) {
    return found->weights[0][half] + found->weights[1][half] + found->weights[2][half];
}

/* The z of the hit, times the total weight. */
INLINE vdouble weighted_z(const piercing *found, const rd_vec3 corners[3], int half) {
    return found->weights[0][half] * corners[0].z + found->weights[1][half] * corners[1].z +
           found->weights[2][half] * corners[2].z;
}

#endif
