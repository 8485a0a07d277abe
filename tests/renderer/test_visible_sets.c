#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"
#include "tests/support/job_fixture.h"
#include "tests/support/maze.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>

static const rd_material PLAIN = {.opacity = 1};
static const rd_box CELL = {{-1, -1, 2}, {1, 1, 4}};

static bool *sets_of(const rd_scene *scene, const rd_box *cells, size_t count) {
    bool *visible = rd_alloc_array(job, count, scene->object_count);
    ck_assert(rd_potentially_visible(job, scene, cells, count, visible));
    return visible;
}

static rd_object shape_at(rd_shape shape, rd_vec3 scale, rd_vec3 rotate, rd_vec3 place) {
    return (rd_object){.mesh = rd_mesh_create_shape(job, shape, 24),
                       .material = &PLAIN,
                       .transform = rd_transform_place(scale, rotate, place)};
}

/* At z = 0, facing CELL. */
static rd_object wall(double left, double right) {
    return shape_at(RD_PLANE, (rd_vec3){(right - left) / 2, 1, 5}, (rd_vec3){90, 0, 0},
                    (rd_vec3){(left + right) / 2, 0, 0});
}

static rd_object crate(double x, double z) {
    return shape_at(RD_BOX, (rd_vec3){0.5, 0.5, 0.5}, (rd_vec3){0, 0, 0}, (rd_vec3){x, 0, z});
}

/* Of the last object, from CELL. */
static bool is_kept(const rd_object *objects, size_t count) {
    return sets_of(&(rd_scene){.objects = objects, .object_count = count}, &CELL, 1)[count - 1];
}

START_TEST(only_opaque_drawn_faces_hide) {
    const rd_texture *holed = rd_texture_create(job, &(rd_texture_desc){1, 1, (uint8_t[4]){0}});
    const struct {
        rd_material material;
        bool mirrored, hides;
    } cases[] = {
        {{.opacity = 1}, .hides = true},
        {{.opacity = 0.99F}, .hides = false},
        {{.opacity = 1, .cull = RD_CULL_BACK}, .hides = true},
        {{.opacity = 1, .cull = RD_CULL_FRONT}, .hides = false},
        {{.opacity = 1, .cull = RD_CULL_BACK, .clockwise = true}, .hides = false},
        {{.opacity = 1, .cull = RD_CULL_BACK}, .mirrored = true, .hides = true},
        {{.opacity = 1, .cull = RD_CULL_FRONT}, .mirrored = true, .hides = false},
        {{.opacity = 1, .texture = holed}, .hides = true},
        {{.opacity = 1, .texture = holed, .alpha = RD_ALPHA_MASK}, .hides = false},
        {{.opacity = 1, .texture = holed, .alpha = RD_ALPHA_BLEND}, .hides = false},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        rd_object objects[] = {cases[i].mirrored ? wall(5, -5) : wall(-5, 5), crate(0, -2)};
        objects[0].material = &cases[i].material;
        ck_assert_msg(is_kept(objects, 2) != cases[i].hides, "case %zu", i);
        objects[0].shadow_only = true;
        ck_assert(is_kept(objects, 2));
    }
}
END_TEST

START_TEST(walls_fuse_unless_there_is_a_slit) {
    ck_assert(!is_kept((rd_object[]){wall(-5, 0), wall(0, 5), crate(0, -2)}, 3));
    ck_assert(is_kept((rd_object[]){wall(-5, 0), wall(1e-4, 5), crate(0, -2)}, 3));
    /* One behind the other, overlapping: no straight line gets between them. */
    rd_object staggered[] = {wall(-5, 0.2), wall(-0.2, 5), crate(0, -2)};
    staggered[1].transform.m[2][3] = -0.1;
    ck_assert(!is_kept(staggered, 3));
}
END_TEST

START_TEST(the_edge_of_visibility_is_kept) {
    /* The line from the cell's corner (1, 4) past the wall's end (2, 0) reaches (2.375, -1.5). */
    ck_assert(is_kept((rd_object[]){wall(-5, 2), crate(1.875 - 1e-4, -2)}, 2));
    ck_assert(!is_kept((rd_object[]){wall(-5, 2), crate(1.875 - 0.02, -2)}, 2));
    /* Flat against the far side, it fights the wall for its pixels. */
    ck_assert(is_kept((rd_object[]){wall(-5, 5), crate(0, -0.5)}, 2));
}
END_TEST

START_TEST(points_are_always_kept_and_nothing_never) {
    rd_mesh_desc point = {
        .primitive = RD_POINTS, .vertex_count = _i, .positions = (double[]){0, 0, 0}};
    rd_object objects[] = {wall(-5, 5), crate(0, -2)};
    objects[1].mesh = rd_mesh_create(job, &point);
    ck_assert_int_eq(is_kept(objects, 2), _i);
}
END_TEST

START_TEST(a_curved_shell_hides_its_contents) {
    rd_object objects[] = {
        shape_at(RD_SPHERE, (rd_vec3){2, 3, 2}, (rd_vec3){10, 20, 30}, (rd_vec3){0, 0, -3}),
        crate(0, -3)};
    ck_assert(!is_kept(objects, 2));
}
END_TEST

START_TEST(a_wall_of_many_small_triangles_hides) {
    enum { SIDE = 60 };
    static float corners[SIDE * SIDE * 6][3];
    for (int i = 0; i < SIDE * SIDE * 6; i++) {
        int column = i / 6 % SIDE + "011010"[i % 6] - '0';
        int row = i / 6 / SIDE + "001011"[i % 6] - '0';
        corners[i][0] = (float)column / 6 - 5;
        corners[i][1] = (float)row / 6 - 5;
        corners[i][2] = corners[i][0] * 0.13F + corners[i][1] * 0.07F;
    }
    rd_mesh_desc desc = {.vertex_count = SIDE * SIDE * 6, .float_positions = *corners};
    rd_object objects[] = {{rd_mesh_create(job, &desc), &PLAIN, rd_transform_identity(), .id = 1},
                           crate(0, -2)};
    ck_assert(!is_kept(objects, 2));
}
END_TEST

START_TEST(size_and_place_do_not_matter) {
    static const double cases[][2] = {{1e-6, 0}, {1e100, 0}, {1e-100, 0}, {1, 1e6}};
    double size = cases[_i][0];
    rd_transform move = rd_transform_place((rd_vec3){size, size, size}, (rd_vec3){0, 0, 0},
                                           (rd_vec3){cases[_i][1], 0, cases[_i][1]});
    rd_object objects[] = {wall(-5, 5), crate(0, -2), crate(20, -2), crate(0, -1e12)};
    for (int i = 0; i < 4; i++) {
        objects[i].transform = rd_transform_multiply(&move, &objects[i].transform);
    }
    rd_vec3 corner = transform_point(&move, CELL.min);
    rd_box cells[] = {{corner, transform_point(&move, CELL.max)},
                      {corner, corner},
                      {{-1e308, -1e308, -1e308}, {1e308, 1e308, 1e308}}};
    for (int i = 0; i < 3; i++) {
        bool *visible = sets_of(&(rd_scene){.objects = objects, .object_count = 4}, &cells[i], 1);
        ck_assert(visible[0] && visible[1] == (i == 2) && visible[2]);
    }
}
END_TEST

static rd_vec3 random_in(uint64_t *seed, rd_box box) {
    rd_vec3 at = {.x = random_between(seed, box.min.x, box.max.x)};
    at.y = random_between(seed, box.min.y, box.max.y);
    at.z = random_between(seed, box.min.z, box.max.z);
    return at;
}

/* Whether the segment crosses a face of the object that is drawn from that side. */
static bool crosses(const rd_object *object, rd_vec3 from, rd_vec3 to) {
    for (size_t i = 0; i < object->mesh->info.primitive_count; i++) {
        rd_vec3 at[3];
        for (int corner = 0; corner < 3; corner++) {
            rd_vec3 position = object->mesh->positions[object->mesh->corners[i][corner]];
            at[corner] = vec3_sub(transform_point(&object->transform, position), from);
        }
        rd_vec3 ray = vec3_sub(to, from);
        double a = vec3_dot(ray, vec3_cross(at[1], at[2]));
        double b = vec3_dot(ray, vec3_cross(at[2], at[0]));
        double c = vec3_dot(ray, vec3_cross(at[0], at[1]));
        double t = vec3_dot(at[0], vec3_cross(at[1], at[2])) / (a + b + c);
        if (a * b >= 0 && b * c >= 0 && a * c >= 0 && t > 0 && t < 1 &&
            (object->material->cull == RD_CULL_NONE || a + b + c < 0)) {
            return true;
        }
    }
    return false;
}

START_TEST(no_ray_reaches_what_is_dropped) {
    enum { SCREENS = 30, COUNT = 90 };
    static const rd_material one_sided = {.opacity = 1, .cull = RD_CULL_BACK};
    static const rd_box room = {{-8, -8, -8}, {8, 8, 8}};
    uint64_t seed = (uint64_t)_i;
    rd_object objects[COUNT];
    for (int i = 0; i < COUNT; i++) {
        rd_vec3 scale = random_in(&seed, (rd_box){{2, 0.1, 2}, {6, 0.3, 6}});
        rd_vec3 turn = random_in(&seed, (rd_box){{0, 0, 0}, {360, 360, 360}});
        objects[i] = shape_at(i % 3 ? RD_PLANE : RD_BOX, vec3_scale(scale, i < SCREENS ? 1 : 0.05),
                              turn, random_in(&seed, room));
        objects[i].material = i % 4 ? &PLAIN : &one_sided;
    }
    rd_box cell = {{-1, -0.5, -1}, {1, 0.5, 1}};
    bool *visible = sets_of(&(rd_scene){.objects = objects, .object_count = COUNT}, &cell, 1);
    int dropped = 0;
    int leaks = 0;
    for (int i = 0; i < COUNT; i++) {
        dropped += !visible[i];
        for (int ray = 0; !visible[i] && ray < 200; ray++) {
            rd_vec3 eye =
                random_in(&seed, (rd_box){vec3_scale(cell.min, 2), vec3_scale(cell.max, 2)});
            eye = vec3_scale(vec3_max(cell.min, vec3_min(eye, cell.max)), 0.999);
            rd_vec3 at = transform_point(&objects[i].transform,
                                         random_in(&seed, objects[i].mesh->info.bounds));
            int other = 0;
            while (other < COUNT && (other == i || !crosses(&objects[other], eye, at))) {
                other++;
            }
            leaks += other == COUNT;
        }
    }
    ck_assert_int_eq(leaks, 0);
    ck_assert_int_gt(dropped, 0);
}
END_TEST

static const maze_desc MAZES[] = {
    {.furniture = 6},
    {.seed = 1, .side = 7, .thin_walls = true, .extra_doors = 0.1},
    {.seed = 2, .side = 7, .open = true, .cull = RD_CULL_BACK},
    {.seed = 3, .side = 7, .thin_walls = true, .open = true, .one_mesh = true},
    {.seed = 4, .side = 7, .furniture = 3, .one_mesh = true, .rotate = {20, 33, 50}},
};

START_TEST(a_maze_drops_most_and_shows_none_of_it) {
    enum { WIDTH = 48, HEIGHT = 36 };
    maze_desc desc = MAZES[_i];
    desc.furnishing = rd_mesh_create_shape(job, RD_CYLINDER, 40);
    maze rooms = maze_create(job, &desc);
    size_t count = rooms.scene.object_count;
    bool *visible = sets_of(&rooms.scene, rooms.cells, rooms.cell_count);
    size_t kept = 0;
    for (size_t i = 0; i < rooms.cell_count * count; i++) {
        kept += visible[i];
    }
    ck_assert_uint_lt(kept, rooms.cell_count * count / 5);

    uint64_t seed = 1;
    size_t drawn = 0;
    size_t wrong = 0;
    for (size_t i = 0; i < (_i == 0 ? 1000 : 100); i++) {
        size_t cell = i % rooms.cell_count;
        uint32_t ids[WIDTH * HEIGHT];
        rd_view view = {&rooms.scene, maze_camera(&rooms.cells[cell], &seed, WIDTH, HEIGHT), WIDTH,
                        HEIGHT, .pixels[RD_ID] = ids};
        ck_assert(rd_render(job, &view, 1));
        for (int pixel = 0; pixel < WIDTH * HEIGHT; pixel++) {
            drawn += ids[pixel] != 0;
            wrong += ids[pixel] != 0 && !visible[cell * count + ids[pixel] - 1];
        }
    }
    ck_assert_uint_gt(drawn, 20 * WIDTH * HEIGHT);
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(threads_and_failures_change_no_set) {
    maze rooms = maze_create(job, &(maze_desc){.side = 3, .furniture = 2, .thin_walls = true});
    size_t count = 9 * rooms.scene.object_count;
    bool *expected = sets_of(&rooms.scene, rooms.cells, 9);
    bool *visible = rd_alloc(job, count);
    int left = 0;
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.should_fail = fails_at_zero, .context = &left});
    for (int failing = 1; left <= 0; failing++) {
        left = 0;
        rd_job *frail = rd_job_create(&(rd_job_desc){.budget = budget});
        left = failing;
        bool done = rd_potentially_visible(frail, &rooms.scene, rooms.cells, 9, visible);
        ck_assert(done == (left > 0) && done == (rd_job_status(frail) == RD_OK));
        rd_job_destroy(frail);
    }
    rd_budget_destroy(budget);

    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 3});
    for (int late = 0; late < 2; late++) {
        rd_job *own = rd_job_create(&(rd_job_desc){pool, rd_job_budget(job), late * 1e-6});
        memset(visible, 1, count);
        ck_assert(rd_potentially_visible(own, &rooms.scene, rooms.cells, 9, visible) == !late);
        ck_assert(late ? rd_job_status(own) == RD_TIMED_OUT : !memcmp(visible, expected, count));
        rd_job_destroy(own);
    }
    rd_pool_destroy(pool);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, only_opaque_drawn_faces_hide);
    tcase_add_test(tests, walls_fuse_unless_there_is_a_slit);
    tcase_add_test(tests, the_edge_of_visibility_is_kept);
    tcase_add_loop_test(tests, points_are_always_kept_and_nothing_never, 0, 2);
    tcase_add_test(tests, a_curved_shell_hides_its_contents);
    tcase_add_test(tests, a_wall_of_many_small_triangles_hides);
    tcase_add_loop_test(tests, size_and_place_do_not_matter, 0, 4);
    tcase_add_loop_test(tests, no_ray_reaches_what_is_dropped, 0, 6);
    tcase_add_loop_test(tests, a_maze_drops_most_and_shows_none_of_it, 0,
                        sizeof MAZES / sizeof *MAZES);
    tcase_add_test(tests, threads_and_failures_change_no_set);
}
