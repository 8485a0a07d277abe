/* Eight lanes. Include vector.h, which says what these do. */
#include <immintrin.h>

#include "renderer/kernels/vector/lane_masks.h"

INLINE unsigned lane_bits(vmask mask) {
    return (unsigned)_mm256_movemask_ps((__m256)mask);
}

INLINE vmask lanes_from_bits(unsigned bits) {
    vint each = {1, 2, 4, 8, 16, 32, 64, 128};
    return (each & (int32_t)bits) == each;
}

INLINE void stream(void *address, vint value) {
    _mm256_stream_si256(address, (__m256i)value);
}

INLINE void finish_streams(void) {
    _mm_sfence();
}

INLINE vfloat vmin(vfloat a, vfloat b) {
    return _mm256_min_ps(a, b);
}

INLINE vfloat vmax(vfloat a, vfloat b) {
    return _mm256_max_ps(a, b);
}

INLINE vint vmin_int(vint a, vint b) {
    return (vint)_mm256_min_epi32((__m256i)a, (__m256i)b);
}

INLINE vint vmax_int(vint a, vint b) {
    return (vint)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

INLINE vfloat vsqrt(vfloat value) {
    return _mm256_sqrt_ps(value);
}

INLINE vint round_to_int(vfloat value) {
    return (vint)_mm256_cvtps_epi32(value);
}

INLINE vint dot_pairs(vint a, vint b) {
    return (vint)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}

INLINE vint gather(const void *table, vint index) {
    return (vint)_mm256_i32gather_epi32(table, (__m256i)index, 4);
}

INLINE vfloat lookup8(const float table[8], vint index) {
    return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), (__m256i)index);
}

INLINE vfloat load_quads(const float *const quads[2]) {
    return _mm256_loadu2_m128(quads[1], quads[0]);
}

INLINE vfloat lookup_either(vfloat a, vfloat b, vint index) {
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(a, (__m256i)index),
                            _mm256_permutevar8x32_ps(b, (__m256i)index), (__m256)(index << 28));
}

INLINE void transpose_quads(vfloat rows[4]) {
    __m256 low01 = _mm256_unpacklo_ps(rows[0], rows[1]);
    __m256 high01 = _mm256_unpackhi_ps(rows[0], rows[1]);
    __m256 low23 = _mm256_unpacklo_ps(rows[2], rows[3]);
    __m256 high23 = _mm256_unpackhi_ps(rows[2], rows[3]);
    rows[0] = _mm256_shuffle_ps(low01, low23, 0x44);
    rows[1] = _mm256_shuffle_ps(low01, low23, 0xee);
    rows[2] = _mm256_shuffle_ps(high01, high23, 0x44);
    rows[3] = _mm256_shuffle_ps(high01, high23, 0xee);
}

/* The mask, as a 1 in the byte of each of its lanes. */
INLINE uint64_t mask_bytes(vmask mask) {
    return _pdep_u64(lane_bits(mask), 0x0101010101010101);
}

INLINE __m256i permute_by_bytes(__m256i value, uint64_t sources) {
    __m256i index = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)sources));
    return _mm256_permutevar8x32_epi32(value, index);
}

INLINE void compress(void *address, vmask mask, vint value) {
    uint64_t sources = _pext_u64(0x0706050403020100, mask_bytes(mask) * 0xff);
    _mm256_storeu_si256(address, permute_by_bytes((__m256i)value, sources));
}

/* The product sums, into each byte, the bytes below it. */
INLINE vfloat expand(const float *address, vmask mask) {
    uint64_t sources = mask_bytes(mask) * 0x0101010101010100;
    return (vfloat)permute_by_bytes((__m256i)_mm256_loadu_ps(address), sources);
}
