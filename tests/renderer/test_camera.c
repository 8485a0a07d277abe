#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

static double distance(rd_vec3 a, rd_vec3 b) {
    return vec3_length(vec3_sub(a, b));
}

static rd_vec3 random_vector(uint64_t *seed, double low, double high) {
    double x = random_between(seed, low, high);
    double y = random_between(seed, low, high);
    return (rd_vec3){x, y, random_between(seed, low, high)};
}

/* The box of every vertex's picture: x and y as shares of the frame, and z its depth. */
static rd_box project(const rd_fit_desc *desc, rd_fit fit) {
    rd_pose pose = desc->pose ? *desc->pose : rd_pose_look_at(fit.position, fit.target, fit.up);
    rd_lens lens = desc->lens.fy != 0
                       ? desc->lens
                       : rd_lens_orthographic(desc->width, desc->height, fit.view_height);
    rd_box box = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
    for (size_t frame = 0; frame < desc->scene_count; frame++) {
        for (size_t i = 0; i < desc->scenes[frame].object_count; i++) {
            const rd_object *object = &desc->scenes[frame].objects[i];
            for (size_t j = 0; j < object->mesh->info.vertex_count; j++) {
                rd_vec3 at = transform_point(&object->transform, object->mesh->positions[j]);
                at = vec3_sub(at, pose.eye);
                double z = vec3_dot(at, pose.forward);
                double x = vec3_dot(at, pose.right) / (lens.orthographic ? 1 : z);
                double y = vec3_dot(at, pose.down) / (lens.orthographic ? 1 : z);
                double radial = 1 + lens.distortion[0] * (x * x + y * y);
                at = (rd_vec3){((lens.fx * x + lens.skew * y) * radial + lens.cx + 0.5) /
                                   desc->width,
                               (lens.fy * y * radial + lens.cy + 0.5) / desc->height, z};
                box = (rd_box){vec3_min(box.min, at), vec3_max(box.max, at)};
            }
        }
    }
    return box;
}

static double least_margin(rd_box box) {
    return lesser(lesser(box.min.x, box.min.y), 1 - greater(box.max.x, box.max.y));
}

static rd_fit fitted(const rd_fit_desc *desc) {
    rd_fit fit;
    ck_assert(rd_camera_fit(job, desc, &fit));
    return fit;
}

static rd_fit_desc random_fit(uint64_t *seed, int trial) {
    static const double sizes[] = {1, 1e-6, 1e150, 1e-150, 1};
    double size = sizes[trial % 5];
    rd_scene *scenes = rd_alloc_zeroed(job, 2, sizeof *scenes);
    rd_object *objects = rd_alloc_zeroed(job, 6, sizeof *objects);
    for (int i = 0; i < 6; i++) {
        objects[i].mesh = rd_mesh_create_shape(job, (rd_shape)random_below(seed, 6), 12);
        rd_vec3 scale = random_vector(seed, 0.1 * size, 2 * size);
        rd_vec3 turn = random_vector(seed, 0, 360);
        rd_vec3 place = random_vector(seed, -3 * size, 3 * size);
        place.x += trial % 5 == 4 ? 1e9 : 0;
        objects[i].transform = rd_transform_place(scale, turn, place);
    }
    scenes[0] = (rd_scene){.objects = objects, .object_count = 1 + random_below(seed, 3)};
    scenes[1] = (rd_scene){.objects = objects + 3, .object_count = 3};
    rd_fit_desc desc = {.scenes = scenes, .scene_count = 1 + trial % 2, .z_up = trial % 3 == 0};
    desc.width = 50 + random_below(seed, 1000);
    desc.height = 50 + random_below(seed, 1000);
    desc.azimuth = random_between(seed, -400, 400);
    desc.elevation = trial % 7 < 2 ? 90 - 180 * (trial % 7) : random_between(seed, -90, 90);
    desc.lens = rd_lens_perspective(desc.width, desc.height, random_between(seed, 5, 50));
    if (trial % 4 == 1) {
        desc.lens.cx *= random_between(seed, 0.5, 1.5);
        desc.lens.cy *= random_between(seed, 0.5, 1.5);
        desc.lens.fx *= 1.3;
        desc.lens.skew = desc.lens.fx / 10;
    } else if (trial % 4 == 2) {
        desc.lens = (rd_lens){.orthographic = true};
    }
    return desc;
}

START_TEST(look_at_gives_opencv_axes) {
    rd_pose pose = rd_pose_look_at((rd_vec3){0, 0, 5}, (rd_vec3){0, 0, 0}, (rd_vec3){0, 3, 1});
    ck_assert(pose.right.x == 1 && pose.down.y == -1 && pose.forward.z == -1 && pose.eye.z == 5);
    pose = rd_pose_look_at((rd_vec3){0, 1e308, 0}, (rd_vec3){0, -1e308, 0}, (rd_vec3){0, 1, 0});
    ck_assert(pose.right.x == 1 && pose.down.z == 1 && pose.forward.y == -1);
    pose = rd_pose_look_at((rd_vec3){0, 0, 1}, (rd_vec3){0, 0, 0}, (rd_vec3){0, 0, 1});
    ck_assert(pose.right.x == 1 && pose.down.y == -1);
    pose = rd_pose_look_at((rd_vec3){1, 0, 0}, (rd_vec3){0, 0, 0}, (rd_vec3){1, 0, 0});
    ck_assert(distance(vec3_cross(pose.right, pose.down), (rd_vec3){-1, 0, 0}) == 0);
}
END_TEST

START_TEST(lenses_are_centred_between_pixels) {
    rd_lens lens = rd_lens_perspective(640, 480, 90);
    ck_assert(fabs(lens.fy - 240) < 1e-12 && lens.fx == lens.fy);
    ck_assert(lens.cx == 319.5 && lens.cy == 239.5 && !lens.orthographic);
    lens = rd_lens_orthographic(640, 480, 4);
    ck_assert(lens.orthographic && lens.fx == 120 && lens.fy == 120);
}
END_TEST

START_TEST(a_fit_is_centred_and_tight) {
    uint64_t seed = 1;
    for (int trial = 0; trial < 420; trial++) {
        rd_fit_desc desc = random_fit(&seed, trial);
        rd_box box = project(&desc, fitted(&desc));
        ck_assert_double_gt(box.min.z, 0);
        ck_assert_double_eq_tol(box.min.x + box.max.x, 1, 1e-3);
        ck_assert_double_eq_tol(box.min.y + box.max.y, 1, 1e-3);
        ck_assert_double_eq_tol(least_margin(box), 0.05, 1e-3);
    }
}
END_TEST

START_TEST(a_turntable_keeps_its_target_and_distance) {
    uint64_t seed = 2;
    for (int trial = 0; trial < 140; trial++) {
        rd_fit_desc desc = random_fit(&seed, trial);
        desc.turntable = 8;
        rd_fit fits[8];
        ck_assert(rd_camera_fit(job, &desc, fits));
        double radius = distance(fits[0].position, fits[0].target);
        double margin = 1;
        for (int i = 0; i < 8; i++) {
            rd_box box = project(&desc, fits[i]);
            margin = lesser(margin, box.min.z > 0 ? least_margin(box) : -1);
            ck_assert(desc.lens.skew != 0 || distance(fits[i].target, fits[0].target) == 0);
            ck_assert(fabs(distance(fits[i].position, fits[i].target) / radius - 1) < 1e-6);
            ck_assert(fits[i].view_height == fits[0].view_height);
        }
        ck_assert_double_eq_tol(margin, 0.05, 1e-3);
    }
}
END_TEST

START_TEST(a_kept_pose_fits_its_height) {
    uint64_t seed = 3;
    rd_fit_desc desc = random_fit(&seed, 10);
    rd_pose pose = rd_pose_look_at((rd_vec3){9, 20, 5}, (rd_vec3){1, 2, 0}, (rd_vec3){0, 1, 0});
    desc.pose = &pose;
    ck_assert_double_eq_tol(least_margin(project(&desc, fitted(&desc))), 0.05, 1e-4);
}
END_TEST

static rd_fit_desc lone_fit(const rd_mesh *mesh) {
    static rd_object object;
    static rd_scene scene = {.objects = &object, .object_count = 1};
    object = (rd_object){.mesh = mesh, .transform = rd_transform_identity()};
    return (rd_fit_desc){&scene, 1, 100, 100, .lens = rd_lens_perspective(100, 100, 90)};
}

START_TEST(azimuth_grows_towards_x) {
    rd_fit_desc desc = lone_fit(rd_mesh_create_shape(job, RD_BOX, 3));
    double back = 1 + 1 / 0.9; /* the front face spans 0.9 of a right angle's frame */
    ck_assert(distance(fitted(&desc).position, (rd_vec3){0, 0, back}) < 1e-6);
    desc.z_up = true;
    ck_assert(distance(fitted(&desc).position, (rd_vec3){0, -back, 0}) < 1e-6);
    desc.azimuth = 90;
    ck_assert(distance(fitted(&desc).position, (rd_vec3){back, 0, 0}) < 1e-6);
    desc.elevation = 90;
    ck_assert(distance(fitted(&desc).position, (rd_vec3){0, 0, back}) < 1e-6);
}
END_TEST

START_TEST(zoom_magnifies_and_stays_outside) {
    rd_fit_desc desc = lone_fit(rd_mesh_create_shape(job, RD_SPHERE, 16));
    double width = 0;
    for (int step = -2; step < 12; step++) {
        desc.zoom = ldexp(1, step);
        rd_box box = project(&desc, fitted(&desc));
        ck_assert(box.min.z > 0 && box.max.x - box.min.x > width);
        width = box.max.x - box.min.x;
    }
    desc = lone_fit(rd_mesh_create_shape(job, RD_PLANE, 3));
    desc.elevation = 90;
    desc.zoom = 3;
    ck_assert_double_eq_tol(project(&desc, fitted(&desc)).max.x, 0.5 + 3 * 0.45, 1e-6);
    desc.lens = (rd_lens){.orthographic = true};
    ck_assert_double_eq_tol(fitted(&desc).view_height, 2 / 0.9 / 3, 1e-6);
}
END_TEST

START_TEST(zoom_is_how_many_times_as_large_the_model_looks) {
    rd_fit_desc desc = lone_fit(rd_mesh_create_shape(job, (rd_shape)_i, 16));
    desc.lens = rd_lens_perspective(desc.width, desc.height, 40);
    desc.azimuth = 30;
    desc.elevation = 20;
    for (int step = -2; step < 2; step++) {
        desc.zoom = ldexp(1, step);
        desc.turntable = 0;
        rd_box box = project(&desc, fitted(&desc));
        double size = greater(box.max.x - box.min.x, box.max.y - box.min.y);
        ck_assert_double_eq_tol(size / desc.zoom, 0.9, 0.045);

        rd_fit fits[5];
        desc.turntable = 5;
        ck_assert(rd_camera_fit(job, &desc, fits));
        double margin = 1;
        for (int i = 0; i < 5; i++) {
            margin = lesser(margin, least_margin(project(&desc, fits[i])));
        }
        ck_assert_double_eq_tol(0.5 - margin, 0.45 * desc.zoom, 1e-6);
    }
}
END_TEST

START_TEST(a_point_or_nothing_is_a_ball_of_radius_one) {
    rd_mesh_desc point = {
        .primitive = RD_POINTS, .vertex_count = _i, .positions = (double[]){5, 6, 7}};
    rd_fit_desc desc = lone_fit(rd_mesh_create(job, &point));
    rd_fit fit = fitted(&desc);
    ck_assert(distance(fit.target, vec3_scale((rd_vec3){5, 6, 7}, _i)) < 1e-9);
    ck_assert_double_eq_tol(distance(fit.position, fit.target), 1 / sin(atan(0.9)), 1e-9);
}
END_TEST

START_TEST(a_line_seen_from_its_end_is_in_front) {
    rd_mesh_desc line = {
        .primitive = RD_LINES, .vertex_count = 2, .positions = (double[]){0, 0, 0, 0, 0, 4}};
    rd_fit_desc desc = lone_fit(rd_mesh_create(job, &line));
    desc.lens = _i ? (rd_lens){.orthographic = true} : desc.lens;
    rd_box box = project(&desc, fitted(&desc));
    ck_assert(box.min.z > 0 && box.min.x == 0.5 && box.max.y == 0.5);
}
END_TEST

START_TEST(pincushion_distortion_stays_in_the_frame) {
    rd_fit_desc desc = lone_fit(rd_mesh_create_shape(job, RD_BOX, 3));
    desc.lens.distortion[0] = 0.3;
    ck_assert_double_eq_tol(least_margin(project(&desc, fitted(&desc))), 0.05, 0.01);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, look_at_gives_opencv_axes);
    tcase_add_test(tests, lenses_are_centred_between_pixels);
    tcase_add_test(tests, a_fit_is_centred_and_tight);
    tcase_add_test(tests, a_turntable_keeps_its_target_and_distance);
    tcase_add_test(tests, a_kept_pose_fits_its_height);
    tcase_add_test(tests, azimuth_grows_towards_x);
    tcase_add_test(tests, zoom_magnifies_and_stays_outside);
    tcase_add_loop_test(tests, zoom_is_how_many_times_as_large_the_model_looks, 0, 6);
    tcase_add_loop_test(tests, a_point_or_nothing_is_a_ball_of_radius_one, 0, 2);
    tcase_add_loop_test(tests, a_line_seen_from_its_end_is_in_front, 0, 2);
    tcase_add_test(tests, pincushion_distortion_stays_in_the_frame);
}
