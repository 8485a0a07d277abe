/* Translucency, textures and environment maps. */
#include "tests/support/job_fixture.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const rd_texture *texture_of(uint32_t width, uint32_t height, const uint8_t *rgba) {
    return rd_texture_create(job, &(rd_texture_desc){width, height, rgba});
}

START_TEST(edges_over_nothing_have_no_dark_fringe) {
    stage *set = stage_create(job, 3, 1);
    set->scene.transparent = true;
    set->scene.gamma = RD_GAMMA_SRGB;
    set->view.samples = _i % 2 ? 8 : 4;
    rd_material *material = stage_add_rectangle(set, 0, 0, 1.5, 1, 1);
    material->diffuse = (rd_color){.r = 1, .g = 0.6F, .b = 0.2F};
    material->opacity = _i / 2 ? 0.4F : 1;
    picture image = stage_draw(set);
    ck_assert_uint_eq(rgba_at(&image, 0, 0), _i / 2 ? 0xff993366 : 0xff9933ff);
    ck_assert_uint_eq(rgba_at(&image, 1, 0), _i / 2 ? 0xff993333 : 0xff993380);
    ck_assert_uint_eq(rgba_at(&image, 2, 0), 0);
}
END_TEST

START_TEST(samples_are_averaged_before_encoding) {
    stage *set = stage_create(job, 1, 1);
    set->scene.gamma = RD_GAMMA_SRGB;
    set->view.samples = 4;
    stage_add_rectangle(set, 0, 0, 0.5, 1, 1);
    ck_assert_int_eq(stage_draw(set).color[0][0], 188);
}
END_TEST

/* Red at 0.6 over green at 0.5 over solid blue: 0.6, 0.4 * 0.5 and 0.4 * 0.5. */
START_TEST(layers_blend_by_depth_in_any_order) {
    static const int orders[][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                    {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    stage *set = stage_create(job, 1, 1);
    set->view.samples = _i / 6 ? 4 : 1;
    for (int i = 0; i < 3; i++) {
        int layer = orders[_i % 6][i];
        rd_material *material = stage_add_rectangle(set, 0, 0, 1, 1, 1 + layer);
        material->diffuse = (rd_color[]){{.r = 1}, {.g = 1}, {.b = 1}}[layer];
        material->opacity = (float[]){0.6F, 0.5F, 1}[layer];
    }
    stage_add_rectangle(set, 0, 0, 1, 1, 9)->opacity = 0.5F;
    picture image = stage_draw(set);
    ck_assert_uint_eq(rgba_at(&image, 0, 0), 0x993333ff);
    ck_assert_float_eq(image.depth[0], 1);
}
END_TEST

START_TEST(coincident_layers_each_count_once) {
    stage *set = stage_create(job, 1, 1);
    for (int i = 0; i < 20; i++) {
        stage_add_rectangle(set, 0, 0, 1 + i * 9, 1, 2)->opacity = 0.05F;
    }
    ck_assert_int_eq(stage_draw(set).color[0][0], lround(255 * (1 - pow(0.95, 20))));
}
END_TEST

/* A wall from (-1, z = 1) to (4, z = 4) carries a ramp. A ray of slope t meets it at
 * u = (1 + t) / (5 - 3 t). */
START_TEST(textures_are_mapped_in_perspective) {
    uint8_t ramp[32][4];
    for (int i = 0; i < 32; i++) {
        memcpy(ramp[i], (uint8_t[]){8 * i, 0, 0, 255}, 4);
    }
    stage *set = stage_create(job, 200, 1);
    stage_use_perspective(set, 100);
    rd_mesh_desc desc = {.vertex_count = 3,
                         .positions = (double[]){-1, 0, 1, 4, -9, 4, 4, 9, 4},
                         .uvs = (float[]){0, 0, 1, 0, 1, 0}};
    stage_add_mesh(set, desc)->texture = texture_of(32, 1, ramp[0]);
    picture image = stage_draw(set);
    for (int x = 20; x < 195; x++) {
        double t = (x + 0.5 - 100) / 100;
        ck_assert_double_eq_tol(red_at(&image, x, 0), 8 * (32 * (1 + t) / (5 - 3 * t) - 0.5), 0.6);
    }
}
END_TEST

/* Squares of one texel stay sharp at their own size, and are an even grey from half of it down. */
START_TEST(a_far_chequerboard_is_grey) {
    uint8_t board[32 * 32][4];
    for (int i = 0; i < 32 * 32; i++) {
        memset(board[i], (i + i / 32) % 2 ? 255 : 0, 4);
        board[i][3] = 255;
    }
    int side = (int[]){32, 16, 7, 3}[_i];
    stage *set = stage_create(job, side, side);
    set->scene.gamma = RD_GAMMA_SRGB;
    stage_add_rectangle(set, 0, 0, side, side, 1)->texture = texture_of(32, 32, board[0]);
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        ck_assert_int_le(abs(image.color[i][0] - (side == 32 ? board[i][0] : 188)), 1);
    }
}
END_TEST

/* Two texels, a pixel each, from u = -1 to 2. */
START_TEST(textures_wrap_in_three_ways) {
    static const char *const expected[] = {
        [RD_REPEAT] = "010101", [RD_CLAMP] = "000111", [RD_MIRROR] = "100110"};
    bool down = _i / 3;
    stage *set = stage_create(job, 6, 6);
    rd_mesh_desc desc = {.vertex_count = 3,
                         .positions = (double[]){0, 0, 1, 0, 12, 1, 12, 0, 1},
                         .uvs = (float[]){-1, -1, -1, 5, 5, -1}};
    rd_material *material = stage_add_mesh(set, desc);
    material->texture =
        texture_of(down ? 1 : 2, down ? 2 : 1, (uint8_t[]){0, 0, 0, 255, 255, 0, 0, 255});
    *(down ? &material->wrap_v : &material->wrap_u) = _i % 3;
    picture image = stage_draw(set);
    for (int i = 0; i < 6; i++) {
        ck_assert_int_eq(red_at(&image, down ? 0 : i, down ? i : 0),
                         255 * (expected[_i % 3][i] - '0'));
    }
}
END_TEST

/* Red texels of alpha 0, 0.4 and 0.6, over blue. */
START_TEST(alpha_is_ignored_or_cuts_or_blends) {
    static const struct {
        uint32_t colors[3], ids[3];
    } expected[] = {
        [RD_ALPHA_IGNORE] = {{0xff0000ff, 0xff0000ff, 0xff0000ff}, {1, 1, 1}},
        [RD_ALPHA_MASK] = {{0x0000ffff, 0x0000ffff, 0xff0000ff}, {2, 2, 1}},
        [RD_ALPHA_BLEND] = {{0x0000ffff, 0x660099ff, 0x990066ff}, {2, 1, 1}},
    };
    stage *set = stage_create(job, 3, 1);
    rd_material *material = stage_add_rectangle(set, 0, 0, 3, 1, 1);
    material->texture = texture_of(3, 1, (uint8_t[]){255, 0, 0, 0, 255, 0, 0, 102, 255, 0, 0, 153});
    material->alpha = _i;
    stage_add_rectangle(set, 0, 0, 3, 1, 2)->diffuse = (rd_color){.b = 1};
    picture image = stage_draw(set);
    for (int x = 0; x < 3; x++) {
        ck_assert_uint_eq(rgba_at(&image, x, 0), expected[_i].colors[x]);
        ck_assert_uint_eq(image.id[x], expected[_i].ids[x]);
        ck_assert_float_eq(image.depth[x], expected[_i].ids[x]);
    }
}
END_TEST

/* In a map whose red is u and whose green is v, a mirror shows where it looked. This one has the
 * normal n in OpenGL's axes, and is seen along -z. A sphere map is read at (1 + n) / 2. */
START_TEST(a_mirror_looks_up_the_reflected_view) {
    uint8_t map[64 * 64][4];
    for (int i = 0; i < 64 * 64; i++) {
        memcpy(map[i], (uint8_t[]){i % 64 * 4 + 2, i / 64 * 4 + 2, 0, 255}, 4);
    }
    const rd_vec3 n = {0.48, 0.36, 0.8};
    const rd_vec3 mirror = {2 * n.z * n.x, 2 * n.z * n.y, 2 * n.z * n.z - 1};
    stage *set = stage_create(job, 1, 1);
    set->view.camera.pose = rd_pose_look_at((rd_vec3){0, 0, 9}, (rd_vec3){0}, (rd_vec3){0, 1, 0});
    double x = 2 * n.x / n.z, y = 2 * n.y / n.z;
    rd_material *material = stage_add_triangle(
        set, (rd_vec3){-2, -2, x + y}, (rd_vec3){4, -2, y - 2 * x}, (rd_vec3){-2, 4, x - 2 * y});
    material->environment = texture_of(64, 64, map[0]);
    material->mapping = _i;
    material->reflectivity = 0.75F;
    material->diffuse = (rd_color){.b = 0.8F};
    double u = _i == RD_SPHERE_MAP ? (1 + n.x) / 2 : 0.5 + atan2(mirror.x, -mirror.z) / (2 * M_PI);
    double v = _i == RD_SPHERE_MAP ? (1 - n.y) / 2 : acos(mirror.y) / M_PI;
    const uint8_t *color = stage_draw(set).color[0];
    ck_assert_double_eq_tol(color[0], 0.75 * 256 * u, 0.7);
    ck_assert_double_eq_tol(color[1], 0.75 * 256 * v, 0.7);
    ck_assert_int_eq(color[2], 51);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, edges_over_nothing_have_no_dark_fringe, 0, 4);
    tcase_add_test(tests, samples_are_averaged_before_encoding);
    tcase_add_loop_test(tests, layers_blend_by_depth_in_any_order, 0, 12);
    tcase_add_test(tests, coincident_layers_each_count_once);
    tcase_add_test(tests, textures_are_mapped_in_perspective);
    tcase_add_loop_test(tests, a_far_chequerboard_is_grey, 0, 4);
    tcase_add_loop_test(tests, textures_wrap_in_three_ways, 0, 6);
    tcase_add_loop_test(tests, alpha_is_ignored_or_cuts_or_blends, 0, 3);
    tcase_add_loop_test(tests, a_mirror_looks_up_the_reflected_view, 0, 2);
}
