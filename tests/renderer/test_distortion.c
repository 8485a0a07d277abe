/* Lenses that distort, against OpenCV's formula. */
#include "tests/support/job_fixture.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <math.h>
#include <string.h>

enum { WIDTH = 200, HEIGHT = 150, LENSES = 4 };

static const double coefficients[LENSES][5] = {{-0.28, 0.07, 0.002, -0.003, 0},
                                               {0.3, 0.1, 0, 0.01, 0.05},
                                               {-0.5, 0, 0, 0, 0},
                                               {0.6, -0.5, 0.01, 0, -0.1}};

static stage *lens_stage(int lens) {
    stage *set = stage_create(job, WIDTH, HEIGHT);
    set->view.camera.lens = (rd_lens){.fx = 120, .fy = 110, .cx = 97.25, .cy = 76.5, .skew = 1.5};
    memcpy(set->view.camera.lens.distortion, coefficients[lens], sizeof coefficients[lens]);
    return set;
}

/* The pixel, in x and y, at which the ray through (u, v, 1) is seen. */
static rd_vec3 project(const stage *set, double u, double v) {
    const rd_lens *lens = &set->view.camera.lens;
    const double *k = lens->distortion, r2 = u * u + v * v;
    double gain = 1 + k[0] * r2 + k[1] * r2 * r2 + k[4] * r2 * r2 * r2;
    double x = u * gain + 2 * k[2] * u * v + k[3] * (r2 + 2 * u * u);
    double y = v * gain + k[2] * (r2 + 2 * v * v) + 2 * k[3] * u * v;
    return (rd_vec3){lens->fx * x + lens->skew * y + lens->cx, lens->fy * y + lens->cy, 0};
}

/* The depths of the plane z = 1 + a x + b y give away each pixel's ray. */
static picture draw_slope(int lens, double a, double b, rd_depth_mode mode) {
    stage *set = lens_stage(lens);
    stage_add_triangle(set, (rd_vec3){-99, -99, 1 - 99 * (a + b)},
                       (rd_vec3){999, -99, 1 + 999 * a - 99 * b},
                       (rd_vec3){-99, 999, 1 - 99 * a + 999 * b})
        ->shading = RD_PHONG;
    stage_add_light(set, RD_POINT)->position = (rd_vec3){0};
    set->view.depth_mode = mode;
    return stage_draw(set);
}

START_TEST(each_pixel_has_the_ray_that_projects_to_it) {
    const stage *set = lens_stage(_i);
    picture by_x = draw_slope(_i, 0.25, 0, RD_DEPTH_Z), by_y = draw_slope(_i, 0, 0.25, RD_DEPTH_Z);
    picture facing = draw_slope(_i, 0, 0, RD_DEPTH_RANGE);
    int rays = 0;
    double pixels = 0, ranges = 0, levels = 0;
    for (int i = 0; i < facing.count; i++) {
        if (facing.id[i]) {
            int row = i / WIDTH;
            double u = 4 - 4.0 / by_x.depth[i], v = 4 - 4.0 / by_y.depth[i],
                   range = sqrt(1 + u * u + v * v);
            rd_vec3 seen = project(set, u, v);
            pixels = fmax(pixels, hypot(seen.x - i % WIDTH, seen.y - row));
            ranges = fmax(ranges, fabs(facing.depth[i] - range));
            levels = fmax(levels, fabs(facing.color[i][0] - 255 / range));
            rays++;
        }
    }
    ck_assert_int_gt(rays, facing.count / 3);
    ck_assert(_i != 1 || rays == facing.count);
    ck_assert_double_lt(pixels, 0.002);
    ck_assert_double_lt(ranges, 1e-5);
    ck_assert_double_lt(levels, 0.6);
}
END_TEST

/* r - r^3 / 2 is greatest at r^2 = 2 / 3. */
START_TEST(past_the_fold_there_is_nothing) {
    picture image = draw_slope(2, 0, 0, RD_DEPTH_RANGE);
    double fold = sqrt(2.0 / 3), widest = fold * 2 / 3;
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int row = i / WIDTH;
        double y = (row - 76.5) / 110, radius = hypot((i % WIDTH - 97.25 - 1.5 * y) / 120, y);
        wrong += fabs(radius - widest) > 1e-5 && image.id[i] != (radius < widest);
        wrong += image.depth[i] > hypot(1, fold) + 1e-6;
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* The second point is past the fold, where the formula alone would bring it back into view. */
START_TEST(a_point_moves_and_keeps_its_size) {
    stage *set = lens_stage(2);
    stage_add_mesh(set, (rd_mesh_desc){.primitive = RD_POINTS,
                                       .vertex_count = 2,
                                       .positions = (double[]){1.1, -0.7, 2, 1.3, 0, 1}})
        ->point_size = 5;
    picture image = stage_draw(set);
    rd_vec3 centre = project(set, 0.55, -0.35);
    int wrong = 0;
    for (int i = 0; i < image.count; i++) {
        int row = i / WIDTH;
        bool inside = fabs(i % WIDTH - centre.x) < 2.5 && fabs(row - centre.y) < 2.5;
        wrong += image.depth[i] != (inside ? 2.0F : 0.0F);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* Its ends are outside the view of the ideal lens. */
START_TEST(a_line_bends_and_keeps_its_width) {
    enum { STEPS = 1000 };
    stage *set = lens_stage(0);
    stage_add_mesh(set, (rd_mesh_desc){.primitive = RD_LINES,
                                       .vertex_count = 2,
                                       .positions = (double[]){-2, 0.6, 1, 2, 0.6, 1}})
        ->line_width = 3;
    picture image = stage_draw(set);
    rd_vec3 curve[STEPS];
    for (int step = 0; step < STEPS; step++) {
        curve[step] = project(set, 4.0 * step / STEPS - 2, 0.6);
    }
    int wrong = 0, drawn = 0;
    for (int i = 100 * WIDTH; i < image.count; i++) {
        int row = i / WIDTH;
        double squared = INFINITY;
        for (int step = 0; step < STEPS; step++) {
            double x = curve[step].x - i % WIDTH, y = curve[step].y - row;
            squared = fmin(squared, x * x + y * y);
        }
        wrong += fabs(sqrt(squared) - 1.5) > 0.04 && image.id[i] != (sqrt(squared) < 1.5);
        drawn += image.id[i] == 1;
    }
    ck_assert_int_eq(wrong, 0);
    ck_assert_int_ge(drawn, 3 * WIDTH);
}
END_TEST

START_TEST(regions_threads_and_instruction_sets_change_nothing) {
    stage *set = lens_stage(_i);
    stage_add(set, rd_mesh_create_shape(job, RD_TORUS, 24))->shading = RD_PHONG;
    set->objects[0].transform =
        rd_transform_place((rd_vec3){1, 1, 1}, (rd_vec3){60, 0, 20}, (rd_vec3){0, 0, 1.5});
    stage_add_mesh(set, (rd_mesh_desc){.primitive = RD_LINES,
                                       .vertex_count = 2,
                                       .positions = (double[]){-2, -1, 1, 2, 0.3, 2}});
    stage_add_light(set, RD_POINT)->shadows = true;
    set->lights[0].position = (rd_vec3){2, -1, 0.5};
    set->view.samples = _i % 2 ? 8 : 4;
    picture whole = stage_draw(set);
    set->view.region = (rd_region){33, 20, 140, 97};
    picture part = stage_draw_with(set, 3, RD_SIMD_BASELINE);
    ck_assert_int_eq(picture_differences(&part, &whole, 33, 20), 0);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, each_pixel_has_the_ray_that_projects_to_it, 0, LENSES);
    tcase_add_test(tests, past_the_fold_there_is_nothing);
    tcase_add_test(tests, a_point_moves_and_keeps_its_size);
    tcase_add_test(tests, a_line_bends_and_keeps_its_width);
    tcase_add_loop_test(tests, regions_threads_and_instruction_sets_change_nothing, 0, LENSES);
}
