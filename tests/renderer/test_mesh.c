#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

#define CREATE(...) checked(rd_mesh_create(job, &(rd_mesh_desc){__VA_ARGS__}))

static rd_vec3 vector(const float from[3]) {
    return (rd_vec3){from[0], from[1], from[2]};
}

static double distance(rd_vec3 a, rd_vec3 b) {
    return vec3_length(vec3_sub(a, b));
}

static rd_vec3 corner_at(const rd_mesh *mesh, size_t index, int corner) {
    return mesh->positions[mesh->corners[index][corner]];
}

static rd_vec3 normal_at(const rd_mesh *mesh, size_t index, int corner) {
    return vector(mesh->vertices[mesh->corners[index][corner]].normal);
}

/* Twice the area, along the normal. */
static rd_vec3 cross_at(const rd_mesh *mesh, size_t index) {
    rd_vec3 a = corner_at(mesh, index, 0);
    return vec3_cross(vec3_sub(corner_at(mesh, index, 1), a),
                      vec3_sub(corner_at(mesh, index, 2), a));
}

static bool lane_is_bounded(const rd_mesh *mesh, size_t index) {
    const cluster *bounds = &mesh->clusters[index / PACKET_SIZE / CLUSTER_PACKETS];
    size_t slot = index / PACKET_SIZE % CLUSTER_PACKETS;
    rd_vec3 centre = {bounds->centre[0][slot], bounds->centre[1][slot], bounds->centre[2][slot]};
    rd_vec3 axis = {bounds->axis[0][slot], bounds->axis[1][slot], bounds->axis[2][slot]};
    rd_vec3 at[3];
    bool good = true;
    for (int corner = 0; corner < 3; corner++) {
        const float(*lanes)[PACKET_SIZE] = mesh->packets[index / PACKET_SIZE].corners[corner];
        size_t lane = index % PACKET_SIZE;
        at[corner] = (rd_vec3){lanes[0][lane], lanes[1][lane], lanes[2][lane]};
        rd_vec3 exact =
            vec3_scale(vec3_sub(corner_at(mesh, index, corner), mesh->centre), 1 / mesh->scale);
        rd_vec3 stored = vector(mesh->vertices[mesh->corners[index][corner]].position);
        good = good && distance(at[corner], stored) == 0 && distance(stored, exact) < 1e-7 &&
               vec3_extent(stored) <= 1 && distance(stored, centre) <= bounds->radius[slot];
    }
    rd_vec3 normal = vec3_unit(vec3_cross(vec3_sub(at[1], at[0]), vec3_sub(at[2], at[0])));
    return good && (bounds->cone_sine[slot] == 2 ||
                    (mesh->info.primitive == RD_TRIANGLES && vec3_dot(normal, axis) >= 0 &&
                     vec3_length(vec3_cross(normal, axis)) <= bounds->cone_sine[slot]));
}

/* Holds a mesh to all that mesh.h promises. */
static const rd_mesh *checked(const rd_mesh *mesh) {
    ck_assert_ptr_nonnull(mesh);
    size_t count = mesh->info.primitive_count;
    ck_assert_uint_eq(mesh->packet_count, (count + PACKET_SIZE - 1) / PACKET_SIZE);
    ck_assert((uintptr_t)mesh->packets % 64 == 0 && (uintptr_t)mesh->clusters % 64 == 0);
    ck_assert((uintptr_t)mesh->vertices % 32 == 0);
    bool *seen = rd_alloc_zeroed(job, count + 1, 1);
    size_t faults = 0;
    for (size_t i = 0; i < mesh->packet_count * PACKET_SIZE; i++) {
        uint32_t number = mesh->numbers[i];
        faults += i < count ? number >= count || seen[number] : number != mesh->numbers[count - 1];
        faults += !lane_is_bounded(mesh, i);
        seen[number] = true;
    }
    ck_assert_uint_eq(faults, 0);
    return mesh;
}

/* A bumpy sheet of side x side squares, its triangles shuffled. */
static rd_mesh_desc sheet(uint32_t side, double bumps, bool soup) {
    uint64_t seed = side;
    size_t vertex_count = (size_t)(side + 1) * (side + 1);
    size_t count = 2 * (size_t)side * side;
    rd_vec3 *grid = rd_alloc_array(job, vertex_count, sizeof *grid);
    uint32_t(*triangles)[3] = rd_alloc_array(job, count, sizeof *triangles);
    for (uint32_t i = 0; i < vertex_count; i++) {
        uint32_t row = i / (side + 1);
        grid[i] = (rd_vec3){i % (side + 1), row, random_between(&seed, 0, bumps)};
    }
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = i / 2 + i / 2 / side;
        uint32_t own[3] = {at, at + (i % 2 ? side + 2 : 1), at + side + (i % 2 ? 1 : 2)};
        uint32_t other = random_below(&seed, i + 1);
        memmove(triangles[i], triangles[other], sizeof own);
        memcpy(triangles[other], own, sizeof own);
    }
    if (!soup) {
        return (rd_mesh_desc){.vertex_count = vertex_count,
                              .positions = &grid->x,
                              .indices = *triangles,
                              .index_count = 3 * count};
    }
    rd_vec3 *corners = rd_alloc_array(job, 3 * count, sizeof *corners);
    for (size_t i = 0; i < 3 * count; i++) {
        corners[i] = grid[triangles[i / 3][i % 3]];
    }
    return (rd_mesh_desc){
        .vertex_count = 3 * count, .positions = &corners->x, .weld = true, .crease_angle = 30};
}

static double mean_radius(const rd_mesh *mesh) {
    double sum = 0;
    for (size_t i = 0; i < mesh->packet_count; i++) {
        sum += mesh->clusters[i / CLUSTER_PACKETS].radius[i % CLUSTER_PACKETS];
    }
    return sum * mesh->scale / (double)mesh->packet_count;
}

START_TEST(normals_sum_unit_face_normals_at_any_scale) {
    static const double scales[] = {1, 1e-300, 1e300, 1e-6};
    /* A large face towards +z, a small one towards +y, one with no area, and a stray vertex. */
    double positions[] = {0, 0, 0, 1, 0, 0, 0, 50, 0, 0, 0, 1e-9, 2, 0, 0, -1e8, 0, 0};
    for (size_t i = 0; i < 18; i++) {
        positions[i] *= scales[_i];
    }
    const rd_mesh *mesh = CREATE(.vertex_count = 6, .positions = positions, .index_count = 9,
                                 .indices = (uint32_t[]){0, 1, 2, 0, 3, 1, 0, 1, 4});
    ck_assert(distance(vector(mesh->vertices[0].normal), vec3_unit((rd_vec3){0, 1, 1})) < 1e-6);
    ck_assert(distance(vector(mesh->vertices[3].normal), (rd_vec3){0, 1, 0}) < 1e-6);
    ck_assert(vec3_length(vector(mesh->vertices[4].normal)) == 0);
    rd_box bounds = rd_mesh_describe(mesh).bounds;
    ck_assert(bounds.min.x == 0 && bounds.max.x == positions[12] && bounds.max.y == positions[7]);
}
END_TEST

START_TEST(a_polygon_counts_once_at_each_corner) {
    static const double positions[] = {0, 0, 0, 2, 0, 0, 2, 1, 0, 0, 1, 0, 0, 0, 1};
    static const float colors[] = {1, 0, 0, 1, 0, 0, 0.5F, 0, 0, 0.5F, 0, 0, 0, 0, 0};
    const rd_mesh *mesh = CREATE(.vertex_count = 5, .positions = positions, .colors = colors,
                                 .index_count = 8, .indices = (uint32_t[]){0, 1, 2, 3, 0, 0, 4, 1},
                                 .polygon_count = 2, .polygon_sizes = (uint32_t[]){4, 4});
    ck_assert_uint_eq(mesh->info.primitive_count, 4);
    ck_assert(distance(vector(mesh->vertices[0].normal), vec3_unit((rd_vec3){0, 1, 1})) < 1e-6);
    ck_assert(!memcmp(mesh->polygon_of, (uint32_t[]){0, 0, 1, 1}, 16));
    rd_vec3 centroid =
        vec3_add(mesh->centre, vec3_scale(vector(mesh->polygons[0].centroid), mesh->scale));
    ck_assert(distance(centroid, (rd_vec3){1, 0.5, 0}) < 1e-6);
    ck_assert_float_eq(mesh->polygons[0].normal[2], 1);
    ck_assert_float_eq(mesh->polygons[0].color[RD_GAMMA_NONE][0], 0.75F);
    ck_assert_float_eq_tol(mesh->polygons[0].color[RD_GAMMA_SRGB][0], (1 + 0.21404F) / 2, 1e-5);
}
END_TEST

/* Triangles that all face one way and add up to the outline's area tile it. */
static void expect_tiling(const rd_vec3 *outline, uint32_t count, bool simple) {
    const rd_mesh *mesh = CREATE(.vertex_count = count, .positions = &outline->x,
                                 .polygon_sizes = &count, .polygon_count = 1);
    ck_assert_uint_eq(mesh->info.primitive_count, count - 2);
    rd_vec3 whole = {0, 0, 0};
    for (uint32_t i = 0; i < count; i++) {
        whole = vec3_add(whole, vec3_cross(outline[i], outline[(i + 1) % count]));
    }
    double area = 0;
    rd_vec3 sum = {0, 0, 0};
    for (size_t i = 0; i < count - 2; i++) {
        area += vec3_length(cross_at(mesh, i));
        sum = vec3_add(sum, cross_at(mesh, i));
    }
    ck_assert(distance(sum, whole) <= 1e-9 * area);
    ck_assert(!simple || fabs(area - vec3_length(whole)) <= 1e-9 * area);
}

START_TEST(concave_polygons_are_tiled) {
    uint64_t seed = 1;
    for (int trial = 0; trial < 300; trial++) {
        uint32_t count = 4 + random_below(&seed, 60);
        rd_transform turn = rd_transform_place(
            (rd_vec3){1, 1, 1}, (rd_vec3){trial * 37.0, trial * 11.0, 0}, (rd_vec3){0, 0, 0});
        rd_vec3 outline[64];
        for (uint32_t i = 0; i < count; i++) {
            double angle = 2 * M_PI * i / count;
            double radius = random_between(&seed, 0.1, 1);
            outline[i] =
                transform_point(&turn, (rd_vec3){radius * cos(angle), radius * sin(angle), 0});
        }
        expect_tiling(outline, count, true);
    }
}
END_TEST

START_TEST(collinear_and_repeated_corners_are_tiled) {
    uint64_t seed = 2;
    for (int trial = 0; trial < 1000; trial++) { /* skylines above and below, on whole numbers */
        rd_vec3 outline[128];
        uint32_t count = 0;
        for (int step = 0; step < 16; step++) {
            double side = step < 8 ? 1 : -1;
            double height = side * (1 + random_below(&seed, 3));
            for (int end = 0; end < 2; end++) {
                for (uint32_t repeat = random_below(&seed, 5) / 3 + 1; repeat > 0; repeat--) {
                    outline[count++] = (rd_vec3){abs(step + end - 8), height, 0};
                }
            }
        }
        expect_tiling(outline, count, true);
    }
}
END_TEST

START_TEST(a_bridged_hole_stays_open) {
    static const rd_vec3 frame[] = {{0, 0, 0}, {4, 0, 0}, {4, 4, 0}, {0, 4, 0}, {0, 0, 0},
                                    {1, 1, 0}, {1, 3, 0}, {3, 3, 0}, {3, 1, 0}, {1, 1, 0}};
    for (int start = 0; start < 10; start++) {
        rd_vec3 outline[10];
        for (int i = 0; i < 10; i++) {
            outline[i] = frame[(start + i) % 10];
        }
        expect_tiling(outline, 10, true);
    }
}
END_TEST

START_TEST(huge_and_tangled_polygons_finish) {
    enum { COUNT = 40000 };
    rd_vec3 *outline = rd_alloc_array(job, COUNT, sizeof *outline);
    uint64_t seed = 3;
    for (int i = 0; i < COUNT; i++) {
        double angle = (i < COUNT / 2 ? i : COUNT - 1 - i) * 0.02;
        double radius = 5 + angle + (i < COUNT / 2 ? 3 : 0);
        rd_vec3 shapes[] = {
            {radius * cos(angle), radius * sin(angle), 0},                 /* a spiral */
            {i < COUNT - 1 ? i : 0, i < COUNT - 2 ? 1 + i % 2 * 9 : 0, 0}, /* a saw */
            {random_between(&seed, 0, 1), random_between(&seed, 0, 1), 0},
            {random_below(&seed, 3), random_below(&seed, 3), 0},
            {i % 7, i % 7, 0}};
        outline[i] = shapes[_i];
    }
    expect_tiling(outline, COUNT, _i < 2);
}
END_TEST

static rd_mesh_desc soup_of(const rd_mesh *mesh, double crease_angle) {
    size_t count = 3 * mesh->info.primitive_count;
    rd_vec3 *corners = rd_alloc_array(job, count, sizeof *corners);
    for (size_t i = 0; i < count; i++) {
        corners[i] = corner_at(mesh, i / 3, (int)(i % 3));
        corners[i].x = corners[i].x == 0 && i % 2 ? -0.0 : corners[i].x;
    }
    return (rd_mesh_desc){.vertex_count = count,
                          .positions = &corners->x,
                          .weld = true,
                          .crease_angle = crease_angle};
}

START_TEST(a_welded_cube_is_sharp_or_round) {
    rd_mesh_desc desc = soup_of(rd_mesh_create_shape(job, RD_BOX, 3), _i ? 90 : 89);
    const rd_mesh *mesh = checked(rd_mesh_create(job, &desc));
    ck_assert_uint_eq(mesh->info.vertex_count, _i ? 8 : 24);
    for (int i = 0; i < 36; i++) {
        rd_vec3 expected = vec3_unit(_i ? corner_at(mesh, i / 3, i % 3) : cross_at(mesh, i / 3));
        ck_assert(distance(normal_at(mesh, i / 3, i % 3), expected) < 1e-6);
    }
}
END_TEST

START_TEST(a_welded_cylinder_has_radial_sides_and_flat_caps) {
    uint32_t segments = _i ? 2000 : 12;
    rd_mesh_desc desc = soup_of(rd_mesh_create_shape(job, RD_CYLINDER, segments), 30);
    const rd_mesh *mesh = checked(rd_mesh_create(job, &desc));
    ck_assert_uint_eq(mesh->info.vertex_count, 4 * segments + 2);
    double worst = 0;
    for (size_t i = 0; i < 12 * segments; i++) {
        rd_vec3 at = corner_at(mesh, i / 3, (int)(i % 3));
        rd_vec3 expected =
            cross_at(mesh, i / 3).y != 0 ? (rd_vec3){0, at.y, 0} : (rd_vec3){at.x, 0, at.z};
        worst = greater(worst, distance(normal_at(mesh, i / 3, (int)(i % 3)), expected));
    }
    ck_assert_double_lt(worst, 1e-5);
}
END_TEST

START_TEST(a_tip_of_huge_valence_follows_its_faces) {
    rd_mesh_desc desc = soup_of(rd_mesh_create_shape(job, RD_CONE, 5000), 30);
    const rd_mesh *mesh = checked(rd_mesh_create(job, &desc));
    double worst = 0;
    for (size_t i = 0; i < desc.vertex_count; i++) {
        rd_vec3 own = vec3_unit(cross_at(mesh, i / 3));
        worst = greater(worst, distance(normal_at(mesh, i / 3, (int)(i % 3)), own));
    }
    ck_assert_double_lt(worst, 0.2);
}
END_TEST

START_TEST(a_narrow_strip_does_not_bend_a_flat_face) {
    /* A square of side 100, then a strip 1 wide that falls away at 16 degrees. */
    static const double positions[] = {0, 0,   0, 100,    0, 0,     100,    100, 0,
                                       0, 100, 0, 100.96, 0, -0.28, 100.96, 100, -0.28};
    const rd_mesh *mesh = CREATE(.vertex_count = 6, .positions = positions, .index_count = 12,
                                 .indices = (uint32_t[]){0, 1, 2, 0, 2, 3, 1, 4, 5, 1, 5, 2},
                                 .weld = true, .crease_angle = 30);
    ck_assert_uint_eq(mesh->info.vertex_count, 6);
    for (int i = 0; i < 6; i++) {
        ck_assert(distance(normal_at(mesh, i / 3, i % 3), (rd_vec3){0, 0, 1}) < 0.005);
    }
}
END_TEST

START_TEST(welding_keeps_seams_of_uv_and_colour) {
    static const float positions[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 0.1F, 0, 1, 0};
    static const float uvs[] = {0, 0, 1, 0, 0, 1, 0.5F, 0, 1, 1, 0, 1};
    static const float colors[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
                                   1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0.5F};
    const rd_mesh *mesh =
        CREATE(.vertex_count = 6, .float_positions = positions, .uvs = uvs, .weld = true,
               .colors = _i ? colors : NULL, .color_alpha = true, .crease_angle = 30);
    ck_assert_uint_eq(mesh->info.vertex_count, 5 + _i);
    ck_assert_int_eq(mesh->has_alpha, _i);
    for (int i = 0; i < 6; i++) {
        uint32_t at = mesh->corners[i / 3][i % 3];
        ck_assert_float_eq(mesh->vertices[at].u, uvs[2 * i]);
        ck_assert(!_i || mesh->colors[RD_GAMMA_SRGB][at][3] == colors[4 * i + 3]);
    }
    ck_assert(distance(normal_at(mesh, 0, 1), normal_at(mesh, 1, 0)) == 0);
}
END_TEST

START_TEST(a_smooth_soup_becomes_the_indexed_mesh) {
    rd_mesh_desc descs[] = {sheet(40, 0.9, false), sheet(40, 0.9, true)};
    descs[1].crease_angle = 180;
    const rd_mesh *indexed = checked(rd_mesh_create(job, &descs[0]));
    const rd_mesh *welded = checked(rd_mesh_create(job, &descs[1]));
    ck_assert_uint_eq(welded->info.vertex_count, 41 * 41);
    size_t different = 0;
    for (size_t i = 0; i < 3200; i++) {
        different += distance(normal_at(indexed, i, 0), normal_at(welded, i, 0)) > 1e-6;
    }
    /* Coplanar faces count once, which chance makes of about one pair in 200, of six a vertex. */
    ck_assert_uint_lt(different, 3200 / 20);
}
END_TEST

START_TEST(lines_points_and_nothing) {
    static const double positions[] = {0, 0, 0, 1, 2, 3, 9, 9, 9};
    const rd_mesh *lines = CREATE(.primitive = RD_LINES, .vertex_count = 3, .positions = positions);
    ck_assert(!memcmp(lines->corners[0], (uint32_t[]){0, 1, 1}, 12));
    ck_assert(lines->info.primitive_count == 1 && lines->info.bounds.max.z == 3);
    ck_assert(!lines->info.has_normals);
    const rd_mesh *point = CREATE(.primitive = RD_POINTS, .vertex_count = 3, .positions = positions,
                                  .indices = (uint32_t[]){2}, .index_count = 1);
    ck_assert(!memcmp(point->corners[15], (uint32_t[]){2, 2, 2}, 12));
    ck_assert(point->info.bounds.min.x == 9 && point->scale > 0);
    ck_assert_uint_eq(CREATE(.weld = true)->info.primitive_count, 0);
}
END_TEST

START_TEST(packets_are_compact_beside_a_far_straggler) {
    rd_mesh_desc desc = sheet(80, 0, true);
    memcpy((double *)desc.positions, (double[]){0, 0, 1e5, 1, 0, 1e5, 0, 1, 1e5},
           sizeof(double[9]));
    rd_mesh mesh = *checked(rd_mesh_create(job, &desc));
    mesh.packet_count--; /* the straggler's, which lies last along the longest axis */
    ck_assert_double_lt(mean_radius(&mesh), 1.2 * sqrt(5));
}
END_TEST

START_TEST(packets_are_compact_beside_a_huge_triangle) {
    rd_mesh_desc desc = sheet(64, 0.1, true);
    double *positions = (double *)desc.positions;
    memcpy(positions, (double[]){-1e5, -1e5, 0, 1e5, -1e5, 0, 0, 1e5, 0}, sizeof(double[9]));
    rd_mesh mesh = *checked(rd_mesh_create(job, &desc));
    ck_assert_uint_eq(mesh.numbers[mesh.info.primitive_count - 1], 0);
    mesh.packet_count--;
    ck_assert_double_lt(mean_radius(&mesh), 1.2 * sqrt(5)); /* of a block of 4 x 2 squares */
}
END_TEST

START_TEST(threads_change_nothing_and_nothing_is_left_over) {
    rd_mesh_desc desc = sheet(110, 0.5, _i);
    const rd_mesh *alone = checked(rd_mesh_create(job, &desc));
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 3});
    rd_job *shared = rd_job_create(&(rd_job_desc){.pool = pool, .budget = rd_job_budget(job)});
    const rd_mesh *mesh = rd_mesh_create(shared, &desc);
    size_t count = mesh->info.primitive_count;
    size_t vertices = mesh->info.vertex_count;
    ck_assert_uint_eq(vertices, alone->info.vertex_count);
    ck_assert(!memcmp(mesh->vertices, alone->vertices, vertices * sizeof(vertex)));
    ck_assert(!memcmp(mesh->corners, alone->corners, count * sizeof *mesh->corners));
    ck_assert(!memcmp(mesh->clusters, alone->clusters, count / 256 * sizeof(cluster)));
    /* Positions and normals in packets, corners and a number; a vertex and its exact position. */
    size_t kept = count * (2 * sizeof(packet) / PACKET_SIZE + 4 * sizeof(uint32_t)) +
                  count / 256 * sizeof(cluster) + vertices * (sizeof(vertex) + sizeof(rd_vec3));
    ck_assert_uint_lt(rd_job_bytes(shared), kept * 9 / 8);
    rd_job_destroy(shared);
    rd_pool_destroy(pool);
}
END_TEST

START_TEST(each_allocation_may_fail) {
    rd_vec3 outline[200];
    float colors[600] = {0};
    for (int i = 0; i < 200; i++) {
        outline[i] = (rd_vec3){(2 + i % 2) * cos(i * M_PI / 100), 3 * sin(i * M_PI / 100), 0};
    }
    rd_mesh_desc descs[] = {sheet(12, 2, false),
                            sheet(12, 2, true),
                            {.vertex_count = 200,
                             .positions = &outline->x,
                             .colors = colors,
                             .polygon_sizes = (uint32_t[]){200},
                             .polygon_count = 1}};
    int left = 0;
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.should_fail = fails_at_zero, .context = &left});
    for (int failing = 1; left <= 0; failing++) {
        left = 0;
        rd_job *frail = rd_job_create(&(rd_job_desc){.budget = budget});
        left = failing;
        const rd_mesh *mesh = rd_mesh_create(frail, &descs[_i]);
        ck_assert_int_eq(mesh != NULL, left > 0);
        ck_assert_int_eq(rd_job_status(frail) == RD_OK, left > 0);
        rd_job_destroy(frail);
    }
    ck_assert_uint_eq(rd_budget_used(budget), 0);
    rd_budget_destroy(budget);
}
END_TEST

static int compare_edges(const void *a, const void *b) {
    return memcmp(a, b, sizeof(rd_vec3[2]));
}

/* Each edge is also walked the other way, between the very same positions. */
static bool is_watertight(const rd_mesh *mesh) {
    size_t count = 3 * mesh->info.primitive_count;
    rd_vec3(*edges)[2] = rd_alloc_array(job, 2 * count, sizeof *edges);
    for (size_t i = 0; i < count; i++) {
        edges[i][0] = edges[count + i][1] = corner_at(mesh, i / 3, (int)(i % 3));
        edges[i][1] = edges[count + i][0] = corner_at(mesh, i / 3, (int)((i + 1) % 3));
    }
    qsort(edges, count, sizeof *edges, compare_edges);
    qsort(edges + count, count, sizeof *edges, compare_edges);
    return !memcmp(edges, edges + count, count * sizeof *edges);
}

static rd_vec3 true_normal(rd_shape shape, rd_vec3 at, rd_vec3 face) {
    rd_vec3 out = vec3_unit((rd_vec3){at.x, 0, at.z});
    if (shape == RD_SPHERE || shape == RD_TORUS) {
        return vec3_unit(vec3_sub(at, vec3_scale(out, shape == RD_TORUS ? 0.75 : 0)));
    }
    if (shape == RD_BOX || fabs(face.y) > 0.999) {
        return face;
    }
    out = vec3_length(out) > 0 ? out : vec3_unit((rd_vec3){face.x, 0, face.z});
    return vec3_unit((rd_vec3){out.x, shape == RD_CONE ? 0.5 : 0, out.z});
}

START_TEST(shapes_are_closed_outward_and_true) {
    static const double volumes[] = {4 * M_PI / 3,        8, 0, 2 * M_PI, 2 * M_PI / 3,
                                     3 * M_PI * M_PI / 32};
    static const uint32_t counts[] = {3, 4, 7, 48};
    rd_shape shape = (rd_shape)_i;
    for (int trial = 0; trial < 4; trial++) {
        const rd_mesh *mesh = checked(rd_mesh_create_shape(job, shape, counts[trial]));
        ck_assert_uint_eq(mesh->info.primitive_count, rd_shape_triangles(shape, counts[trial]));
        ck_assert(shape == RD_PLANE ? cross_at(mesh, 0).y > 0 : is_watertight(mesh));
        double volume = 0;
        size_t faults = 0;
        for (size_t i = 0; i < 3 * mesh->info.primitive_count; i++) {
            rd_vec3 at = corner_at(mesh, i / 3, (int)(i % 3));
            rd_vec3 cross = cross_at(mesh, i / 3);
            rd_vec3 normal = normal_at(mesh, i / 3, (int)(i % 3));
            volume += vec3_dot(at, cross) / 18;
            faults += distance(normal, true_normal(shape, at, vec3_unit(cross))) > 1e-6;
            faults += vec3_length(cross) == 0 || (trial == 3 && vec3_dot(normal, cross) <= 0);
        }
        ck_assert_uint_eq(faults, 0);
        rd_box box = mesh->info.bounds;
        ck_assert(trial < 3 || fabs(volume - volumes[shape]) <= 0.02 * volumes[shape]);
        ck_assert(trial < 3 || (box.min.x == -1 && box.max.z == 1 && box.min.y == -box.max.y));
    }
}
END_TEST

START_TEST(a_shape_too_large_fails_at_once) {
    ck_assert_uint_gt(rd_shape_triangles(RD_TORUS, UINT32_MAX), UINT64_MAX / 2);
    ck_assert_ptr_null(rd_mesh_create_shape(job, RD_SPHERE, UINT32_MAX));
    ck_assert_int_eq(rd_job_status(job), RD_MEMORY_LIMIT);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_loop_test(tests, normals_sum_unit_face_normals_at_any_scale, 0, 4);
    tcase_add_test(tests, a_polygon_counts_once_at_each_corner);
    tcase_add_test(tests, concave_polygons_are_tiled);
    tcase_add_test(tests, collinear_and_repeated_corners_are_tiled);
    tcase_add_test(tests, a_bridged_hole_stays_open);
    tcase_add_loop_test(tests, huge_and_tangled_polygons_finish, 0, 5);
    tcase_add_loop_test(tests, a_welded_cube_is_sharp_or_round, 0, 2);
    tcase_add_loop_test(tests, a_welded_cylinder_has_radial_sides_and_flat_caps, 0, 2);
    tcase_add_test(tests, a_tip_of_huge_valence_follows_its_faces);
    tcase_add_test(tests, a_narrow_strip_does_not_bend_a_flat_face);
    tcase_add_loop_test(tests, welding_keeps_seams_of_uv_and_colour, 0, 2);
    tcase_add_test(tests, a_smooth_soup_becomes_the_indexed_mesh);
    tcase_add_test(tests, lines_points_and_nothing);
    tcase_add_test(tests, packets_are_compact_beside_a_far_straggler);
    tcase_add_test(tests, packets_are_compact_beside_a_huge_triangle);
    tcase_add_loop_test(tests, threads_change_nothing_and_nothing_is_left_over, 0, 2);
    tcase_add_loop_test(tests, each_allocation_may_fail, 0, 3);
    tcase_add_loop_test(tests, shapes_are_closed_outward_and_true, RD_SPHERE, RD_TORUS + 1);
    tcase_add_test(tests, a_shape_too_large_fails_at_once);
}
