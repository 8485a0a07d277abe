#include "renderer/base/simd.h"

/* These are the features that make/renderer.mk compiles the kernels with. */
bool rd_simd_supported(rd_simd simd) {
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
    if (simd == RD_SIMD_AVX2) {
        return avx2;
    }
    if (simd == RD_SIMD_AVX512) {
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    }
#endif
    return simd == RD_SIMD_BEST || simd == RD_SIMD_BASELINE;
}

rd_simd simd_best(void) {
    return rd_simd_supported(RD_SIMD_AVX512) ? RD_SIMD_AVX512
           : rd_simd_supported(RD_SIMD_AVX2) ? RD_SIMD_AVX2
                                             : RD_SIMD_BASELINE;
}

const char *rd_simd_name(rd_simd simd) {
    static const char *const names[] = {
        [RD_SIMD_BEST] = "best",
        [RD_SIMD_BASELINE] = "baseline",
        [RD_SIMD_AVX2] = "avx2",
        [RD_SIMD_AVX512] = "avx512",
    };
    return names[simd];
}
