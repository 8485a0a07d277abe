/* Silhouettes, creases and wireframes. */
#include "tests/support/job_fixture.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <math.h>

/* White lines on black. The surfaces are black too, so a pixel's level is its coverage. */
static stage *outlined(uint32_t width, uint32_t height, rd_edges edges) {
    stage *set = stage_create(job, width, height);
    set->view.edges = edges;
    set->view.edges.color = grey(1);
    return set;
}

static picture draw_lines(stage *set) {
    for (size_t i = 0; i < set->scene.object_count; i++) {
        set->materials[i].diffuse = grey(0);
    }
    return stage_draw(set);
}

/* For lines a pixel wide, their length. */
static double ink_of(stage *set) {
    picture image = draw_lines(set);
    double sum = 0;
    for (int i = 0; i < image.count; i++) {
        sum += image.color[i][0] / 255.0;
    }
    return sum;
}

START_TEST(a_line_covers_its_width_at_any_sample_count) {
    stage *set = outlined(30, 30, (rd_edges){.silhouette = true, .width = 2});
    set->view.samples = (unsigned[]){1, 4, 8}[_i];
    stage_add_rectangle(set, 5.25, 5, 25, 25, 1);
    picture image = draw_lines(set);
    for (int x = 0; x < 30; x++) {
        int expected = x == 4 ? 191 : x == 6 ? 64 : x == 5 || x == 24 || x == 25 ? 255 : 0;
        ck_assert_int_eq(red_at(&image, x, 15), expected);
    }
}
END_TEST

/* Along its diagonal, a cube of side 100 shows six edges of outline and three more creases, each
 * 100 sqrt(2/3) long. Its corners are not shared between its faces. */
START_TEST(a_cube_shows_six_silhouette_edges_and_nine_creases) {
    static const struct {
        rd_edges edges;
        float opacity;
        rd_cull cull;
        double count;
    } cases[] = {
        {{.silhouette = true}, 1, RD_CULL_NONE, 6},
        {{.creases = true, .crease_angle = 89}, 1, RD_CULL_NONE, 9},
        {{.creases = true, .crease_angle = 90}, 1, RD_CULL_NONE, 0},
        {{.creases = true}, 0.5F, RD_CULL_NONE, 10.5},
        {{.creases = true}, 0.5F, RD_CULL_BACK, 9},
        {{.creases = true}, 1, RD_CULL_FRONT, 9},
    };
    stage *set = outlined(200, 200, cases[_i].edges);
    rd_material *material = stage_add(set, rd_mesh_create_shape(job, RD_BOX, 3));
    material->opacity = cases[_i].opacity;
    material->cull = cases[_i].cull;
    set->view.camera.pose = rd_pose_look_at((rd_vec3){5, 5, 5}, (rd_vec3){0}, (rd_vec3){0.1, 1, 0});
    set->view.camera.lens = rd_lens_orthographic(200, 200, 4);
    ck_assert_double_eq_tol(ink_of(set), cases[_i].count * 100 * sqrt(2 / 3.0), 8);
}
END_TEST

/* The faces that are seen edge on hide nothing, and the outline is whole. */
START_TEST(a_cube_seen_square_on_has_its_outline) {
    stage *set = outlined(41, 41, (rd_edges){.silhouette = true});
    stage_add(set, rd_mesh_create_shape(job, RD_BOX, 3));
    set->objects[0].transform =
        rd_transform_place((rd_vec3){10, 10, 10}, (rd_vec3){0}, (rd_vec3){20.5, 20.5, 50});
    ck_assert_double_eq_tol(ink_of(set), 80, 0.01);
}
END_TEST

/* A square of side 40: as a polygon, as two loose triangles, and with both given twice. */
START_TEST(a_polygon_has_no_diagonal_and_a_seam_is_no_silhouette) {
    static const double positions[] = {5.5,  5.5, 1, 5.5, 45.5, 1, 45.5, 45.5, 1,
                                       45.5, 5.5, 1, 5.5, 5.5,  1, 45.5, 45.5, 1};
    static const uint32_t indices[] = {0, 1, 2, 3, 4, 5, 2, 1, 0, 5, 4, 3};
    bool polygon = _i % 3 == 0, wireframe = _i / 3;
    stage *set = outlined(50, 50, (rd_edges){.silhouette = !wireframe, .wireframe = wireframe});
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 6,
                                       .positions = positions,
                                       .indices = indices,
                                       .index_count = (size_t[]){4, 6, 12}[_i % 3],
                                       .polygon_sizes = polygon ? (uint32_t[]){4} : NULL,
                                       .polygon_count = polygon});
    ck_assert_double_eq_tol(
        ink_of(set), wireframe && !polygon ? 160 + 39 * (1 + 2 * (1 - sqrt(0.5))) : 160, 1.5);
}
END_TEST

/* From the side, each is a square with nothing across it but the cylinder's middle edge. */
START_TEST(a_shape_has_no_diagonals) {
    stage *set = outlined(50, 50, (rd_edges){.wireframe = true});
    stage_add(set, rd_mesh_create_shape(job, _i ? RD_CYLINDER : RD_BOX, 4));
    set->objects[0].transform =
        rd_transform_place((rd_vec3){20, 20, 20}, (rd_vec3){0}, (rd_vec3){25.5, 25.5, 50});
    ck_assert_double_eq_tol(ink_of(set), 160 + 39 * _i, 1.5);
}
END_TEST

/* The floor of a valley whose sides fall 50 pixels in depth for each one across. */
START_TEST(a_line_is_unbroken_at_the_bottom_of_a_steep_valley) {
    stage *set = outlined(21, 100, (rd_edges){.creases = true, .crease_angle = 30});
    stage_use_perspective(set, _i ? 1e4 : 100);
    double wide = _i ? 0.01 : 0.05;
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 4,
                                       .positions = (double[]){0, -20, 9, 0, 20, 11, -wide, 0, 9.5,
                                                               wide, 0, 9.5},
                                       .indices = (uint32_t[]){0, 1, 2, 1, 0, 3},
                                       .index_count = 6});
    picture image = draw_lines(set);
    for (int y = 0; y < 100; y++) {
        ck_assert_int_eq(red_at(&image, 10, y), 255);
    }
}
END_TEST

/* Along y = 5.5, a border sinks from z = 1 to 5. It goes through a wall at z = 3, at x = 50. */
START_TEST(a_line_ends_where_it_is_hidden_or_clipped) {
    stage *set = outlined(100, 11, (rd_edges){.silhouette = true});
    stage_add_triangle(set, (rd_vec3){0, 5.5, 1}, (rd_vec3){100, 5.5, 5}, (rd_vec3){50, 5e4, 3});
    stage_add_rectangle(set, -50, -50, 200, 200, 3);
    set->objects[1].shadow_only = _i == 1;
    set->view.camera.near = _i == 2 ? 1.4 : _i == 3 ? 3.4 : 0;
    set->view.camera.far = _i == 3 ? 4.2 : 0;
    static const int spans[][2] = {{0, 50}, {0, 100}, {10, 50}, {60, 80}};
    picture image = draw_lines(set);
    for (int x = 1; x < 99; x++) {
        if (x != spans[_i][0] - 1 && x != spans[_i][1]) {
            ck_assert_int_eq(red_at(&image, x, 5), x >= spans[_i][0] && x < spans[_i][1] ? 255 : 0);
        }
    }
}
END_TEST

/* Half of a red line lies over nothing, and half over a blue square. */
START_TEST(lines_blend_over_a_transparent_background) {
    stage *set = stage_create(job, 10, 10);
    set->scene.transparent = true;
    set->scene.gamma = RD_GAMMA_SRGB;
    set->view.edges = (rd_edges){.silhouette = true, .color = {.r = 1}};
    stage_add_rectangle(set, 3, -5, 20, 20, 1)->diffuse = (rd_color){.b = 1};
    picture image = stage_draw(set);
    ck_assert_uint_eq(rgba_at(&image, 1, 5), 0);
    ck_assert_uint_eq(rgba_at(&image, 2, 5), 0xff000080);
    ck_assert_uint_eq(rgba_at(&image, 3, 5), 0xbc00bbff); /* 128 / 255 and 127 / 255, encoded */
}
END_TEST

/* The line y = 0.4 on the plane z = 1 is seen at 0.4 (1 - 0.3 r^2). */
START_TEST(a_line_bends_with_the_lens) {
    stage *set = outlined(200, 200, (rd_edges){.silhouette = true});
    stage_use_perspective(set, 150);
    set->view.camera.lens.distortion[0] = -0.3;
    stage_add_rectangle(set, -5, -5, 5, 0.4, 1);
    picture image = draw_lines(set);
    for (int step = -6; step <= 6; step++) {
        double u = step / 10.0, gain = 1 - 0.3 * (u * u + 0.16), sum = 0, moment = 0;
        double x = 100 + 150 * u * gain, y = 100 + 150 * 0.4 * gain;
        for (int row = (int)y - 4; row < y + 4; row++) {
            sum += red_at(&image, (int)x, row);
            moment += red_at(&image, (int)x, row) * (row + 0.5);
        }
        ck_assert_double_eq_tol(moment / sum, y, 0.2);
    }
}
END_TEST

START_TEST(threads_and_regions_change_nothing) {
    stage *set = random_scene(job, _i);
    set->view.edges = (rd_edges){.silhouette = true, .wireframe = _i % 2, .width = (float)(1 + _i)};
    picture whole = stage_draw_with(set, 7, RD_SIMD_BEST);
    set->view.region = (rd_region){37, 21, 70, 55};
    picture part = stage_draw_with(set, 1, RD_SIMD_BASELINE);
    ck_assert_int_eq(picture_differences(&part, &whole, 37, 21), 0);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, a_line_covers_its_width_at_any_sample_count, 0, 3);
    tcase_add_loop_test(tests, a_cube_shows_six_silhouette_edges_and_nine_creases, 0, 6);
    tcase_add_test(tests, a_cube_seen_square_on_has_its_outline);
    tcase_add_loop_test(tests, a_shape_has_no_diagonals, 0, 2);
    tcase_add_loop_test(tests, a_polygon_has_no_diagonal_and_a_seam_is_no_silhouette, 0, 6);
    tcase_add_loop_test(tests, a_line_is_unbroken_at_the_bottom_of_a_steep_valley, 0, 2);
    tcase_add_loop_test(tests, a_line_ends_where_it_is_hidden_or_clipped, 0, 4);
    tcase_add_test(tests, lines_blend_over_a_transparent_background);
    tcase_add_test(tests, a_line_bends_with_the_lens);
    tcase_add_loop_test(tests, threads_and_regions_change_nothing, 0, 6);
}
