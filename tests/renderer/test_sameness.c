/* What must not change a pixel. */
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <stdlib.h>

/* Of the first random scenes, on every CPU and under every compiler. It says that machines agree,
 * not that they are right: a change that is meant to move pixels brings a new value with it. */
#define PICTURES_HASH 0x347e05a0U

enum { SCENES = 18 };

START_TEST(threads_and_instruction_sets_change_nothing) {
    stage *set = random_scene(job, _i);
    picture first = stage_draw_with(set, 1, RD_SIMD_BASELINE);
    static const rd_pool_desc pools[] = {{2, RD_SIMD_BEST}, {7, RD_SIMD_BEST}, {1, RD_SIMD_AVX2}};
    for (size_t i = 0; i < sizeof pools / sizeof *pools; i++) {
        if (rd_simd_supported(pools[i].simd)) {
            picture other = stage_draw_with(set, pools[i].threads, pools[i].simd);
            ck_assert_int_eq(picture_differences(&other, &first, 0, 0), 0);
        }
    }
}
END_TEST

START_TEST(a_region_is_part_of_the_whole) {
    stage *set = random_scene(job, _i);
    picture whole = stage_draw(set);
    uint64_t seed = _i;
    for (int i = 0; i < 3; i++) {
        rd_region *region = &set->view.region;
        region->x = random_below(&seed, set->view.width);
        region->y = random_below(&seed, set->view.height);
        region->width = 1 + random_below(&seed, set->view.width - region->x);
        region->height = 1 + random_below(&seed, set->view.height - region->y);
        picture part = stage_draw(set);
        ck_assert_int_eq(picture_differences(&part, &whole, region->x, region->y), 0);
    }
}
END_TEST

START_TEST(only_colour_is_multisampled) {
    stage *set = random_scene(job, _i);
    set->view.samples = 1;
    picture single = stage_draw(set);
    set->view.samples = 4;
    picture multiple = stage_draw(set);
    ck_assert_int_gt(picture_differences(&multiple, &single, 0, 0), 0);
    multiple.color = single.color;
    ck_assert_int_eq(picture_differences(&multiple, &single, 0, 0), 0);
}
END_TEST

/* Also, a batch of views is each view by itself. */
START_TEST(an_output_is_the_same_without_the_others) {
    stage *set = random_scene(job, _i);
    picture together = stage_draw(set);
    rd_view all = set->view, views[RD_OUTPUT_COUNT];
    picture apart = picture_for(job, &all);
    for (rd_output output = 0; output < RD_OUTPUT_COUNT; output++) {
        views[output] = set->view;
        views[output].pixels[output] = all.pixels[output];
    }
    ck_assert(rd_render(job, views, RD_OUTPUT_COUNT));
    ck_assert_int_eq(picture_differences(&apart, &together, 0, 0), 0);
}
END_TEST

static void move_world(stage *set, double scale, double offset) {
    rd_transform move = rd_transform_place((rd_vec3){scale, scale, scale}, (rd_vec3){0},
                                           (rd_vec3){offset, -offset, offset});
    for (size_t i = 0; i < set->scene.object_count; i++) {
        set->objects[i].transform = rd_transform_multiply(&move, &set->objects[i].transform);
    }
    for (rd_light *light = set->lights; light < set->lights + set->scene.light_count; light++) {
        light->position = rd_transform_point(&move, light->position);
        light->flaps.max.x = light->flaps.max.x * scale + offset;
        light->attenuation[2] /= scale * scale;
        light->u = (rd_vec3){light->u.x * scale, light->u.y * scale, light->u.z * scale};
        light->v = (rd_vec3){light->v.x * scale, light->v.y * scale, light->v.z * scale};
    }
    rd_camera *camera = &set->view.camera;
    camera->pose.eye = rd_transform_point(&move, camera->pose.eye);
    camera->near *= scale;
    camera->far *= scale;
    if (camera->lens.orthographic) {
        camera->lens.fx /= scale;
        camera->lens.fy /= scale;
        camera->lens.skew /= scale;
    }
}

START_TEST(far_away_or_tiny_looks_the_same) {
    stage *set = random_scene(job, _i);
    picture plain = stage_draw(set);
    move_world(set, _i % 2 ? 1e-6 : 1, _i % 2 ? 0 : 1e6);
    picture moved = stage_draw(set);
    int changed = 0;
    for (int i = 0; i < plain.count; i++) {
        changed += abs(plain.color[i][1] - moved.color[i][1]) > 1 || plain.id[i] != moved.id[i];
    }
    ck_assert_int_le(changed, plain.count / 1000);
}
END_TEST

/* FNV-1a. */
static uint32_t hash_on(uint32_t hash, const void *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) {
        hash = (hash ^ ((const uint8_t *)data)[i]) * 16777619;
    }
    return hash;
}

START_TEST(every_cpu_draws_the_same_pictures) {
    uint32_t hash = 2166136261;
    for (int seed = 0; seed < SCENES; seed++) {
        picture image = stage_draw(random_scene(job, seed));
        hash = hash_on(hash, image.color, image.count * sizeof *image.color);
        hash = hash_on(hash, image.depth, image.count * sizeof *image.depth);
        hash = hash_on(hash, image.normal, image.count * sizeof *image.normal);
        hash = hash_on(hash, image.triangle, image.count * sizeof *image.triangle);
    }
    ck_assert_msg(hash == PICTURES_HASH, "the pictures' hash is 0x%08xU", hash);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, threads_and_instruction_sets_change_nothing, 0, SCENES);
    tcase_add_loop_test(tests, a_region_is_part_of_the_whole, 0, SCENES);
    tcase_add_loop_test(tests, only_colour_is_multisampled, 0, 4);
    tcase_add_loop_test(tests, an_output_is_the_same_without_the_others, 0, SCENES);
    tcase_add_loop_test(tests, far_away_or_tiny_looks_the_same, 0, 8);
    tcase_add_test(tests, every_cpu_draws_the_same_pictures);
}
