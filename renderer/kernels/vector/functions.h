/* Three-vectors, roots and powers, a vector at a time and without libm. */
#ifndef RENDERER_KERNELS_VECTOR_FUNCTIONS_H
#define RENDERER_KERNELS_VECTOR_FUNCTIONS_H

#include "renderer/kernels/vector/vector.h"

#include <math.h>

/* A point, a direction or a colour in each lane. */
typedef struct vtriple {
    vfloat x, y, z;
} vtriple;

INLINE vtriple splat3(const float value[3]) {
    return (vtriple){splat(value[0]), splat(value[1]), splat(value[2])};
}

INLINE vtriple spread3(vfloat value) {
    return (vtriple){value, value, value};
}

INLINE vtriple add3(vtriple a, vtriple b) {
    return (vtriple){a.x + b.x, a.y + b.y, a.z + b.z};
}

INLINE vtriple sub3(vtriple a, vtriple b) {
    return (vtriple){a.x - b.x, a.y - b.y, a.z - b.z};
}

INLINE vtriple mul3(vtriple a, vtriple b) {
    return (vtriple){a.x * b.x, a.y * b.y, a.z * b.z};
}

INLINE vtriple scale3(vtriple a, vfloat factor) {
    return mul3(a, spread3(factor));
}

INLINE vtriple mix3(vtriple a, vtriple b, vfloat share_of_b) {
    return add3(a, scale3(sub3(b, a), share_of_b));
}

INLINE vtriple choose3(vmask mask, vtriple a, vtriple b) {
    return (vtriple){choose(mask, a.x, b.x), choose(mask, a.y, b.y), choose(mask, a.z, b.z)};
}

INLINE vtriple saturate3(vtriple a) {
    return (vtriple){clamp(a.x, 0, 1), clamp(a.y, 0, 1), clamp(a.z, 0, 1)};
}

INLINE vfloat dot3(vtriple a, vtriple b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

INLINE vtriple cross3(vtriple a, vtriple b) {
    return (vtriple){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

INLINE vtriple rotate3(const float matrix[3][3], vtriple a) {
    return (vtriple){dot3(splat3(matrix[0]), a), dot3(splat3(matrix[1]), a),
                     dot3(splat3(matrix[2]), a)};
}

INLINE vfloat affine(const float row[4], vtriple point) {
    return (row[0] * point.x + row[1] * point.y) + (row[2] * point.z + row[3]);
}

INLINE vtriple transform3(const float matrix[3][4], vtriple point) {
    return (vtriple){affine(matrix[0], point), affine(matrix[1], point), affine(matrix[2], point)};
}

/* 1 / sqrt(x) to within 6e-7, and finite at 0. Halving the exponent gives a first guess, and two
 * Newton steps follow; the first one's constants are Jan Kadlec's. The CPU's own estimate differs
 * between makers, and a root and a division take five times as long. */
INLINE vfloat inverse_sqrt_guess(vfloat x) {
    vfloat y = (vfloat)(0x5f1ffff9 - ((vuint)x >> 1));
    return y * (2.38924456F - x * y * y);
}

INLINE vfloat inverse_sqrt_finish(vfloat x, vfloat y) {
    const float gain = 0.703952253F; /* of the first step, put off until here */
    return y * (1.5F * 1.0000003F * gain - (0.5F * 1.0000003F * gain * gain * gain * x) * y * y);
}

INLINE vfloat inverse_sqrt(vfloat x) {
    return inverse_sqrt_finish(x, inverse_sqrt_guess(x));
}

/* Zero stays zero. */
INLINE vtriple unit3(vtriple a) {
    return scale3(a, inverse_sqrt(dot3(a, a)));
}

/* For |x| below 2^31. */
INLINE vfloat vfloor(vfloat x) {
    vfloat nearest = to_float(round_to_int(x));
    return nearest - where(less(x, nearest), splat(1));
}

/* For x >= 0, where 0 gives -127. It is 2 atanh((m - 1) / (m + 1)) / ln 2 of the mantissa m. */
INLINE vfloat vlog2(vfloat x) {
    vint exponent = ((vint)x - (vint)splat((float)M_SQRT1_2)) >> 23;
    vfloat mantissa = (vfloat)((vint)x - (exponent << 23));
    vfloat t = (mantissa - 1) / (mantissa + 1);
    vfloat square = t * t;
    vfloat series = 1 + square * (1.0F / 3 + square * (1.0F / 5 + square * (1.0F / 7)));
    return to_float(exponent) + (float)(2 * M_LOG2E) * t * series;
}

/* To within 3e-6. Results stay clear of the denormals, which are slow. */
INLINE vfloat vexp2(vfloat x) {
    x = clamp(x, -60, 60);
    vint whole = round_to_int(x);
    vfloat t = (x - to_float(whole)) * (float)M_LN2;
    vfloat series = 1 + t * (1 + t * (0.5F + t * (1.0F / 6 + t * (1.0F / 24 + t * (1.0F / 120)))));
    return (vfloat)((vint)series + (whole << 23));
}

/* In turns, from -0.5 to 0.5. Two halvings of the angle bring it in reach of a short series. */
INLINE vfloat atan2_turns(vfloat y, vfloat x) {
    vfloat run = vabs(x);
    run += vsqrt(run * run + y * y);
    run += vsqrt(run * run + y * y);
    vfloat t = vabs(y) / vmax(run, splat(1e-30F));
    vfloat square = t * t;
    vfloat series = splat(0);
    UNROLLED for (int n = 11; n >= 1; n -= 2) {
        series = 1.0F / (float)n - square * series;
    }
    vfloat turns = (float)(2 / M_PI) * t * series;
    turns = choose(less(x, splat(0)), 0.5F - turns, turns);
    return choose(less(y, splat(0)), -turns, turns);
}

#endif
