/* Ray-cast visibility, and the trees behind it. */
#include "renderer/mesh/mesh.h"
#include "renderer/rays/bvh.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static stage *cast_stage(uint32_t width, uint32_t height) {
    stage *set = stage_create(job, width, height);
    set->view.visibility = RD_RAYCAST;
    return set;
}

/* ---- Trees ---- */

typedef enum layout { SCATTERED, HEAPED, DOUBLING, LAYOUT_COUNT } layout;

static bvh_item *make_items(layout kind, size_t count) {
    bvh_item *items = rd_alloc_zeroed(job, count, sizeof *items);
    uint64_t seed = 1;
    for (size_t i = 0; i < count; i++) {
        items[i].number = i;
        for (int axis = 0; axis < 3; axis++) {
            float place = kind == SCATTERED ? (float)random_between(&seed, -1, 1)
                          : kind == HEAPED  ? 0.5F
                                            : ldexpf(1, -(int)random_below(&seed, 120));
            items[i].low[axis] = place;
            items[i].high[axis] = place * (place < 0 ? 0.99F : 1.01F);
        }
    }
    return items;
}

/* Counts how often each item is reached by boxes that all hold it. */
START_TEST(a_tree_holds_each_item_once_and_is_shallow) {
    enum { COUNT = 20000 };
    const bvh_item *items = make_items(_i, COUNT);
    const bvh *tree = bvh_build(job, make_items(_i, COUNT), COUNT);
    struct link {
        uint32_t parent, child, depth;
    } *links = rd_alloc_zeroed(job, tree->node_count, sizeof *links);
    int *seen = rd_alloc_zeroed(job, COUNT, sizeof *seen), outside = 0, too_deep = 0, once = 0;
    for (uint32_t number = 0; number < tree->node_count; number++) {
        const bvh_node *node = &tree->nodes[number];
        for (uint32_t child = 0; node->used >> child; child++) {
            struct link up = {number, child, links[number].depth + 1};
            too_deep += up.depth > BVH_MAX_DEPTH;
            if (!(node->leaves >> child & 1)) {
                links[node->children[child]] = up;
                continue;
            }
            const bvh_item *item = &items[node->children[child]];
            once += ++seen[item->number] == 1 ? 1 : -1;
            for (; up.depth > 0; up = links[up.parent]) {
                for (int axis = 0; axis < 3; axis++) {
                    float centre = tree->nodes[up.parent].centre[axis][up.child];
                    float half = tree->nodes[up.parent].half[axis][up.child] + 2e-7F;
                    outside += item->low[axis] < centre - half || item->high[axis] > centre + half;
                }
            }
        }
    }
    ck_assert_int_eq(once, COUNT);
    ck_assert_int_eq(outside, 0);
    ck_assert_int_eq(too_deep, 0);
}
END_TEST

START_TEST(threads_build_the_same_tree) {
    enum { COUNT = 10000 };
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 5});
    rd_job *shared = rd_job_create(&(rd_job_desc){.pool = pool, .budget = rd_job_budget(job)});
    const bvh *alone = bvh_build(job, make_items(SCATTERED, COUNT), COUNT);
    const bvh *together = bvh_build(shared, make_items(SCATTERED, COUNT), COUNT);
    ck_assert_uint_eq(alone->node_count, together->node_count);
    for (size_t i = 0; i < alone->node_count; i++) {
        ck_assert(!memcmp(alone->nodes[i].children, together->nodes[i].children,
                          sizeof alone->nodes[i].children));
    }
    rd_job_destroy(shared);
    rd_pool_destroy(pool);
}
END_TEST

START_TEST(a_tree_is_kept_with_its_mesh) {
    stage *set = cast_stage(8, 8);
    stage_add_rectangle(set, 0, 0, 8, 8, 3);
    const rd_mesh *mesh = set->objects[0].mesh;
    ck_assert_ptr_null(mesh->bvh);
    stage_draw(set);
    const bvh *tree = mesh->bvh;
    ck_assert_ptr_nonnull(tree);
    ck_assert_float_eq(stage_draw(set).depth[0], 3);
    ck_assert_ptr_eq(mesh->bvh, tree);
    ck_assert_uint_eq(rd_budget_used(rd_job_budget(job)), rd_job_bytes(job));
}
END_TEST

/* ---- Pictures ---- */

/* The z-buffer snaps its corners, so the two may differ at a few samples on edges. */
START_TEST(rays_see_what_the_z_buffer_sees) {
    stage *set = random_scene(job, _i);
    memset(set->view.camera.lens.distortion, 0, sizeof set->view.camera.lens.distortion);
    set->view.depth_test = RD_LESS;
    set->view.depth_bits = 0;
    set->view.visibility = RD_ZBUFFER;
    picture drawn = stage_draw(set);
    set->view.visibility = RD_RAYCAST;
    picture cast = stage_draw(set);
    int surfaces = 0, colors = 0;
    for (int i = 0; i < cast.count; i++) {
        surfaces += cast.id[i] != drawn.id[i] || cast.triangle[i] != drawn.triangle[i] ||
                    fabsf(cast.depth[i] - drawn.depth[i]) > 1e-3F * drawn.depth[i];
        colors += abs(cast.color[i][1] - drawn.color[i][1]) > 2;
    }
    ck_assert_int_le(surfaces, cast.count / 300);
    ck_assert_int_le(colors, cast.count / 100);
    picture plain = stage_draw_with(set, 3, RD_SIMD_BASELINE);
    ck_assert_int_eq(picture_differences(&plain, &cast, 0, 0), 0);
}
END_TEST

/* Every sample is on a corner or an edge of a half-clear sheet: none is missed or blended twice. */
START_TEST(a_shared_edge_or_corner_is_met_once) {
    enum { SIDE = 20 };
    double positions[SIDE * SIDE][3];
    uint32_t indices[(SIDE - 1) * (SIDE - 1) * 6], *next = indices;
    for (uint32_t i = 0; i < SIDE * SIDE; i++) {
        uint32_t column = i % SIDE, row = i / SIDE;
        double z = _i ? 1 + 0.25 * (i % 3) : 1;
        positions[i][0] = (2 * column - (_i ? 17.5 : 1.5)) * z;
        positions[i][1] = (2 * row - (_i ? 17.5 : 1.5)) * z;
        positions[i][2] = z;
        if (column > 0 && row > 0) {
            uint32_t quad[] = {i, i - 1, i - SIDE - 1, i, i - SIDE, i - SIDE - 1};
            next = (uint32_t *)memcpy(next, quad, sizeof quad) + 6;
        }
    }
    stage *set = cast_stage(32, 32);
    if (_i) {
        stage_use_perspective(set, 1);
    }
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = (size_t)SIDE * SIDE,
                                       .positions = positions[0],
                                       .indices = indices,
                                       .index_count = next - indices})
        ->opacity = 0.4F;
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        ck_assert_int_eq(image.color[i][0], 102);
    }
}
END_TEST

START_TEST(edges_follow_the_top_left_rule) {
    stage *set = cast_stage(8, 8);
    stage_add_rectangle(set, 1.5, 2.5, 4.5, 6.5, 1);
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        ck_assert_uint_eq(image.id[i], i % 8 >= 1 && i % 8 < 4 && i / 8 >= 2 && i / 8 < 6);
    }
}
END_TEST

static stage *heap_stage(void) {
    enum { INDICES = 3 * 200000 };
    uint32_t *indices = rd_alloc_array(job, INDICES, sizeof *indices);
    for (int i = 0; i < INDICES; i++) {
        indices[i] = i % 3;
    }
    stage *set = cast_stage(512, 512);
    stage_add_mesh(set, (rd_mesh_desc){.vertex_count = 3,
                                       .positions = (double[]){0, 0, 5, 0, 512, 5, 512, 0, 5},
                                       .indices = indices,
                                       .index_count = INDICES})
        ->shading = RD_PHONG;
    return set;
}

/* Were each copy tested, this would outlast the test's time limit. */
START_TEST(of_a_heap_of_identical_triangles_the_first_shows) {
    stage *set = heap_stage();
    rd_light *light = stage_add_light(set, RD_DIRECTIONAL);
    light->direction = (rd_vec3){0, 0, 1};
    light->shadows = true;
    picture image = stage_draw(set);
    ck_assert_int_eq(image.triangle[100 * 512 + 100], 0);
    ck_assert_int_eq(red_at(&image, 100, 100), 255);
    ck_assert_int_eq(image.triangle[400 * 512 + 400], -1);
}
END_TEST

/* Translucent copies all count, for the eye's rays and for a light's. */
START_TEST(the_deadline_ends_a_walk) {
    stage *set = heap_stage();
    set->materials[0].opacity = 1e-6F;
    if (_i) {
        set->view.visibility = RD_ZBUFFER;
        set->objects[0].shadow_only = true;
        stage_add_rectangle(set, 0, 0, 512, 512, 9)->shading = RD_PHONG;
        stage_add_light(set, RD_AREA)->samples = RD_MAX_AREA_SAMPLES;
        set->lights[0].shadows = true;
    }
    picture_for(job, &set->view);
    rd_job *brief = rd_job_create(&(rd_job_desc){.budget = rd_job_budget(job), .timeout_ms = 60});
    ck_assert(!rd_render(brief, &set->view, 1));
    ck_assert_int_eq(rd_job_status(brief), RD_TIMED_OUT);
    rd_job_destroy(brief);
}
END_TEST

START_TEST(a_huge_floor_has_exact_depth_and_an_exact_edge) {
    stage *set = cast_stage(64, 64);
    stage_use_perspective(set, 32);
    stage_add_triangle(set, (rd_vec3){0.013, 0.01, -1e7}, (rd_vec3){0.013, 0.01, 1e7},
                       (rd_vec3){-1e7, 0.01, 0});
    picture image = stage_draw(set);
    for (int i = 0; i < image.count; i++) {
        int row = i / 64;
        double x = i % 64 - 31.5, y = row - 31.5, depth = y > 0 && x < 1.3 * y ? 0.32 / y : 0;
        ck_assert_double_le(fabs(image.depth[i] - depth), 3e-7 * depth);
    }
}
END_TEST

START_TEST(a_flattened_object_shows_and_one_for_shadows_does_not) {
    stage *set = cast_stage(16, 16);
    stage_add(set, rd_mesh_create_shape(job, RD_BOX, 3));
    set->objects[0].transform =
        rd_transform_place((rd_vec3){4, 4, 0}, (rd_vec3){0}, (rd_vec3){8, 8, 2});
    stage_add_rectangle(set, 0, 0, 16, 16, 1);
    set->objects[1].shadow_only = true;
    picture image = stage_draw(set);
    ck_assert_float_eq(image.depth[8 * 16 + 8], 2);
    ck_assert_uint_eq(image.id[0], 0);
}
END_TEST

START_TEST(each_allocation_may_fail) {
    int countdown = 0, failures = 0;
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.should_fail = fails_at_zero, .context = &countdown});
    for (bool drawn = false; !drawn; failures += !drawn) {
        countdown = 0;
        rd_job *own = rd_job_create(&(rd_job_desc){.budget = budget});
        stage *set = stage_create(own, 16, 16);
        set->view.visibility = RD_RAYCAST;
        stage_add(set, rd_mesh_create_shape(own, RD_SPHERE, 24))->opacity = 0.5F;
        set->objects[0].transform =
            rd_transform_place((rd_vec3){6, 6, 6}, (rd_vec3){0}, (rd_vec3){8, 8, 9});
        picture image = picture_for(own, &set->view);
        countdown = failures + 1;
        drawn = rd_render(own, &set->view, 1);
        ck_assert_int_eq(rd_job_status(own), countdown > 0 ? RD_OK : RD_MEMORY_BUSY);
        ck_assert(!drawn || red_at(&image, 8, 8) == 191);
        rd_job_destroy(own);
        ck_assert_uint_eq(rd_budget_used(budget), 0);
    }
    ck_assert_int_gt(failures, 8);
    rd_budget_destroy(budget);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, a_tree_holds_each_item_once_and_is_shallow, 0, LAYOUT_COUNT);
    tcase_add_test(tests, threads_build_the_same_tree);
    tcase_add_test(tests, a_tree_is_kept_with_its_mesh);
    tcase_add_loop_test(tests, rays_see_what_the_z_buffer_sees, 0, 12);
    tcase_add_loop_test(tests, a_shared_edge_or_corner_is_met_once, 0, 2);
    tcase_add_test(tests, edges_follow_the_top_left_rule);
    tcase_add_test(tests, of_a_heap_of_identical_triangles_the_first_shows);
    tcase_add_loop_test(tests, the_deadline_ends_a_walk, 0, 2);
    tcase_add_test(tests, a_huge_floor_has_exact_depth_and_an_exact_edge);
    tcase_add_test(tests, a_flattened_object_shows_and_one_for_shadows_does_not);
    tcase_add_test(tests, each_allocation_may_fail);
}
