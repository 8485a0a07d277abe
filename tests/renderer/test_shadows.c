/* Shadows and area lights. */
#include "tests/support/job_fixture.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdlib.h>

enum { SIDE = 64, WALL = 40 };

/* A white wall at z = WALL fills the view. */
static stage *wall_stage(void) {
    stage *set = stage_create(job, SIDE, SIDE);
    stage_add_rectangle(set, 0, 0, SIDE, SIDE, WALL)->shading = RD_PHONG;
    return set;
}

static rd_material *add_blocker(stage *set, double left, double top, double right, double bottom,
                                double z) {
    rd_material *material = stage_add_rectangle(set, left, top, right, bottom, z);
    set->objects[set->scene.object_count - 1].shadow_only = true;
    return material;
}

static rd_light *add_caster(stage *set, rd_light_type type, rd_vec3 position, rd_vec3 direction) {
    rd_light *light = stage_add_light(set, type);
    light->position = position;
    light->direction = direction;
    light->shadows = true;
    return light;
}

static rd_light *add_sun(stage *set, rd_vec3 direction) {
    return add_caster(set, RD_DIRECTIONAL, (rd_vec3){0}, direction);
}

static picture draw_unshadowed(stage *set) {
    set->lights[0].shadows = false;
    picture image = stage_draw(set);
    set->lights[0].shadows = true;
    return image;
}

static int count_darkened(stage *set) {
    picture plain = draw_unshadowed(set), shadowed = stage_draw(set);
    int darkened = 0, lit = 0;
    for (int i = 0; i < plain.count; i++) {
        darkened += abs(plain.color[i][0] - shadowed.color[i][0]) > 1;
        lit += plain.color[i][0] > 0;
    }
    ck_assert_int_gt(lit, plain.count / 20);
    return darkened;
}

/* Halfway to the wall, a blocker's shadow is twice its size. It is culled, and casts all the same.
 */
START_TEST(a_shadow_falls_where_geometry_says) {
    static const rd_light_type types[] = {RD_DIRECTIONAL, RD_POINT, RD_SPOT};
    stage *set = wall_stage();
    add_blocker(set, 24, 28, 36, 40, WALL / 2.0)->cull = RD_CULL_FRONT;
    add_blocker(set, -99, -99, 99, 99, WALL + 1);
    add_caster(set, types[_i], (rd_vec3){32, 32, 0}, (rd_vec3){0.25, 0, 1})->angle = 80;
    picture plain = draw_unshadowed(set), image = stage_draw(set);
    const int expected[2][4] = {{29, 28, 41, 40}, {16, 24, 40, 48}}, *box = expected[_i > 0];
    for (int i = 0; i < image.count; i++) {
        int x = i % SIDE, y = i / SIDE;
        bool hidden = x >= box[0] && y >= box[1] && x < box[2] && y < box[3];
        ck_assert_int_gt(plain.color[i][0], 100);
        ck_assert_int_le(abs(image.color[i][0] - (hidden ? 0 : plain.color[i][0])), 1);
    }
}
END_TEST

START_TEST(what_is_behind_a_light_or_holds_it_casts_nothing) {
    stage *set = wall_stage();
    add_blocker(set, -99, -99, 99, 99, 10.1);
    add_blocker(set, -99, -99, 99, 99, 5);
    rd_light *light =
        add_caster(set, _i ? RD_AREA : RD_POINT, (rd_vec3){32, 32, 10.1}, (rd_vec3){0, 0, 1});
    light->u = (rd_vec3){9, 0, 0};
    light->v = (rd_vec3){0, 9, 0};
    ck_assert_int_eq(count_darkened(set), 0);
}
END_TEST

/* Rays pass exactly through the diagonals of both sheets. */
START_TEST(each_translucent_layer_dims_once) {
    stage *set = wall_stage();
    add_blocker(set, 0, 0, SIDE, SIDE, 10)->opacity = 0.5F;
    add_blocker(set, 0, 0, SIDE, SIDE, 20)->opacity = 0.2F;
    add_sun(set, (rd_vec3){0, 0, 1});
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        ck_assert_int_eq(image.color[i][0], 102);
    }
}
END_TEST

START_TEST(light_comes_through_the_holes_in_a_texture) {
    stage *set = wall_stage();
    rd_material *leaf = add_blocker(set, 0, 0, SIDE, SIDE, 10);
    leaf->texture =
        rd_texture_create(job, &(rd_texture_desc){2, 1, (uint8_t[]){9, 9, 9, 0, 9, 9, 9, 204}});
    leaf->alpha = _i ? RD_ALPHA_BLEND : RD_ALPHA_MASK;
    leaf->alpha_cutoff = 0.5F;
    add_sun(set, (rd_vec3){0, 0, 1});
    picture image = stage_draw(set);
    ck_assert_int_eq(red_at(&image, 31, 9), 255);
    ck_assert_int_eq(red_at(&image, 32, 9), _i ? 51 : 0);
}
END_TEST

/* The blocker hides the wall's top left corner, and neither triangle's centroid. */
START_TEST(each_shading_is_shadowed_where_it_is_lit) {
    static const int expected[][2] = {[RD_PHONG] = {0, 255},
                                      [RD_GOURAUD] = {2, 130},
                                      [RD_FLAT] = {255, 255},
                                      [RD_UNLIT] = {255, 255}};
    stage *set = wall_stage();
    set->materials[0].shading = _i;
    add_blocker(set, -4, -4, 4, 4, 10);
    add_sun(set, (rd_vec3){0, 0, 1});
    picture image = stage_draw(set);
    ck_assert_int_eq(red_at(&image, 0, 0), expected[_i][0]);
    ck_assert_int_le(abs(red_at(&image, 32, 32) - expected[_i][1]), 1);
    add_blocker(set, -4, -4, 99, 99, 10);
    image = stage_draw(set);
    ck_assert_int_eq(red_at(&image, 32, 32), _i == RD_UNLIT ? 255 : 0);
}
END_TEST

static const struct {
    double scale, offset, floor;
} worlds[] = {{1, 0, 9}, {1e-6, 0, 9}, {1e6, 0, 9}, {1, 1e6, 9}, {1, 0, 1e6}};

enum { WORLDS = sizeof worlds / sizeof *worlds };

static rd_vec3 in_world(int world, double x, double y, double z) {
    double scale = worlds[world].scale, offset = worlds[world].offset;
    return (rd_vec3){x * scale + offset, y * scale + offset, z * scale - offset};
}

static stage *world_stage(int world) {
    stage *set = stage_create(job, 2 * SIDE, 2 * SIDE);
    set->view.camera.pose = rd_pose_look_at(in_world(world, 2.1, 2.3, 3.7),
                                            in_world(world, 0, 0, 0), (rd_vec3){0, 1, 0});
    set->view.camera.lens = rd_lens_perspective(2 * SIDE, 2 * SIDE, 40);
    return set;
}

static rd_material *add_shape(stage *set, int world, rd_shape shape, double size, double height) {
    rd_material *material = stage_add(set, rd_mesh_create_shape(job, shape, 12));
    size *= worlds[world].scale;
    set->objects[set->scene.object_count - 1].transform = rd_transform_place(
        (rd_vec3){size, size, size}, (rd_vec3){0}, in_world(world, 0, height, 0));
    material->shading = RD_PHONG;
    return material;
}

/* Not under a grazing light, nor where the light ends on a sphere of few facets. */
START_TEST(a_convex_shape_never_shadows_itself) {
    static const rd_shape shapes[] = {RD_PLANE, RD_SPHERE, RD_CYLINDER, RD_BOX};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        for (rd_shading shading = RD_PHONG; shading <= RD_FLAT; shading++) {
            stage *set = world_stage(_i);
            bool floor = shapes[i] == RD_PLANE;
            add_shape(set, _i, shapes[i], floor ? worlds[_i].floor : 1, 0)->shading = shading;
            add_sun(set, (rd_vec3){-1, floor ? -0.01 : -0.3, 0.2})->intensity = floor ? 50 : 2;
            set->view.samples = shading == RD_PHONG && i % 2 ? 4 : 1;
            int darkened = count_darkened(set);
            ck_assert_msg(darkened == 0, "shape %zu, shading %d: %d pixels", i, shading, darkened);
        }
    }
}
END_TEST

/* An unseen sheet lies a thirtieth of a pixel over the floor, and darkens just what it covers. */
START_TEST(there_is_no_gap_at_contact) {
    stage *set = world_stage(_i);
    add_shape(set, _i, RD_PLANE, worlds[_i].floor, 0);
    add_shape(set, _i, RD_PLANE, 0.5, 0.001);
    add_sun(set, (rd_vec3){0, -1, 0});
    picture seen = stage_draw(set);
    set->objects[1].shadow_only = true;
    picture image = stage_draw(set);
    int covered = 0, wrong = 0;
    for (int i = 0; i < image.count; i++) {
        covered += seen.id[i] == 2;
        wrong += image.id[i] && (seen.id[i] == 2) != (image.color[i][0] == 0);
    }
    ck_assert_int_gt(covered, 500);
    ck_assert_int_le(wrong, 4);
}
END_TEST

/* Each width of vector, and a region, puts different rays together in a beam. */
START_TEST(the_company_of_a_ray_changes_nothing) {
    stage *set = random_scene(job, 100 + _i);
    for (size_t i = 0; i < set->scene.light_count; i++) {
        set->lights[i].shadows = true;
    }
    picture whole = stage_draw(set);
    set->view.region = (rd_region){19, 13, 111, 77};
    for (rd_simd simd = RD_SIMD_BASELINE; simd <= RD_SIMD_AVX2 && rd_simd_supported(simd); simd++) {
        picture part = stage_draw_with(set, 2, simd);
        ck_assert_int_eq(picture_differences(&part, &whole, 19, 13), 0);
    }
}
END_TEST

/* ---- Area lights ---- */

static rd_light *add_panel(stage *set, double width, double height, unsigned samples) {
    rd_light *light = add_caster(set, RD_AREA, (rd_vec3){32.5, 32.5, -960}, (rd_vec3){0, 0, 1});
    light->u = (rd_vec3){width, 0, 0};
    light->v = (rd_vec3){0, height, 0};
    light->samples = samples;
    return light;
}

/* An edge halfway to the light makes a penumbra as wide as the light, across which the share that
 * is hidden grows evenly: at its middle, a half-hidden light gives half the light. */
START_TEST(a_penumbra_is_an_even_ramp) {
    static const struct {
        double height;
        unsigned samples;
        int tolerance;
    } cases[] = {{40, 16, 5}, {0, 16, 5}, {40, 7, 12}, {10, 100, 5}};
    stage *set = wall_stage();
    add_blocker(set, -999, -999, 32.5, 999, -460);
    add_panel(set, 40, cases[_i].height, cases[_i].samples);
    picture image = stage_draw(set);
    for (int x = 0; x < SIDE; x++) {
        double expected = 255 * fmin(fmax((x - 12) / 40.0, 0), 1), sum = 0;
        for (int y = 0; y < SIDE; y++) {
            ck_assert_double_le(fabs(red_at(&image, x, y) - expected), cases[_i].tolerance);
            sum += red_at(&image, x, y);
        }
        ck_assert_double_eq_tol(sum / SIDE, expected, 1.5);
    }
    set->view.region = (rd_region){21, 7, 30, 33};
    picture part = stage_draw_with(set, 2, RD_SIMD_BASELINE);
    ck_assert_int_eq(picture_differences(&part, &image, 21, 7), 0);
}
END_TEST

/* The light reaches through the wall's plane, and a screen hides all of it. */
START_TEST(no_light_leaks_from_under_the_horizon) {
    stage *set = wall_stage();
    stage_add_triangle(set, (rd_vec3){-5, -999, 99}, (rd_vec3){-5, 999, 99},
                       (rd_vec3){-5, 0, -999});
    rd_light *light = add_caster(set, RD_AREA, (rd_vec3){-30, 32, WALL - 7}, (rd_vec3){0, 0, 1});
    light->u = (rd_vec3){0, 0, 80};
    light->v = (rd_vec3){0, 80, 0};
    light->intensity = 10;
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        ck_assert_int_eq(image.color[i][0], 0);
    }
    ck_assert_int_eq(count_darkened(set), image.count);
}
END_TEST

/* The mean cosine along a line light of half-length a, from a distance d, is asinh(a / d) d / a. */
START_TEST(an_area_light_is_the_mean_of_its_points) {
    stage *set = wall_stage();
    add_panel(set, 4000, 0, 64)->shadows = _i;
    picture image = stage_draw(set);
    ck_assert_double_eq_tol(red_at(&image, 32, 32), 255 * asinh(2) / 2, 1);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, a_shadow_falls_where_geometry_says, 0, 3);
    tcase_add_loop_test(tests, what_is_behind_a_light_or_holds_it_casts_nothing, 0, 2);
    tcase_add_test(tests, each_translucent_layer_dims_once);
    tcase_add_loop_test(tests, light_comes_through_the_holes_in_a_texture, 0, 2);
    tcase_add_loop_test(tests, each_shading_is_shadowed_where_it_is_lit, 0, RD_UNLIT + 1);
    tcase_add_loop_test(tests, a_convex_shape_never_shadows_itself, 0, WORLDS);
    tcase_add_loop_test(tests, there_is_no_gap_at_contact, 0, WORLDS);
    tcase_add_loop_test(tests, the_company_of_a_ray_changes_nothing, 0, 4);
    tcase_add_loop_test(tests, a_penumbra_is_an_even_ramp, 0, 4);
    tcase_add_test(tests, no_light_leaks_from_under_the_horizon);
    tcase_add_loop_test(tests, an_area_light_is_the_mean_of_its_points, 0, 2);
}
