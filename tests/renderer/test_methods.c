/* The five visibility methods draw the same picture. */
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdlib.h>

static void add_piercing(stage *set, uint64_t *seed, int count, double size) {
    rd_vec3 *corners = rd_alloc_array(job, 3 * count, sizeof *corners);
    for (int i = 0; i < count; i++) {
        rd_vec3 centre = random_vector(seed, 1);
        for (int k = 0; k < 3; k++) {
            rd_vec3 offset = random_vector(seed, size);
            corners[3 * i + k] =
                (rd_vec3){centre.x + offset.x, centre.y + offset.y, 4 + centre.z + offset.z};
        }
    }
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 3 * count, .positions = &corners->x});
}

/* Three planks, each with its tip over the foot of the next. None pierces another. */
static void add_cycle(stage *set, double turn, double z) {
    for (int i = 0; i < 3; i++) {
        rd_object *plank = &set->objects[set->scene.object_count];
        stage_add_triangle(set, (rd_vec3){-1, 0.2, 0.2}, (rd_vec3){-1, 0.5, 0.2},
                           (rd_vec3){1, 0.35, -0.2});
        plank->transform = rd_transform_place((rd_vec3){1, 1, 1}, (rd_vec3){0, 0, turn + 120 * i},
                                              (rd_vec3){0, 0, z});
    }
}

static void add_coplanar(stage *set, uint64_t *seed) {
    rd_transform tilt =
        rd_transform_place((rd_vec3){1, 1, 1}, random_vector(seed, 40), (rd_vec3){0, 0, 3.8});
    for (int i = 0; i < 4; i++) {
        rd_vec3 corners[3];
        for (int k = 0; k < 3; k++) {
            corners[k] = random_vector(seed, 1.5);
            corners[k].z = 0;
        }
        stage_add_triangle(set, corners[0], corners[1], corners[2]);
        set->objects[set->scene.object_count - 1].transform = tilt;
    }
}

/* Rays do not snap corners to subpixels, and so differ at a few samples along edges. */
static void expect_agreement(stage *set) {
    picture expected = stage_draw(set);
    for (rd_visibility method = RD_SCANLINE; method <= RD_RAYCAST; method++) {
        set->view.visibility = method;
        picture image = stage_draw(set);
        int surfaces = 0, colors = 0;
        for (int i = 0; i < image.count; i++) {
            surfaces += image.id[i] != expected.id[i] ||
                        image.triangle[i] != expected.triangle[i] ||
                        !(fabsf(image.depth[i] - expected.depth[i]) <= 1e-3F * expected.depth[i]);
            colors += abs(image.color[i][1] - expected.color[i][1]) > 1;
        }
        int allowed = method == RD_RAYCAST ? image.count / 200 : 2;
        ck_assert_msg(surfaces <= allowed && colors <= allowed * (int)set->view.samples,
                      "method %d: %d surfaces and %d colours differ", method, surfaces, colors);
    }
}

START_TEST(they_agree_on_piercing_cyclic_and_coplanar_triangles) {
    uint64_t seed = _i;
    stage *set = stage_create(job, 140, 100);
    stage_use_perspective(set, 150);
    set->view.samples = (unsigned[]){1, 4, 8}[_i % 3];
    set->view.camera.near = _i % 5 == 3 ? 3.1 : 0;
    set->view.camera.far = _i % 5 == 3 ? 4.5 : 0;
    add_piercing(set, &seed, _i % 2 ? 200 : 10, 1);
    add_piercing(set, &seed, _i % 2 ? 0 : 600, 0.1);
    add_cycle(set, random_between(&seed, 0, 120), 3);
    add_coplanar(set, &seed);
    for (size_t i = 0; i < set->scene.object_count; i++) {
        set->materials[i].diffuse = grey((float)random_between(&seed, 0.2, 1));
        set->materials[i].opacity = _i % 4 == 2 ? 0.5F : 1;
    }
    expect_agreement(set);
}
END_TEST

START_TEST(they_agree_with_every_feature) {
    expect_agreement(random_scene(job, _i));
}
END_TEST

/* Plank i runs along y = 0.35, turned by 120 i degrees. Its tip crosses its neighbour's foot at
 * x = 0.35 tan 60. No order of whole planks could show all three tips. */
START_TEST(each_plank_of_a_cycle_lies_over_the_next) {
    stage *set = stage_create(job, 200, 200);
    set->view.camera.lens = rd_lens_orthographic(200, 200, 2);
    set->view.visibility = _i;
    add_cycle(set, 0, 3);
    picture image = stage_draw(set);
    for (uint32_t i = 0; i < 3; i++) {
        rd_vec3 tip =
            rd_transform_point(&set->objects[i].transform, (rd_vec3){0.35 * sqrt(3), 0.35, 0});
        ck_assert_uint_eq(image.id[(int)(100 + 100 * tip.y) * 200 + (int)(100 + 100 * tip.x)],
                          i + 1);
    }
}
END_TEST

START_TEST(threads_and_regions_change_nothing) {
    stage *set = random_scene(job, _i);
    set->view.visibility = RD_SCANLINE + _i / 3;
    picture whole = stage_draw_with(set, 1, RD_SIMD_BASELINE);
    set->view.region = (rd_region){37, 21, 70, 55};
    picture part = stage_draw_with(set, 7, RD_SIMD_BEST);
    ck_assert_int_eq(picture_differences(&part, &whole, 37, 21), 0);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, they_agree_on_piercing_cyclic_and_coplanar_triangles, 0, 12);
    tcase_add_loop_test(tests, they_agree_with_every_feature, 0, 9);
    tcase_add_loop_test(tests, each_plank_of_a_cycle_lies_over_the_next, RD_ZBUFFER,
                        RD_RAYCAST + 1);
    tcase_add_loop_test(tests, threads_and_regions_change_nothing, 0, 9);
}
