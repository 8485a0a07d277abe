#include "renderer/mesh/texture.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <math.h>

static const rd_texture *create(uint32_t width, uint32_t height, const uint8_t *rgba) {
    return rd_texture_create(job, &(rd_texture_desc){width, height, rgba});
}

static uint32_t last_texel(const rd_texture *texture) {
    return texture->texels[texture->starts[RD_GAMMA_SRGB][texture->level_count - 1]];
}

static double intensity(uint32_t byte) {
    return byte <= 10 ? byte / 255.0 / 12.92 : pow((byte / 255.0 + 0.055) / 1.055, 2.4);
}

START_TEST(black_and_white_average_in_linear_light) {
    const rd_texture *texture = create(2, 1, (uint8_t[]){0, 0, 0, 255, 255, 255, 255, 255});
    ck_assert(rd_texture_is_opaque(texture));
    ck_assert_uint_eq(last_texel(texture), 0xffbcbcbcU); /* 188 encodes one half */
    ck_assert_uint_eq(texture->texels[texture->starts[RD_GAMMA_NONE][1]] >> 8, 0xff8080U);
}
END_TEST

START_TEST(holes_leave_no_fringe) {
    const rd_texture *texture = create(2, 2, (uint8_t[16]){200, 100, 50, 255});
    ck_assert(!rd_texture_is_opaque(texture));
    ck_assert_uint_eq(texture->texels[0], 0xff3264c8U);
    ck_assert_uint_eq(last_texel(texture), 0x403264c8U);
}
END_TEST

START_TEST(a_plain_colour_stays_itself) {
    uint8_t rgba[7 * 6 * 4];
    for (uint32_t byte = 0; byte < 256; byte++) {
        for (size_t i = 0; i < sizeof rgba; i++) {
            rgba[i] = (uint8_t)byte;
        }
        ck_assert_uint_eq(last_texel(create(7, 6, rgba)), byte * 0x01010101U);
    }
}
END_TEST

START_TEST(every_texel_counts_equally_whatever_the_size) {
    static const uint32_t sizes[][2] = {{1, 1}, {3, 1}, {1, 37}, {5, 3}, {255, 130}, {16384, 2}};
    int32_t width = (int32_t)sizes[_i][0];
    int32_t height = (int32_t)sizes[_i][1];
    int32_t count = width * height;
    uint8_t *rgba = rd_alloc_zeroed(job, (size_t)count, 4);
    uint64_t seed = 1;
    double mean = 0;
    for (int32_t i = 0; i < count; i++) {
        rgba[4 * i] = (uint8_t)(i % width == width - 1 ? 255 : random_below(&seed, 200));
        rgba[4 * i + 3] = 255;
        mean += intensity(rgba[4 * i]) / count;
    }
    const rd_texture *texture = create((uint32_t)width, (uint32_t)height, rgba);
    ck_assert_int_eq(texture->level_count, 1 + (int)log2(fmax(width, height)));
    for (int32_t level = 0; level < texture->level_count; level++) {
        ck_assert_int_eq(texture->widths[level], (int)fmax(width >> level, 1));
        ck_assert_int_eq(texture->heights[level], (int)fmax(height >> level, 1));
    }
    ck_assert_double_eq_tol(intensity(last_texel(texture) & 255), mean, 0.005);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, black_and_white_average_in_linear_light);
    tcase_add_test(tests, holes_leave_no_fringe);
    tcase_add_test(tests, a_plain_colour_stays_itself);
    tcase_add_loop_test(tests, every_texel_counts_equally_whatever_the_size, 0, 6);
}
