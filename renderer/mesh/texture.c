/* Mipmaps. A texel is the mean of the area it covers in the level before, taken in linear light
 * and weighted by alpha, so that the colour under a cut-out's holes never bleeds into its edge. */
#include "renderer/mesh/texture.h"

#include "renderer/base/ranges.h"

#include <pthread.h>

enum { TASK_TEXELS = 16384, ENCODE_STEPS = 8192 };

/* Between bytes and light. */
typedef struct transfer {
    float decoded[256];
    uint8_t encoded[ENCODE_STEPS + 2]; /* fine enough to give each byte back */
} transfer;

static transfer transfers[2]; /* by rd_gamma */
static pthread_once_t transfers_made = PTHREAD_ONCE_INIT;

static double decode(int gamma, double byte) {
    return gamma == RD_GAMMA_SRGB ? rd_srgb_decode(byte / 255) : byte / 255;
}

static void make_transfers(void) {
    for (int gamma = 0; gamma < 2; gamma++) {
        int step = 0;
        for (int byte = 0; byte < 256; byte++) {
            transfers[gamma].decoded[byte] = (float)decode(gamma, byte);
            double end = byte == 255 ? ENCODE_STEPS + 1 : decode(gamma, byte + 0.5) * ENCODE_STEPS;
            for (; step <= end; step++) {
                transfers[gamma].encoded[step] = (uint8_t)byte;
            }
        }
    }
}

typedef struct reduction {
    const transfer *curve;
    const uint32_t *from;
    uint32_t *to;
    int32_t from_width, from_height, width;
} reduction;

/* The texels that one covers along an axis: two halves, or parts of three if the side is odd. */
typedef struct footprint {
    int32_t count;
    float weights[3];
} footprint;

static footprint footprint_at(int32_t place, int32_t from_side) {
    if (from_side % 2 == 0) {
        return (footprint){2, {0.5F, 0.5F}};
    }
    if (from_side == 1) {
        return (footprint){1, {1}};
    }
    int32_t side = from_side / 2;
    float part = 1 / (float)from_side;
    return (footprint){
        3, {(float)(side - place) * part, (float)side * part, (float)(place + 1) * part}};
}

static uint32_t average(const transfer *curve, const uint32_t *from, size_t stride,
                        footprint across, footprint down, float rounding) {
    const float *decoded = curve->decoded;
    const uint8_t *encoded = curve->encoded;
    float red = 0;
    float green = 0;
    float blue = 0;
    float alpha = 0;
    for (int32_t y = 0; y < down.count; y++, from += stride) {
        for (int32_t x = 0; x < across.count; x++) {
            uint32_t texel = from[x];
            /* The trace of weight keeps the colour of what is wholly clear. */
            float weight = across.weights[x] * down.weights[y] * ((float)(texel >> 24) + 0x1p-10F);
            red += weight * decoded[texel & 255];
            green += weight * decoded[texel >> 8 & 255];
            blue += weight * decoded[texel >> 16 & 255];
            alpha += weight;
        }
    }
    float scale = ENCODE_STEPS / alpha;
    return encoded[(int32_t)(red * scale + rounding)] |
           (uint32_t)encoded[(int32_t)(green * scale + rounding)] << 8 |
           (uint32_t)encoded[(int32_t)(blue * scale + rounding)] << 16 |
           (uint32_t)(alpha + 0.5F) << 24;
}

/* The usual case: four texels of one alpha. */
static uint32_t average_square(const transfer *curve, const uint32_t *upper, const uint32_t *lower,
                               float rounding) {
    uint32_t texel = upper[0] & 0xff000000U;
#pragma GCC unroll 3
    for (int shift = 0; shift < 24; shift += 8) {
        float sum =
            (curve->decoded[upper[0] >> shift & 255] + curve->decoded[upper[1] >> shift & 255]) +
            (curve->decoded[lower[0] >> shift & 255] + curve->decoded[lower[1] >> shift & 255]);
        texel |= (uint32_t)curve->encoded[(int32_t)(sum * (ENCODE_STEPS / 4.0F) + rounding)]
                 << shift;
    }
    return texel;
}

static bool share_alpha(const uint32_t *upper, const uint32_t *lower) {
    return ((upper[0] ^ upper[1]) | (upper[0] ^ lower[0]) | (upper[0] ^ lower[1])) >> 24 == 0;
}

static void reduce_rows(void *context, size_t begin, size_t end) {
    const reduction work = *(const reduction *)context;
    size_t stride = (size_t)work.from_width;
    bool even = (work.from_width | work.from_height) % 2 == 0;
    for (size_t y = begin; y < end; y++) {
        footprint down = footprint_at((int32_t)y, work.from_height);
        const uint32_t *from = work.from + 2 * y * stride;
        uint32_t *to = work.to + y * (size_t)work.width;
        for (int32_t x = 0; x < work.width; x++, from += 2) {
            /* Ties go up and down in turn, or each level would be a little brighter. */
            float rounding = ((size_t)x ^ y) & 1 ? 0 : 1.01F;
            to[x] = even && share_alpha(from, from + stride)
                        ? average_square(work.curve, from, from + stride, rounding)
                        : average(work.curve, from, stride, footprint_at(x, work.from_width), down,
                                  rounding);
        }
    }
}

typedef struct copying {
    const uint8_t *from;
    uint32_t *to;
    _Atomic uint32_t common_bits;
} copying;

static void copy_texels(void *context, size_t begin, size_t end) {
    copying *work = context;
    uint32_t common_bits = UINT32_MAX;
    for (size_t i = begin; i < end; i++) {
        const uint8_t *at = work->from + 4 * i;
        work->to[i] = at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
        common_bits &= work->to[i];
    }
    work->common_bits &= common_bits;
}

/* Returns the texels of all levels together. */
static size_t lay_out_levels(rd_texture *texture, int32_t width, int32_t height) {
    for (int32_t total = 0;;) {
        int32_t level = texture->level_count++;
        texture->widths[level] = width;
        texture->heights[level] = height;
        texture->starts[0][level] = total;
        total += level > 0 ? width * height : 0;
        texture->starts[1][level] = total;
        total += width * height;
        if (width == 1 && height == 1) {
            return (size_t)total;
        }
        width = width > 1 ? width / 2 : 1;
        height = height > 1 ? height / 2 : 1;
    }
}

static bool reduce_levels(rd_job *job, const rd_texture *texture, uint32_t *texels,
                          rd_gamma gamma) {
    for (int32_t level = 1; level < texture->level_count; level++) {
        reduction work = {.curve = &transfers[gamma],
                          .from = texels + texture->starts[gamma][level - 1],
                          .to = texels + texture->starts[gamma][level],
                          .from_width = texture->widths[level - 1],
                          .from_height = texture->heights[level - 1],
                          .width = texture->widths[level]};
        size_t rows = range_count(TASK_TEXELS, (size_t)work.width);
        if (!for_each_range(job, (size_t)texture->heights[level], rows, reduce_rows, &work)) {
            return false;
        }
    }
    return true;
}

const rd_texture *rd_texture_create(rd_job *job, const rd_texture_desc *desc) {
    pthread_once(&transfers_made, make_transfers);
    rd_texture *texture = rd_alloc_zeroed(job, 1, sizeof *texture);
    if (!texture) {
        return NULL;
    }
    size_t total = lay_out_levels(texture, (int32_t)desc->width, (int32_t)desc->height);
    uint32_t *texels = rd_alloc_array(job, total, sizeof *texels);
    copying copy = {desc->rgba, texels, UINT32_MAX};
    size_t count = (size_t)desc->width * desc->height;
    if (!texels || !for_each_range(job, count, 4 * (size_t)TASK_TEXELS, copy_texels, &copy)) {
        return NULL;
    }
    texture->texels = texels;
    texture->opaque = copy.common_bits >> 24 == 255;

    return reduce_levels(job, texture, texels, RD_GAMMA_SRGB) &&
                   reduce_levels(job, texture, texels, RD_GAMMA_NONE)
               ? texture
               : NULL;
}

bool rd_texture_is_opaque(const rd_texture *texture) {
    return texture->opaque;
}
