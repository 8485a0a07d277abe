/* What a scene is read as. Expected places are worked from the geometry. */
#include "protocol/scene/plan.h"
#include "tests/support/job_fixture.h"
#include "tests/support/request_fixture.h"
#include "tests/support/suite.h"

#include <math.h>

#define TRIANGLE "'positions': [0,0,0, 1,0,0, 0,1,0]"

static test_request request;
static plan planned;
static asset upload;

static const asset *find_upload(void *context, const char *id, problem *problem) {
    (void)context, (void)id, (void)problem;
    return &upload;
}

static const rd_object *read_scene(const char *body, const char *query) {
    exchange *exchange = make_request(&request, job, body, query);
    exchange->host.find_asset = find_upload;
    ck_assert_msg(plan_read(exchange, &planned), "%s", exchange->problem.detail);
    return planned.views->scene->objects;
}

static void expect_vector(rd_vec3 found, double x, double y, double z) {
    ck_assert_msg(fabs(found.x - x) + fabs(found.y - y) + fabs(found.z - z) < 1e-9,
                  "(%.12g, %.12g, %.12g), not (%g, %g, %g)", found.x, found.y, found.z, x, y, z);
}

static rd_vec3 placed(const rd_object *object, double x, double y, double z) {
    return rd_transform_point(&object->transform, (rd_vec3){x, y, z});
}

static void expect_color(rd_color color, float r, float g, float b) {
    expect_vector((rd_vec3){color.r, color.g, color.b}, r, g, b);
}

START_TEST(placements_compose_and_ids_are_inherited) {
    const rd_object *objects = read_scene(
        "{'objects': [{}, {'scale': 2, 'rotate': [90, 0, 90], 'translate': [10, 0, 0], 'children': "
        "["
        "  {'shape': 'box', 'matrix': [[1,0,0,0], [0,1,0,1], [0,0,1,0], [0,0,0,1]]},"
        "  {'id': 4294967295, 'children': [{'shape': 'box'}]}]}, {'shape': 'box', 'segments': 5}]}",
        NULL);
    ck_assert_uint_eq(planned.views->scene->object_count, 3);
    expect_vector(placed(&objects[0], 0, 0, 0), 10, 0, 2);
    expect_vector(placed(&objects[1], 1, 0, 0), 10, 2, 0);
    ck_assert_uint_eq(objects[0].id, 2);
    ck_assert_uint_eq(objects[1].id, UINT32_MAX);
    ck_assert_uint_eq(objects[2].id, 3);
    ck_assert_ptr_eq(objects[0].mesh, objects[1].mesh);
    ck_assert_uint_eq(planned.triangles, 36);
}
END_TEST

START_TEST(materials_are_inherited_field_by_field) {
    const rd_object *objects = read_scene(
        "{'material': {'shininess': 7}, 'materials': {'name': {'diffuse': '#f00'}, 'Name': "
        "{'cull': 'back'}},"
        " 'objects': [{'shape': 'box'}, {'mesh': {" TRIANGLE ", 'colors': [1,0,0, 0,1,0, 0,0,1]}},"
        "  {'material': 'name', 'children': [{'shape': 'box', 'material': 'Name'},"
        "    {'shape': 'box', 'material': {'ambient': [0, 0, 1], 'front_face': 'cw'}}]}]}",
        NULL);
    expect_color(objects[0].material->diffuse, 0.8F, 0.8F, 0.8F);
    expect_color(objects[1].material->ambient, 1, 1, 1);
    expect_color(objects[2].material->ambient, 1, 0, 0);
    expect_color(objects[3].material->diffuse, 1, 0, 0);
    expect_color(objects[3].material->ambient, 0, 0, 1);
    ck_assert_int_eq(objects[2].material->cull, RD_CULL_BACK);
    ck_assert_int_eq(objects[3].material->cull, RD_CULL_NONE);
    ck_assert(objects[3].material->clockwise);
    ck_assert_float_eq(objects[3].material->shininess, 7);
}
END_TEST

START_TEST(a_model_keeps_what_the_scene_does_not_set) {
    rd_material own = rd_material_default();
    own.diffuse = (rd_color){0, 1, 0, true};
    own.shininess = 99;
    const rd_mesh *box = rd_mesh_create_shape(job, RD_BOX, 3);
    model_part parts[] = {{box, &own, rd_transform_identity()},
                          {box, NULL, rd_transform_identity()}};
    parts[1].transform.m[0][3] = 5;
    upload = (asset){
        .model = &(model){
            .format = "stl", .parts = parts, .part_count = 2, .z_up = true, .warnings = "no map"}};
    const rd_object *objects =
        read_scene("{'objects': [{'asset': 'a', 'scale': 2}]}", "material.shininess=3");
    ck_assert(objects[0].material->diffuse.linear);
    ck_assert_float_eq(objects[0].material->shininess, 3);
    expect_color(objects[1].material->diffuse, 0.8F, 0.8F, 0.8F);
    expect_vector(placed(&objects[1], 0, 0, 0), 10, 0, 0);
    ck_assert_uint_eq(objects[1].first_triangle, 12);
    ck_assert(objects[0].material->specular.r == 0 && objects[1].material->specular.r > 0);
    ck_assert(planned.views->scene->z_up);
    ck_assert_str_eq(request.exchange.warnings.text, "no map");

    objects = read_scene("{'objects': [{'asset': 'a'}, {'asset': 'a'}]}",
                         "material.diffuse=1,0,0&lights=");
    expect_color(objects[1].material->specular, 0, 0, 0);
    ck_assert(!objects[0].material->diffuse.linear);
    expect_color(objects[0].material->ambient, 1, 0, 0);
    ck_assert_float_eq(objects[0].material->shininess, 99);
    ck_assert_uint_eq(objects[2].first_triangle, 0);
    ck_assert(!planned.views->scene->z_up);
}
END_TEST

START_TEST(a_texture_whitens_and_its_alpha_counts) {
    const uint8_t texel[] = {9, 9, 9, _i ? 128 : 255};
    upload = (asset){.texture = rd_texture_create(job, &(rd_texture_desc){1, 1, texel})};
    const rd_object *objects =
        read_scene("{'material': {'texture': {'asset': 'a'}, 'panorama': {'asset': 'a'}}, "
                   "'objects': [{'shape': 'box'},"
                   " {'shape': 'box', 'material': {'sphere_map': {'asset': 'a'}}}]}",
                   NULL);
    expect_color(objects[0].material->diffuse, 1, 1, 1);
    ck_assert_ptr_eq(objects[0].material->texture, upload.texture);
    ck_assert_int_eq(objects[0].material->alpha, _i ? RD_ALPHA_BLEND : RD_ALPHA_IGNORE);
    ck_assert_int_eq(objects[0].material->mapping, RD_PANORAMA);
    ck_assert_int_eq(objects[1].material->mapping, RD_SPHERE_MAP);
}
END_TEST

START_TEST(the_query_wins) {
    read_scene(
        "{'Width': 64, 'height': 48, 'camera': {'position': [0, 0, 5], 'fov': 90}, 'samples': 1,"
        " 'lights': [{'type': 'ambient'}], 'objects': [{'shape': 'box'}]}",
        "width=32&camera.azimuth=90&camera.elevation=0&output=depth, id&lights.0.intensity=0.5&"
        "lights.1={'type': 'point', 'position': [1, 2, 3]}&samples=null&_=1");
    const rd_view *view = planned.views;
    ck_assert_uint_eq(view->width, 32);
    ck_assert_uint_eq(view->height, 48);
    ck_assert_uint_eq(view->samples, 4);
    expect_vector(view->camera.pose.forward, -1, 0, 0);
    ck_assert_double_eq_tol(view->camera.lens.fy, 24, 1e-9);
    ck_assert(!planned.outputs.wanted[RD_COLOR] && planned.outputs.wanted[RD_ID]);
    ck_assert_double_eq(view->scene->lights[0].intensity, 0.5);
    expect_vector(view->scene->lights[1].position, 1, 2, 3);
}
END_TEST

START_TEST(a_rounded_calibration_is_made_rigid) {
    read_scene(
        "{'width': 64, 'height': 48, 'objects': [], 'camera': {"
        "'intrinsics': [[50, 0.5, 31], [0, 51, 23], [0, 0, 1]], 'distortion': [[0.1, 0, 0, 0.2]],"
        "'extrinsics': [[0.707, -0.707, 0, 0], [0.707, 0.707, 0, -1414], [0, 0, 1, 3]]}}",
        NULL);
    const rd_camera *camera = &planned.views->camera;
    expect_vector(camera->pose.right, sqrt(0.5), -sqrt(0.5), 0);
    expect_vector(camera->pose.eye, 1000, 1000, -3);
    expect_vector((rd_vec3){camera->lens.fx, camera->lens.fy, camera->lens.skew}, 50, 51, 0.5);
    expect_vector((rd_vec3){camera->lens.cx, camera->lens.cy, camera->lens.distortion[3]}, 31, 23,
                  0.2);
    ck_assert_ptr_null(planned.camera_json);
}
END_TEST

START_TEST(a_thrown_object_is_where_the_formula_says) {
    const rd_object *objects = read_scene(
        "{'time': 2, 'objects': [{'shape': 'box', 'translate': [1, 0, 0], 'motion': {'velocity': "
        "[3, 10, 0],"
        " 'acceleration': [0, -9.8, 0], 'force': [0, 0, 6], 'mass': 4, 'spin': [0, 45, 0]}},"
        " {'shape': 'box', 'matrix': [[2,0,0,5], [0,1,0,0], [0,0,1,0], [0,0,0,1]], 'motion': "
        "{'spin': [0, 0, 45]}}]}",
        NULL);
    expect_vector(placed(&objects[0], 0, 0, 0), 7, 20 - 19.6, 3);
    expect_vector(placed(&objects[0], 0, 0, 1), 8, 20 - 19.6, 3);
    expect_vector(placed(&objects[1], 1, 0, 0), 5, 2, 0);
}
END_TEST

START_TEST(keyframes_are_mixed_and_held_at_the_ends) {
    read_scene("{'frames': {'count': 9, 'fps': 2}, 'objects': [{'shape': 'box', 'scale': 2, "
               "'motion': {'keyframes':"
               " [{'time': 1}, {'time': 3, 'translate': [8, 0, 0], 'rotate': [0, 0, 360]}]}}]}",
               NULL);
    static const double expected[9][2] = {{2, 0},  {2, 0},  {2, 0},  {2, 2}, {2, 0},
                                          {6, -2}, {10, 0}, {10, 0}, {10, 0}};
    for (int i = 0; i < 9; i++) {
        expect_vector(placed(planned.views[i].scene->objects, 1, 0, 0), expected[i][0],
                      expected[i][1], 0);
        ck_assert_mem_eq(&planned.views[i].camera.pose, &planned.views->camera.pose,
                         sizeof(rd_pose));
    }
}
END_TEST

START_TEST(matrix_keyframes_turn_without_shrinking) {
    const rd_object *objects =
        read_scene("{'time': 1, 'objects': [{'shape': 'box', 'motion': {'keyframes': [{'time': 0},"
                   " {'time': 3, 'matrix': [[0,-1,0,0], [4,0,0,0], [0,0,1,6], [0,0,0,1]]}]}}]}",
                   NULL);
    expect_vector(placed(objects, 1, 0, 0), sqrt(3), 1, 2); /* 30 degrees on, and twice as long */
}
END_TEST

START_TEST(an_object_faces_a_later_one_that_moves) {
    const char *scene = "{'time': 1, 'objects': [{'rotate': [0, 90, 0], 'children': [{'shape': "
                        "'box', 'motion': {'face': 7}}]},"
                        " {'id': 7, 'translate': [3, 0, 0], 'motion': {'velocity': [0, 4, 0]}}]}";
    const rd_object *objects = read_scene(scene, NULL);
    expect_vector(placed(objects, 0, 0, 5), 3, 4, 0);
    expect_vector(placed(objects, 0, 5, 0), -4, 3, 0);
    objects = read_scene(scene, "up=z");
    expect_vector(placed(objects, 0, -5, 0), 3, 4, 0);
    expect_vector(placed(objects, 0, 0, 1), 0, 0, 1);
}
END_TEST

START_TEST(a_turntable_circles) {
    read_scene(
        "{'objects': [{'shape': 'box'}], 'turntable': 4, 'camera': {'azimuth': 0, 'elevation': 0}}",
        NULL);
    expect_vector(planned.views[0].camera.pose.forward, 0, 0, -1);
    expect_vector(planned.views[1].camera.pose.forward, -1, 0, 0);
    ck_assert(planned.outputs.encoding.archive);
}
END_TEST

START_TEST(visible_sets_skip_only_what_is_safe) {
    static const struct {
        const char *query;
        bool skips;
    } cases[] = {
        {NULL, true},
        {"camera.near=0.5", true},
        {"camera.near=1.5", false},
        {"camera.position=0,0,7", false},
        {"camera.position=0,0,6", false},
        {"camera.projection=orthographic&camera.view_height=1", true},
        {"camera.projection=orthographic&camera.view_height=3", false},
        {"depth_test=greater", false},
        {"edges.wireframe=true", false},
        {"objects.0.motion.spin=0,1,0", false},
        {"objects.0.id=2", false},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const rd_object *objects = read_scene(
            "{'objects': [{'shape': 'box'}, {'shape': 'box'}], 'camera': {'position': [0, 0, 5]},"
            " 'pvs': {'cells': [{'min': [-1, -1, 4], 'max': [1, 1, 6], 'visible': [9, 2]}]}}",
            cases[i].query);
        ck_assert_msg(objects[0].shadow_only == cases[i].skips, "case %zu", i);
        ck_assert(!objects[1].shadow_only);
    }
}
END_TEST

static bool refuse(void *context, double estimate_ms, problem *problem) {
    *(double *)context = estimate_ms;
    return problem_set(problem, PROBLEM_QUEUE_FULL, "full");
}

START_TEST(a_batch_waits_its_turn_before_cameras_are_fitted) {
    double estimate_ms = 0;
    exchange *exchange =
        make_request(&request, job, "{'width': 4, 'objects': [{'shape': 'box'}]}", "turntable=100");
    exchange->host.admit = refuse;
    exchange->host.context = &estimate_ms;
    ck_assert(!plan_read(exchange, &planned));
    ck_assert_ptr_null(planned.views);
    ck_assert_double_eq_tol(estimate_ms, 12 * 100 * TRIANGLE_NS / 1e6, 1e-12);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, placements_compose_and_ids_are_inherited);
    tcase_add_test(tests, materials_are_inherited_field_by_field);
    tcase_add_test(tests, a_model_keeps_what_the_scene_does_not_set);
    tcase_add_loop_test(tests, a_texture_whitens_and_its_alpha_counts, 0, 2);
    tcase_add_test(tests, the_query_wins);
    tcase_add_test(tests, a_rounded_calibration_is_made_rigid);
    tcase_add_test(tests, a_thrown_object_is_where_the_formula_says);
    tcase_add_test(tests, keyframes_are_mixed_and_held_at_the_ends);
    tcase_add_test(tests, matrix_keyframes_turn_without_shrinking);
    tcase_add_test(tests, an_object_faces_a_later_one_that_moves);
    tcase_add_test(tests, a_turntable_circles);
    tcase_add_test(tests, a_batch_waits_its_turn_before_cameras_are_fitted);
    tcase_add_test(tests, visible_sets_skip_only_what_is_safe);
}
