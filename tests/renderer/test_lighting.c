/* The lighting equation, against values worked from it. */
#include "tests/support/job_fixture.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <math.h>
#include <string.h>

/* One pixel, which sees the point (0, 0, 4) of a wall. N and V are both (0, 0, -1). */
static stage *wall(void) {
    stage *set = stage_create(job, 1, 1);
    stage_use_perspective(set, 1);
    rd_material *material = stage_add_rectangle(set, -2, -1, 1, 3, 4);
    material->shading = RD_PHONG;
    return set;
}

static void expect_level(const stage *set, double intensity) {
    ck_assert_double_eq_tol(stage_draw(set).color[0][0], 255 * intensity, 0.52);
}

START_TEST(ambient_and_emissive_light_add_up) {
    stage *set = wall();
    expect_level(set, 0);
    set->materials[0].ambient = (rd_color){.r = 0.5F, .g = 1, .b = 0.25F};
    set->materials[0].emissive = grey(0.2F);
    stage_add_light(set, RD_AMBIENT)->intensity = 0.8;
    stage_add_light(set, RD_AMBIENT)->color = (rd_color){.g = 1};
    picture image = stage_draw(set);
    ck_assert_uint_eq(rgba_at(&image, 0, 0), 0x99ff66ff); /* 0.6, 2 clamped, 0.4 */
}
END_TEST

/* N . L is 4/5, and so is R . V. Blinn's half vector would give 0.95. */
START_TEST(a_light_gives_diffuse_and_highlight) {
    double shininess = (double[]){0, 1, 2.5, 8, 40}[_i / 2];
    stage *set = wall();
    set->materials[0].diffuse = grey(0.5F);
    set->materials[0].specular = grey(0.4F);
    set->materials[0].shininess = (float)shininess;
    rd_light *light = stage_add_light(set, _i % 2 ? RD_POINT : RD_DIRECTIONAL);
    light->position = (rd_vec3){3, 0, 0};
    light->direction = (rd_vec3){-3, 0, 4};
    light->intensity = 0.9;
    expect_level(set, 0.9 * (0.5 * 0.8 + 0.4 * pow(0.8, shininess)));

    light->position.z = 8; /* from behind the wall there is no highlight either */
    light->direction.z = -4;
    expect_level(set, 0);
}
END_TEST

START_TEST(a_point_light_fades_with_distance) {
    stage *set = wall();
    rd_light *light = stage_add_light(set, RD_POINT);
    light->position = (rd_vec3){0, 3, 0};
    memcpy(light->attenuation, (double[]){0.5, 0.1, 0.04}, sizeof light->attenuation);
    expect_level(set, 0.8 / (0.5 + 0.1 * 5 + 0.04 * 25));
}
END_TEST

/* The point is 36.87 degrees off the spot's axis, where the cosine is 4/5. */
START_TEST(a_spot_has_a_cone_a_beam_and_flaps) {
    stage *set = wall();
    rd_light *spot = stage_add_light(set, RD_SPOT);
    spot->position = (rd_vec3){3, 0, 0};
    spot->direction = (rd_vec3){0, 0, 2};
    spot->angle = 36.8;
    expect_level(set, 0);
    spot->angle = 36.9;
    expect_level(set, 0.8);
    spot->exponent = 3;
    expect_level(set, 0.8 * 0.512);
    spot->flaps = (rd_box){{-0.1, -0.1, 3.9}, {0.1, 0.1, 4.1}};
    expect_level(set, 0.8 * 0.512);
    spot->flaps.max.z = 3.95;
    expect_level(set, 0);
    spot->flaps = (rd_box){{0.05, -1, 0}, {1, 1, 9}};
    expect_level(set, 0);
}
END_TEST

/* The eye's light shines on a triangle with corners 5, 5 and 8.5 away. The pixel has the weights
 * 5/12, 5/12 and 1/6 in it, and the centroid is (0, 1.5, 4). */
START_TEST(each_shading_lights_its_own_points) {
    const double expected[] = {[RD_PHONG] = 1,
                               [RD_GOURAUD] = 5 / 6.0 * 0.8 + 4 / 8.5 / 6,
                               [RD_FLAT] = 4 / hypot(1.5, 4),
                               [RD_UNLIT] = 1};
    stage *set = stage_create(job, 1, 1);
    stage_use_perspective(set, 1);
    double x = sqrt(9 - 1.5 * 1.5);
    rd_material *material = stage_add_triangle(set, (rd_vec3){-x, -1.5, 4}, (rd_vec3){x, -1.5, 4},
                                               (rd_vec3){0, 7.5, 4});
    material->shading = _i;
    material->diffuse = grey(0.8F);
    stage_add_light(set, RD_POINT)->intensity = _i == RD_UNLIT ? 0.1 : 1;
    expect_level(set, 0.8 * expected[_i]);
}
END_TEST

/* The pixel is a third of the way from a black corner at z = 2 to white ones at z = 8. */
START_TEST(colours_are_interpolated_in_perspective) {
    stage *set = stage_create(job, 1, 1);
    stage_use_perspective(set, _i / 2 ? 500 : 5);
    rd_mesh_desc desc = {.vertex_count = 3,
                         .positions = (double[]){-1, 0, 2, 2, -3, 8, 2, 3, 8},
                         .colors = (float[]){0, 0, 0, 1, 1, 1, 1, 1, 1}};
    stage_add_mesh(set, desc)->shading = _i % 2 ? RD_GOURAUD : RD_PHONG;
    stage_add_light(set, RD_AMBIENT);
    expect_level(set, 1 / 3.0);
}
END_TEST

START_TEST(gamma_decodes_before_lighting_and_encodes_after) {
    stage *set = wall();
    set->scene.gamma = RD_GAMMA_SRGB;
    set->materials[0].ambient = grey(0.6F);
    rd_light *light = stage_add_light(set, RD_AMBIENT);
    for (int step = 0; step < 20; step++) {
        light->intensity = pow(0.7, step);
        double lit = pow((0.6 + 0.055) / 1.055, 2.4) * light->intensity;
        expect_level(set, lit > 0.0031308 ? 1.055 * pow(lit, 1 / 2.4) - 0.055 : 12.92 * lit);
    }
}
END_TEST

/* As a material, a vertex colour and a texel; with either gamma; at 1 sample and at 4. */
START_TEST(every_level_comes_out_as_given) {
    stage *set = stage_create(job, 3, 1);
    set->scene.gamma = _i % 2;
    set->view.samples = _i / 2 ? 4 : 1;
    stage_add_light(set, RD_AMBIENT);
    for (uint32_t level = 0; level < 256; level++) {
        float value = (float)level / 255, colors[9];
        for (int i = 0; i < 9; i++) {
            colors[i] = value;
        }
        set->scene.object_count = 0;
        stage_add_rectangle(set, 0, 0, 1, 1, 1)->ambient = grey(value);
        set->materials[0].shading = RD_PHONG;
        stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 3,
                                           .positions = (double[]){1, 0, 2, 1, 9, 2, 9, 0, 2},
                                           .colors = colors});
        stage_add_rectangle(set, 2, 0, 3, 1, 1)->texture =
            rd_texture_create(job, &(rd_texture_desc){1, 1, (uint8_t[]){level, level, level, 255}});
        picture image = stage_draw(set);
        for (int x = 0; x < 3; x++) {
            ck_assert_uint_eq(rgba_at(&image, x, 0), level * 0x01010100 + 255);
        }
    }
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, ambient_and_emissive_light_add_up);
    tcase_add_loop_test(tests, a_light_gives_diffuse_and_highlight, 0, 10);
    tcase_add_test(tests, a_point_light_fades_with_distance);
    tcase_add_test(tests, a_spot_has_a_cone_a_beam_and_flaps);
    tcase_add_loop_test(tests, each_shading_lights_its_own_points, 0, 4);
    tcase_add_loop_test(tests, colours_are_interpolated_in_perspective, 0, 4);
    tcase_add_test(tests, gamma_decodes_before_lighting_and_encodes_after);
    tcase_add_loop_test(tests, every_level_comes_out_as_given, 0, 4);
}
