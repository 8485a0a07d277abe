/* Which surface shows at a sample, and what the data outputs say of it. */
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <math.h>
#include <string.h>

/* A slope, z = 1 + x, pierces a wall at z = 3. A near corner covers x + y < 2.2. */
START_TEST(a_z_buffer_worked_by_hand) {
    static const float depths[] = {1,    1,    3, 3, 1,    2.5F, 3,    3,
                                   1.5F, 2.5F, 3, 3, 1.5F, 2.5F, 3.5F, 0};
    static const uint32_t ids[] = {3, 3, 1, 1, 3, 2, 1, 1, 2, 2, 1, 1, 2, 2, 2, 0};
    stage *set = stage_create(job, 4, 4);
    set->view.visibility = _i;
    stage_add_rectangle(set, 0, 0, 4, 3, 3);
    stage_add_triangle(set, (rd_vec3){0, 0, 1}, (rd_vec3){0, 6.5, 1}, (rd_vec3){6.5, 0, 7.5});
    stage_add_triangle(set, (rd_vec3){0, 0, 1}, (rd_vec3){0, 2.2, 1}, (rd_vec3){2.2, 0, 1});
    picture image = stage_draw(set);
    for (int i = 0; i < 16; i++) {
        ck_assert_float_eq_tol(image.depth[i], depths[i], 1e-6F);
        ck_assert_uint_eq(image.id[i], ids[i]);
    }
}
END_TEST

START_TEST(each_depth_test_picks_its_surface) {
    static const uint32_t winners[] = {[RD_LESS] = 2,
                                       [RD_LESS_EQUAL] = 4,
                                       [RD_GREATER] = 1,
                                       [RD_GREATER_EQUAL] = 3,
                                       [RD_ALWAYS] = 5};
    static const double depths[] = {5, 2, 5, 2, 3};
    stage *set = stage_create(job, 2, 2);
    set->view.depth_test = _i % 5;
    for (int i = 0; i < 5; i++) {
        double reach = (i + _i / 5) % 2 ? 300 : 3;
        stage_add_rectangle(set, -reach, -reach, reach, reach, depths[i]);
    }
    picture image = stage_draw(set);
    ck_assert_uint_eq(image.id[0], winners[_i % 5]);
    ck_assert_double_eq_tol(image.depth[0], depths[winners[_i % 5] - 1], 1e-6);
}
END_TEST

/* Between 1 and 16, four bits have a step at each whole z. Both 5.2 and 4.9 round to 5. */
START_TEST(few_depth_bits_make_close_surfaces_tie) {
    stage *set = stage_create(job, 2, 1);
    set->view.camera.near = 1;
    set->view.camera.far = 16;
    set->view.depth_bits = _i ? 16 : 4;
    stage_add_rectangle(set, 0, 0, 2, 1, 5.2);
    stage_add_rectangle(set, 0, 0, 1, 1, 4.9);
    stage_add_rectangle(set, 1, 0, 2, 1, 4.4);
    picture image = stage_draw(set);
    ck_assert_uint_eq(image.id[0], _i ? 2 : 1);
    ck_assert_uint_eq(image.id[1], 3);
}
END_TEST

/* A mesh is stored in another order than it is given in. */
START_TEST(of_equal_triangles_the_earlier_wins) {
    enum { COUNT = 50 };
    double positions[COUNT][9];
    uint64_t seed = 3;
    for (int i = 0; i < COUNT; i++) {
        double reach = random_between(&seed, 10, 90);
        memcpy(positions[i], (double[]){-1, -1, 2, -1, reach, 2, reach, -1, 2}, sizeof *positions);
    }
    stage *set = stage_create(job, 2, 2);
    set->view.depth_test = _i ? RD_LESS_EQUAL : RD_LESS;
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 3 * COUNT, .positions = positions[0]});
    set->objects[0].first_triangle = 1000;
    ck_assert_int_eq(stage_draw(set).triangle[3], _i ? 1000 + COUNT - 1 : 1000);
}
END_TEST

/* A wide decal and a small one come after the tilted wall that they lie on. */
START_TEST(coplanar_triangles_do_not_fight) {
    uint64_t seed = _i;
    stage *set = stage_create(job, 200, 200);
    stage_use_perspective(set, 250);
    stage_add_rectangle(set, -1, -1, 1, 1, 0);
    stage_add_rectangle(set, -0.9, -0.8, 0.7, 0.9, 0);
    stage_add_rectangle(set, -0.2, -0.1, 0.3, 0.2, 0);
    rd_transform tilt =
        rd_transform_place((rd_vec3){1, 1, 1}, random_vector(&seed, 50), (rd_vec3){0.1, 0.2, 3.3});
    for (int i = 0; i < 3; i++) {
        set->objects[i].transform = tilt;
    }
    picture image = stage_draw(set);
    set->scene.object_count = 1;
    picture wall = stage_draw(set);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        wrong += image.id[i] != wall.id[i];
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* Each of six planes, from 1 cm to 1 km, has a band of the image. What is linear over the image of
 * a plane is 1 / z, or z in a parallel view. */
START_TEST(a_tilted_plane_has_its_depth_from_a_centimetre_to_a_kilometre) {
    enum { BAND = 40, WIDTH = 6 * BAND, FOCAL = 300 };
    bool perspective = _i % 2;
    int height = _i / 2 ? 240 : 40;
    stage *set = stage_create(job, WIDTH, height);
    if (perspective) {
        stage_use_perspective(set, FOCAL);
    }
    for (int band = 0; band < 6; band++) {
        double positions[4][3];
        for (int i = 0; i < 4; i++) {
            double x = (band + (i >> 1)) * BAND, y = (i & 1) * height;
            double u = (x - WIDTH / 2.0) / FOCAL, v = (y - height / 2.0) / FOCAL;
            double slope = 1 + 0.7 * u + 0.5 * v;
            double z = positions[i][2] = pow(10, band - 2) * (perspective ? 1 / slope : slope);
            positions[i][0] = perspective ? u * z : x;
            positions[i][1] = perspective ? v * z : y;
        }
        stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 4,
                                           .positions = positions[0],
                                           .indices = (uint32_t[]){0, 1, 2, 2, 1, 3},
                                           .index_count = 6});
    }
    picture image = stage_draw(set);
    int fine = 0, wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int x = i % WIDTH, y = i / WIDTH, band = x / BAND;
        double slope = 1 + (0.7 * (x + 0.5 - WIDTH / 2.0) + 0.5 * (y + 0.5 - height / 2.0)) / FOCAL;
        double z = pow(10, band - 2) * (perspective ? 1 / slope : slope);
        fine += fabs(image.depth[i] / z - 1) < 1e-6;
        wrong += !(fabs(image.depth[i] / z - 1) < 1e-5);
    }
    ck_assert_int_gt(fine, image.count / 2);
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* One floor, 2 mm under the eye, runs to 1 km. Row y sees it at z = 0.04 / (y + 0.004). */
START_TEST(one_floor_keeps_its_depth_to_the_horizon) {
    stage *set = stage_create(job, 8, 5);
    set->view.camera.lens = (rd_lens){.fx = 20, .fy = 20, .cx = 3.5, .cy = -4e-3};
    stage_add_triangle(set, (rd_vec3){0, 0.002, -1}, (rd_vec3){2e3, 0.002, 1e3},
                       (rd_vec3){-2e3, 0.002, 1e3});
    picture image = stage_draw(set);
    for (int y = 0; y < 5; y++) {
        ck_assert_double_eq_tol(image.depth[y * 8 + 2] / (0.04 / (y + 4e-3)), 1, 1e-5);
    }
}
END_TEST

/* The right pixel's ray is (3, 0, 4) / 4. Window depth is (1/2 - 1/4) / (1/2 - 1/10), or 2 / 8. */
START_TEST(depth_comes_in_three_modes) {
    static const float expected[2][3] = {{4, 5, 0.625F}, {4, 4, 0.25F}};
    stage *set = stage_create(job, 2, 1);
    set->view.camera.lens = (rd_lens){.orthographic = _i / 3, .fx = 2, .fy = 2, .cx = -0.5};
    set->view.camera.near = 2;
    set->view.camera.far = 10;
    set->view.depth_mode = _i % 3;
    stage_add_rectangle(set, _i / 3 ? 0.5 : 2, -1, 4, 1, 4);
    stage_add_rectangle(set, -50, -50, 50, 50, 1.9);
    stage_add_rectangle(set, -50, -50, 50, 50, 10.1);
    picture image = stage_draw(set);
    ck_assert_float_eq(image.depth[0], _i % 3 == RD_DEPTH_WINDOW);
    ck_assert_float_eq_tol(image.depth[1], expected[_i / 3][_i % 3], 1e-6F);
    ck_assert_int_eq(image.triangle[0], -1);
    ck_assert_float_eq(image.normal[0][2], 0);
}
END_TEST

/* The plane z = 5 + x has the normal (1, 0, -1); stretched twice as wide, it has (1, 0, -2). */
START_TEST(normals_follow_the_placement_and_face_the_eye) {
    stage *set = stage_create(job, 1, 1);
    rd_vec3 a = {-2, -2, 3}, b = {-2, 9, 3}, c = {9, -2, 14};
    stage_add_triangle(set, a, _i / 4 % 2 ? c : b, _i / 4 % 2 ? b : c)->shading = _i % 4;
    double side = _i / 8 ? -1 : 1;
    set->objects[0].transform.m[0][0] = 2 * side;
    const float *normal = stage_draw(set).normal[0];
    ck_assert_double_eq_tol(normal[0], side / sqrt(5), 1e-5);
    ck_assert_double_eq_tol(normal[1], 0, 1e-5);
    ck_assert_double_eq_tol(normal[2], -2 / sqrt(5), 1e-5);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, a_z_buffer_worked_by_hand, RD_ZBUFFER, RD_RAYCAST + 1);
    tcase_add_loop_test(tests, each_depth_test_picks_its_surface, 0, 10);
    tcase_add_loop_test(tests, few_depth_bits_make_close_surfaces_tie, 0, 2);
    tcase_add_loop_test(tests, of_equal_triangles_the_earlier_wins, 0, 2);
    tcase_add_loop_test(tests, coplanar_triangles_do_not_fight, 0, 12);
    tcase_add_loop_test(tests, a_tilted_plane_has_its_depth_from_a_centimetre_to_a_kilometre, 0, 4);
    tcase_add_test(tests, one_floor_keeps_its_depth_to_the_horizon);
    tcase_add_loop_test(tests, depth_comes_in_three_modes, 0, 6);
    tcase_add_loop_test(tests, normals_follow_the_placement_and_face_the_eye, 0, 16);
}
