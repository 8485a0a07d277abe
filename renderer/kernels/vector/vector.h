/* The vector layer: what the kernels are written in.
 *
 * Arithmetic is the compiler's own, on vector types of the instruction set's natural width. What C
 * has no operator for comes from one small header an instruction set. Every operation gives the
 * same bits in each lane on all of them, NaN included where it decides a result: so a kernel may
 * skip work for a whole vector only if each lane would have come out the same without the skip. */
#ifndef RENDERER_KERNELS_VECTOR_VECTOR_H
#define RENDERER_KERNELS_VECTOR_VECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

/* With a sanitizer's checks in every copy, inlined and unrolled kernels take minutes to compile. */
#ifdef INSTRUMENTED
#define INLINE static inline
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#endif

/* Runs the body with `bit` as each set bit's position, lowest first. */
#define FOR_EACH_BIT(bit, bits)                                                                    \
    for (unsigned bit##_rest = (bits), (bit) = 0;                                                  \
         bit##_rest && ((bit) = (unsigned)__builtin_ctz(bit##_rest), true);                        \
         bit##_rest &= bit##_rest - 1)

typedef float vfloat __attribute__((vector_size(LANES * 4)));
typedef int32_t vint __attribute__((vector_size(LANES * 4)));
typedef uint32_t vuint __attribute__((vector_size(LANES * 4)));

enum { ALL_LANES = (1 << LANES) - 1 };

/* Each of these defines vmask, which takes & | and ^, and the functions below.
 *
 *   less, at_most, exceeds (of ints), same (of ints)   comparisons; false for NaN
 *   lane_bits, lanes_from_bits, without                masks to and from bits; a & ~b
 *   choose(mask, a, b), choose_int                     a where the mask is set, else b
 *   store_where(address, mask, value)                  may rewrite the other lanes as they are
 *   stream(address, value), finish_streams()           an aligned store that may pass the caches
 *   vmin(a, b), vmax(a, b), vmin_int, vmax_int         b if either is NaN
 *   vsqrt, round_to_int                                to nearest even; must fit an int
 *   dot_pairs(a, b)                                    a.low * b.low + a.high * b.high, of int16s
 *   gather(table, index), lookup8(table, index)        table[index]; table[index & 7]
 *   lookup_either(a, b, index)                         of vector a, or of b if index has bit LANES
 *   load_quads(quads)                                  four floats from each of LANES / 4 addresses
 *   transpose_quads(rows)                              each 4 x 4 square of four vectors
 *   compress(address, mask, value)                     packs the lanes; may write LANES values
 *   expand(address, mask)                              the reverse; other lanes are undefined */
#if LANES == 16
#include "renderer/kernels/vector/avx512.h"
#elif LANES == 8
#include "renderer/kernels/vector/avx2.h"
#else
#include "renderer/kernels/vector/baseline.h"
#endif

INLINE vfloat splat(float value) {
    return value - (vfloat){0};
}

INLINE vint splat_int(int32_t value) {
    return value - (vint){0};
}

/* These four want an address that is aligned to the vector. */
INLINE vfloat load(const float *address) {
    return *(const vfloat *)address;
}

INLINE vint load_int(const int32_t *address) {
    return *(const vint *)address;
}

INLINE void store(float *address, vfloat value) {
    *(vfloat *)address = value;
}

INLINE void store_int(int32_t *address, vint value) {
    *(vint *)address = value;
}

INLINE vfloat to_float(vint value) {
    return __builtin_convertvector(value, vfloat);
}

/* The value must fit an int. */
INLINE vint truncate_to_int(vfloat value) {
    return __builtin_convertvector(value, vint);
}

INLINE vint lane_numbers(void) {
    _Alignas(64) static const int32_t numbers[] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                   8, 9, 10, 11, 12, 13, 14, 15};
    return load_int(numbers);
}

INLINE bool any(vmask mask) {
    return lane_bits(mask) != 0;
}

INLINE bool all(vmask mask) {
    return lane_bits(mask) == ALL_LANES;
}

INLINE int count_lanes(vmask mask) {
    return __builtin_popcount(lane_bits(mask));
}

INLINE int first_lane(vmask mask) {
    return __builtin_ctz(lane_bits(mask));
}

/* The value where the mask is set, else zero. */
INLINE vfloat where(vmask mask, vfloat value) {
    return choose(mask, value, splat(0));
}

INLINE vfloat vabs(vfloat value) {
    return (vfloat)((vint)value & INT32_MAX);
}

/* NaN becomes `low`. */
INLINE vfloat clamp(vfloat value, float low, float high) {
    return vmin(vmax(value, splat(low)), splat(high));
}

INLINE float least_lane(vfloat value) {
    vfloat rows[4] = {value, value, value, value};
    transpose_quads(rows);
    value = vmin(vmin(rows[0], rows[1]), vmin(rows[2], rows[3]));
    float least = value[0];
    UNROLLED for (int lane = 4; lane < LANES; lane += 4) {
        least = value[lane] < least ? value[lane] : least;
    }
    return least;
}

/* columns[k][lane] = table[rows[lane] * stride + k]. Plain loads and shuffles: several times
 * faster than four gathers, most of all on AMD. */
INLINE void load_rows(const float *table, size_t stride, const uint32_t rows[LANES],
                      vfloat columns[4]) {
    UNROLLED for (int k = 0; k < 4; k++) {
        const float *quads[LANES / 4];
        UNROLLED for (int quad = 0; quad < LANES / 4; quad++) {
            quads[quad] = table + rows[quad * 4 + k] * stride;
        }
        columns[k] = load_quads(quads);
    }
    transpose_quads(columns);
}

#endif
