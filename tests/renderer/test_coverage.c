/* Which samples a triangle, a line or a point covers. */
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <math.h>

static const unsigned sample_counts[] = {1, 4, 8};

static void expect_ids(const picture *image, const char *rows) {
    char found[128] = {0};
    for (int i = 0; i < image->count; i++) {
        found[i] = (char)(image->id[i] ? '0' + image->id[i] : '.');
    }
    ck_assert_str_eq(found, rows);
}

/* Every edge runs through pixel centres. The diagonal is a left edge of the upper triangle. */
START_TEST(top_and_left_edges_are_inside) {
    stage *set = stage_create(job, 5, 5);
    set->view.depth_test = _i ? RD_LESS_EQUAL : RD_LESS;
    stage_add_triangle(set, (rd_vec3){0.5, 0.5, 1}, (rd_vec3){0.5, 4.5, 1}, (rd_vec3){4.5, 4.5, 1});
    stage_add_triangle(set, (rd_vec3){0.5, 0.5, 1}, (rd_vec3){4.5, 0.5, 1}, (rd_vec3){4.5, 4.5, 1});
    picture image = stage_draw(set);
    expect_ids(&image, "2222."
                       "1222."
                       "1122."
                       "1112."
                       ".....");
}
END_TEST

START_TEST(wide_triangles_follow_the_same_rule) {
    stage *set = stage_create(job, 210, 210);
    stage_add_rectangle(set, 3.5, 3.5, 203.5, 203.5, 1);
    picture image = stage_draw(set);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int x = i % 210, y = i / 210;
        bool inside = x >= 3 && x < 203 && y >= 3 && y < 203;
        wrong += image.triangle[i] != (inside ? x >= y : -1);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* Vulkan's standard positions, in sixteenths. A speck around each covers it and no other. */
START_TEST(samples_lie_at_the_standard_positions) {
    static const int positions[][8][2] = {
        {{8, 8}},
        {{6, 2}, {14, 6}, {2, 10}, {10, 14}},
        {{9, 5}, {7, 11}, {13, 9}, {5, 3}, {3, 13}, {1, 7}, {11, 15}, {15, 1}}};
    stage *set = stage_create(job, 8, 1);
    unsigned count = set->view.samples = sample_counts[_i];
    for (unsigned s = 0; s < count; s++) {
        double x = s + positions[_i][s][0] / 16.0, y = positions[_i][s][1] / 16.0;
        stage_add_rectangle(set, x - 0.02, y - 0.01, x + 0.01, y + 0.02, 1);
    }
    picture image = stage_draw(set);
    for (int x = 0; x < (int)count; x++) {
        ck_assert_int_eq(red_at(&image, x, 0), lround(255.0 / count));
    }
}
END_TEST

enum { LINES = 24, SIDE = 300 };

/* Lines from 2 to 120 pixels apart. The outermost are far past the guard band. */
static void space_lines(uint64_t *seed, double at[LINES]) {
    at[0] = -1e5;
    at[1] = -SIDE / 2.0 + 10;
    for (int i = 2; i < LINES - 1; i++) {
        at[i] = at[i - 1] + (i == 12 ? 120 : random_between(seed, 2, 12));
    }
    at[LINES - 1] = 1e5;
}

/* A jittered grid at random depths, wound at random. Many corners fall right on samples. */
static rd_material *add_patchwork(stage *set, uint64_t seed, bool perspective) {
    double lines[2][LINES], positions[LINES * LINES][3];
    uint32_t indices[LINES * LINES * 6], count = 0;
    space_lines(&seed, lines[0]);
    space_lines(&seed, lines[1]);
    for (uint32_t i = 0; i < LINES * LINES; i++) {
        double z = positions[i][2] = random_between(&seed, 1, 3);
        double grid = (double[]){2, 16, 1e6}[random_below(&seed, 3)];
        for (int axis = 0; axis < 2; axis++) {
            double at = lines[axis][axis ? i / LINES : i % LINES];
            at = round((at + random_between(&seed, -0.2, 0.2)) * grid) / grid;
            positions[i][axis] = perspective ? at * z / 256 : at + SIDE / 2.0;
        }
        const uint32_t around[] = {i, i + 1, i + LINES + 1, i + LINES};
        uint32_t first = random_below(&seed, 2);
        for (int half = 0; half < 2 && i % LINES < LINES - 1 && i / LINES < LINES - 1; half++) {
            uint32_t turn = random_below(&seed, 2);
            for (uint32_t corner = 0; corner < 3; corner++) {
                indices[count++] = around[(first + 2 * half + (turn ? corner : 2 - corner)) % 4];
            }
        }
    }
    return stage_add_mesh(set, (rd_mesh_desc){.vertex_count = LINES * LINES,
                                              .positions = positions[0],
                                              .indices = indices,
                                              .index_count = count});
}

/* Through half-clear white, a sample drawn once is 1/2, one drawn twice 3/4, and one missed 0. */
START_TEST(a_mesh_covers_each_sample_exactly_once) {
    stage *set = stage_create(job, SIDE, SIDE);
    set->view.samples = sample_counts[_i % 3];
    set->view.visibility = _i / 6 % RD_RAYCAST;
    if (_i % 2) {
        stage_use_perspective(set, 256);
    }
    rd_material *material = add_patchwork(set, _i, _i % 2);
    picture solid = stage_draw(set);
    material->opacity = 0.5F;
    picture veiled = stage_draw(set);
    int missed = 0, not_once = 0;
    for (int i = 0; i < solid.count; i++) {
        missed += solid.color[i][0] != 255;
        not_once += veiled.color[i][0] != 128;
    }
    ck_assert_int_eq(missed, 0);
    ck_assert_int_eq(not_once, 0);
}
END_TEST

/* A floor one unit down, from behind the eye to z = 50: row y sees it at z = 100 / (y - 50). */
START_TEST(a_triangle_through_the_camera_plane_is_clipped) {
    stage *set = stage_create(job, 100, 100);
    stage_use_perspective(set, 100);
    double near = set->view.camera.near = _i % 2 ? 3 : 0;
    rd_vec3 tip = {0, 1, _i / 2 ? 0 : -10};
    stage_add_triangle(set, tip, (rd_vec3){500, 1, 50}, (rd_vec3){-500, 1, 50})->cull =
        RD_CULL_BACK;
    picture image = stage_draw(set);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int row = i / 100;
        double z = 100 / (row + 0.5 - 50);
        double expected = z > near && z < 50 ? z : 0;
        wrong += !(fabs(image.depth[i] - expected) <= expected * 1e-5);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* A long spike leaves through each side of the guard band in turn. In its own axes it covers
 * u > v / 10, an edge that passes through no pixel's centre. */
START_TEST(clipping_keeps_the_slope_of_an_edge) {
    stage *set = stage_create(job, 60, 60);
    stage_add_triangle(set, (rd_vec3){-10, -100, 1}, (rd_vec3){1e4, 1e5, 1},
                       (rd_vec3){200, -100, 1});
    set->objects[0].transform =
        rd_transform_place((rd_vec3){1, 1, 1}, (rd_vec3){0, 0, 90 * _i}, (rd_vec3){30, 30, 0});
    picture image = stage_draw(set);
    double cosine = cos(_i * M_PI / 2), sine = sin(_i * M_PI / 2);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int column = i % 60, row = i / 60;
        double x = column - 29.5, y = row - 29.5;
        wrong += image.id[i] != (x * cosine + y * sine > (y * cosine - x * sine) / 10);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(degenerate_triangles_draw_nothing) {
    static const rd_vec3 corners[][3] = {
        {{0, 0, 1}, {0, 0, 1}, {0, 0, 1}},
        {{-1, -1, 2}, {0, 0, 2}, {1, 1, 2}},
        {{-1, 0.1, 1}, {1, 0.3, 2}, {1, 0.3, 2}},
        {{0, 0, 0}, {1, 0, 1}, {0, 1, 1}},
        {{-1, 0, -1}, {1, 0, -1}, {0, 0, 5}},
        {{-1, -1, 0}, {1, -1, 0}, {0, 1, 0}},
        {{-1, -1, -1}, {1, -1, -1}, {0, 1, -1}},
        {{0, 0, 1}, {1e-300, 0, 1}, {0, 1e-300, 1}},
        {{1e300, 0, 1}, {1e300, 1, 1}, {2e300, 0, 1}},
    };
    stage *set = stage_create(job, 70, 70);
    stage_use_perspective(set, 32);
    set->view.samples = sample_counts[_i];
    stage_add_rectangle(set, -5, -5, 5, 5, 8)->diffuse = grey(0.5F);
    picture alone = stage_draw(set);
    for (size_t i = 0; i < sizeof corners / sizeof *corners; i++) {
        stage_add_triangle(set, corners[i][0], corners[i][1], corners[i][2]);
    }
    picture image = stage_draw(set);
    ck_assert_int_eq(picture_differences(&image, &alone, 0, 0), 0);
}
END_TEST

START_TEST(a_huge_triangle_fills_the_view) {
    double reach = (double[]){1e3, 1e6, 1e9, 1e12}[_i / 2];
    stage *set = stage_create(job, 70, 70);
    if (_i % 2) {
        stage_use_perspective(set, 50);
    }
    stage_add_triangle(set, (rd_vec3){-reach, -reach, 2}, (rd_vec3){reach, -reach, 2},
                       (rd_vec3){0, reach, 2});
    picture image = stage_draw(set);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        wrong += !(fabs(image.depth[i] - 2.0) < 1e-5 && fabs(image.normal[i][2] + 1.0) < 1e-5);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(culling_goes_by_winding_and_survives_a_mirror) {
    rd_cull cull = _i % 3;
    bool clockwise = _i / 3 % 2, mirrored = _i / 6 % 2;
    double reach = _i / 12 ? 500 : 5;
    stage *set = stage_create(job, 2, 2);
    rd_material *material = stage_add_rectangle(set, -reach, -reach, reach, reach, 1);
    material->cull = cull;
    material->clockwise = clockwise;
    set->objects[0].transform.m[0][0] = mirrored ? -1 : 1;
    ck_assert_uint_eq(stage_draw(set).id[0], cull != (clockwise ? RD_CULL_BACK : RD_CULL_FRONT));
}
END_TEST

START_TEST(points_are_squares_and_lines_have_their_width) {
    stage *set = stage_create(job, 8, 6);
    rd_mesh_desc point = {
        .primitive = RD_POINTS, .vertex_count = 1, .positions = (double[]){1.5, 1.5, 2}};
    rd_mesh_desc level = {
        .primitive = RD_LINES, .vertex_count = 2, .positions = (double[]){1, 5, 1, 7, 5, 7}};
    rd_mesh_desc upright = {
        .primitive = RD_LINES, .vertex_count = 2, .positions = (double[]){5.5, 0, 3, 5.5, 6, 3}};
    stage_add_mesh(set, point)->point_size = 3;
    stage_add_mesh(set, level)->line_width = 2;
    stage_add_mesh(set, upright)->shading = RD_PHONG;
    picture image = stage_draw(set);
    expect_ids(&image, "111..3.."
                       "111..3.."
                       "111..3.."
                       ".....3.."
                       ".222232."
                       ".222232.");
    ck_assert_float_eq_tol(image.depth[4 * 8 + 3], 3.5F, 1e-5F);
    ck_assert_int_eq(red_at(&image, 5, 0), 255); /* without normals it is unlit */
}
END_TEST

START_TEST(a_line_through_the_camera_plane_is_clipped) {
    stage *set = stage_create(job, 101, 100);
    stage_use_perspective(set, 100);
    stage_add_mesh(set, (rd_mesh_desc){.primitive = RD_LINES,
                                       .vertex_count = 2,
                                       .positions = (double[]){0, 1, -5, 0, 1, 10}});
    picture image = stage_draw(set);
    for (int y = 0; y < 100; y++) {
        double z = y < 60 ? 0 : 100 / (y + 0.5 - 50);
        ck_assert_double_eq_tol(image.depth[y * 101 + 50], z, 1e-3);
    }
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, top_and_left_edges_are_inside, 0, 2);
    tcase_add_test(tests, wide_triangles_follow_the_same_rule);
    tcase_add_loop_test(tests, samples_lie_at_the_standard_positions, 0, 3);
    tcase_add_loop_test(tests, a_mesh_covers_each_sample_exactly_once, 0, 30);
    tcase_add_loop_test(tests, a_triangle_through_the_camera_plane_is_clipped, 0, 4);
    tcase_add_loop_test(tests, clipping_keeps_the_slope_of_an_edge, 0, 4);
    tcase_add_loop_test(tests, degenerate_triangles_draw_nothing, 0, 3);
    tcase_add_loop_test(tests, a_huge_triangle_fills_the_view, 0, 8);
    tcase_add_loop_test(tests, culling_goes_by_winding_and_survives_a_mirror, 0, 24);
    tcase_add_test(tests, points_are_squares_and_lines_have_their_width);
    tcase_add_test(tests, a_line_through_the_camera_plane_is_clipped);
}
