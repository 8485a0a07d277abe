/* Sixteen lanes. Include vector.h, which says what these do. */
#include <immintrin.h>

typedef __mmask16 vmask;

INLINE vmask less(vfloat a, vfloat b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}

INLINE vmask at_most(vfloat a, vfloat b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
}

INLINE vmask exceeds(vint a, vint b) {
    return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
}

INLINE vmask same(vint a, vint b) {
    return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

INLINE unsigned lane_bits(vmask mask) {
    return mask;
}

INLINE vmask lanes_from_bits(unsigned bits) {
    return (vmask)bits;
}

INLINE vmask without(vmask a, vmask b) {
    return (vmask)(a & ~b);
}

INLINE vfloat choose(vmask mask, vfloat a, vfloat b) {
    return _mm512_mask_mov_ps(b, mask, a);
}

INLINE vint choose_int(vmask mask, vint a, vint b) {
    return (vint)_mm512_mask_mov_epi32((__m512i)b, mask, (__m512i)a);
}

INLINE void store_where(void *address, vmask mask, vint value) {
    _mm512_mask_storeu_epi32(address, mask, (__m512i)value);
}

INLINE void stream(void *address, vint value) {
    _mm512_stream_si512(address, (__m512i)value);
}

INLINE void finish_streams(void) {
    _mm_sfence();
}

INLINE vfloat vmin(vfloat a, vfloat b) {
    return _mm512_min_ps(a, b);
}

INLINE vfloat vmax(vfloat a, vfloat b) {
    return _mm512_max_ps(a, b);
}

INLINE vint vmin_int(vint a, vint b) {
    return (vint)_mm512_min_epi32((__m512i)a, (__m512i)b);
}

INLINE vint vmax_int(vint a, vint b) {
    return (vint)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

INLINE vfloat vsqrt(vfloat value) {
    return _mm512_sqrt_ps(value);
}

INLINE vint round_to_int(vfloat value) {
    return (vint)_mm512_cvtps_epi32(value);
}

INLINE vint dot_pairs(vint a, vint b) {
    return (vint)_mm512_madd_epi16((__m512i)a, (__m512i)b);
}

/* Without optimisation, GCC's header makes this a macro that converts its own mask unsafely. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wsign-conversion"
INLINE vint gather(const void *table, vint index) {
    return (vint)_mm512_i32gather_epi32((__m512i)index, table, 4);
}
#pragma GCC diagnostic pop

INLINE vfloat lookup8(const float table[8], vint index) {
    return _mm512_permutexvar_ps((__m512i)index, _mm512_broadcast_f32x8(_mm256_loadu_ps(table)));
}

INLINE vfloat load_quads(const float *const quads[4]) {
    __m512 value = _mm512_castps128_ps512(_mm_loadu_ps(quads[0]));
    value = _mm512_insertf32x4(value, _mm_loadu_ps(quads[1]), 1);
    value = _mm512_insertf32x4(value, _mm_loadu_ps(quads[2]), 2);
    return _mm512_insertf32x4(value, _mm_loadu_ps(quads[3]), 3);
}

INLINE vfloat lookup_either(vfloat a, vfloat b, vint index) {
    return _mm512_permutex2var_ps(a, (__m512i)index, b);
}

INLINE void transpose_quads(vfloat rows[4]) {
    __m512 low01 = _mm512_unpacklo_ps(rows[0], rows[1]);
    __m512 high01 = _mm512_unpackhi_ps(rows[0], rows[1]);
    __m512 low23 = _mm512_unpacklo_ps(rows[2], rows[3]);
    __m512 high23 = _mm512_unpackhi_ps(rows[2], rows[3]);
    rows[0] = _mm512_shuffle_ps(low01, low23, 0x44);
    rows[1] = _mm512_shuffle_ps(low01, low23, 0xee);
    rows[2] = _mm512_shuffle_ps(high01, high23, 0x44);
    rows[3] = _mm512_shuffle_ps(high01, high23, 0xee);
}

/* Through a register: compressing straight to memory is very slow on Zen 4. */
INLINE void compress(void *address, vmask mask, vint value) {
    _mm512_storeu_si512(address, _mm512_mask_compress_epi32((__m512i)value, mask, (__m512i)value));
}

INLINE vfloat expand(const float *address, vmask mask) {
    __m512 packed = _mm512_loadu_ps(address);
    return _mm512_mask_expand_ps(packed, mask, packed);
}
