/* Four lanes, on any CPU: the compiler makes SSE2 or NEON of these. Include vector.h, which says
 * what they do. */
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "renderer/kernels/vector/lane_masks.h"

INLINE vmask lanes_from_bits(unsigned bits) {
    vint each = {1, 2, 4, 8};
    return (each & (int32_t)bits) == each;
}

INLINE void stream(void *address, vint value) {
    memcpy(address, &value, sizeof value);
}

INLINE void finish_streams(void) {
}

INLINE vint vmin_int(vint a, vint b) {
    return choose_int(a < b, a, b);
}

INLINE vint vmax_int(vint a, vint b) {
    return choose_int(a > b, a, b);
}

INLINE vfloat vsqrt(vfloat value) {
    return (vfloat){__builtin_sqrtf(value[0]), __builtin_sqrtf(value[1]), __builtin_sqrtf(value[2]),
                    __builtin_sqrtf(value[3])};
}

#if defined(__SSE2__)

INLINE unsigned lane_bits(vmask mask) {
    return (unsigned)_mm_movemask_ps((__m128)mask);
}

INLINE vfloat vmin(vfloat a, vfloat b) {
    return _mm_min_ps(a, b);
}

INLINE vfloat vmax(vfloat a, vfloat b) {
    return _mm_max_ps(a, b);
}

INLINE vint round_to_int(vfloat value) {
    return (vint)_mm_cvtps_epi32(value);
}

INLINE vint dot_pairs(vint a, vint b) {
    return (vint)_mm_madd_epi16((__m128i)a, (__m128i)b);
}

#else

INLINE unsigned lane_bits(vmask mask) {
    vint bits = mask & (vint){1, 2, 4, 8};
    return (unsigned)(bits[0] + bits[1] + bits[2] + bits[3]);
}

INLINE vfloat vmin(vfloat a, vfloat b) {
    return choose(a < b, a, b);
}

INLINE vfloat vmax(vfloat a, vfloat b) {
    return choose(a > b, a, b);
}

INLINE vint round_to_int(vfloat value) {
    vfloat whole = {__builtin_rintf(value[0]), __builtin_rintf(value[1]), __builtin_rintf(value[2]),
                    __builtin_rintf(value[3])};
    return __builtin_convertvector(whole, vint);
}

INLINE vint dot_pairs(vint a, vint b) {
    return (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
}

#endif

INLINE vint gather(const void *table, vint index) {
    int32_t values[4];
    UNROLLED for (int lane = 0; lane < 4; lane++) {
        memcpy(&values[lane], (const char *)table + (ptrdiff_t)index[lane] * 4, 4);
    }
    return (vint){values[0], values[1], values[2], values[3]};
}

INLINE vfloat lookup8(const float table[8], vint index) {
    return (vfloat)gather(table, index & 7);
}

INLINE vfloat load_quads(const float *const quads[1]) {
    vfloat value;
    memcpy(&value, quads[0], sizeof value);
    return value;
}

INLINE vfloat lookup_either(vfloat a, vfloat b, vint index) {
    const vfloat both[2] = {a, b};
    return (vfloat)gather(both, index & 7);
}

INLINE void transpose_quads(vfloat rows[4]) {
    vfloat a = rows[0], b = rows[1], c = rows[2], d = rows[3];
    vfloat low01 = {a[0], b[0], a[1], b[1]}, high01 = {a[2], b[2], a[3], b[3]};
    vfloat low23 = {c[0], d[0], c[1], d[1]}, high23 = {c[2], d[2], c[3], d[3]};
    rows[0] = (vfloat){low01[0], low01[1], low23[0], low23[1]};
    rows[1] = (vfloat){low01[2], low01[3], low23[2], low23[3]};
    rows[2] = (vfloat){high01[0], high01[1], high23[0], high23[1]};
    rows[3] = (vfloat){high01[2], high01[3], high23[2], high23[3]};
}

/* A set lane of a mask is -1, so subtracting it steps forward. */
INLINE void compress(void *address, vmask mask, vint value) {
    char *next = address;
    UNROLLED for (int lane = 0; lane < 4; lane++) {
        int32_t one = value[lane];
        memcpy(next, &one, sizeof one);
        next -= (ptrdiff_t)mask[lane] * 4;
    }
}

INLINE vfloat expand(const float *address, vmask mask) {
    return (vfloat){address[0], address[-mask[0]], address[-mask[0] - mask[1]],
                    address[-mask[0] - mask[1] - mask[2]]};
}
