/* The built-in shapes. The round ones are profiles turned about the y axis. */
#include "renderer/base/vec3.h"

/* A point of a profile and its normal, as distances from the axis and heights. */
typedef struct profile_point {
    double radius, y;
    double normal_radius, normal_y;
} profile_point;

typedef struct builder {
    double *positions;
    float *normals, *uvs;
    uint32_t *indices, *polygon_sizes;
    size_t vertex_count, index_count, polygon_count;
} builder;

static uint32_t add_vertex(builder *made, rd_vec3 position, rd_vec3 normal, double u, double v) {
    size_t at = made->vertex_count++;
    double coordinates[2][3] = {{position.x, position.y, position.z},
                                {normal.x, normal.y, normal.z}};
    for (size_t axis = 0; axis < 3; axis++) {
        made->positions[3 * at + axis] = coordinates[0][axis] + 0.0; /* no -0 */
        made->normals[3 * at + axis] = (float)coordinates[1][axis];
    }
    made->uvs[2 * at] = (float)u;
    made->uvs[2 * at + 1] = (float)v;
    return (uint32_t)at;
}

static void add_triangle(builder *made, uint32_t a, uint32_t b, uint32_t c) {
    made->indices[made->index_count++] = a;
    made->indices[made->index_count++] = b;
    made->indices[made->index_count++] = c;
    made->polygon_sizes[made->polygon_count++] = 3;
}

/* One face, so that neither a wireframe nor flat shading shows its diagonal. */
static void add_quad(builder *made, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
    add_triangle(made, a, b, c);
    made->indices[made->index_count++] = d;
    made->polygon_sizes[made->polygon_count - 1] = 4;
}

/* The picture is upright, seen from outside. */
static void add_square(builder *made, rd_vec3 centre, rd_vec3 normal, rd_vec3 up) {
    static const double uvs[4][2] = {{0, 1}, {1, 1}, {1, 0}, {0, 0}};
    rd_vec3 right = vec3_cross(up, normal);
    uint32_t first = (uint32_t)made->vertex_count;
    for (int i = 0; i < 4; i++) {
        rd_vec3 offset =
            vec3_add(vec3_scale(right, 2 * uvs[i][0] - 1), vec3_scale(up, 1 - 2 * uvs[i][1]));
        add_vertex(made, vec3_add(centre, offset), normal, uvs[i][0], uvs[i][1]);
    }
    add_quad(made, first, first + 1, first + 2, first + 3);
}

static void add_box(builder *made) {
    static const rd_vec3 normals[] = {{1, 0, 0},  {-1, 0, 0}, {0, 1, 0},
                                      {0, -1, 0}, {0, 0, 1},  {0, 0, -1}};
    for (int side = 0; side < 6; side++) {
        rd_vec3 normal = normals[side];
        add_square(made, normal, normal, (rd_vec3){0, 1 - fabs(normal.y), -normal.y});
    }
}

/* The direction from the axis, `step` segments round from -z. The middle of a picture faces +z.
 * A whole turn gives the same bits as none, which closes the seam. */
static rd_vec3 outward(double step, uint32_t segments) {
    double angle = step == segments ? 0 : 360 * step / segments;
    return (rd_vec3){-rd_sin_degrees(angle), 0, -rd_cos_degrees(angle)};
}

/* Adds segments + 1 vertices. On the axis each serves one triangle, and faces its middle. */
static void add_ring(builder *made, uint32_t segments, profile_point at, double v) {
    for (uint32_t i = 0; i <= segments; i++) {
        double step = at.radius == 0 ? i + 0.5 : i;
        rd_vec3 out = outward(step, segments);
        rd_vec3 position = {out.x * at.radius, at.y, out.z * at.radius};
        rd_vec3 normal = {out.x * at.normal_radius, at.normal_y, out.z * at.normal_radius};
        add_vertex(made, position, normal, step / segments, v);
    }
}

/* Joins the last two rings, of which the upper may be a tip on the axis, or the lower a foot. */
static void add_band(builder *made, uint32_t segments, bool tip, bool foot) {
    uint32_t lower = (uint32_t)made->vertex_count - (segments + 1);
    uint32_t upper = lower - (segments + 1);
    for (uint32_t i = 0; i < segments; i++) {
        if (tip || foot) {
            add_triangle(made, upper + i, lower + i, (tip ? lower : upper) + i + 1);
        } else {
            add_quad(made, upper + i, lower + i, lower + i + 1, upper + i + 1);
        }
    }
}

/* A disc at y = 1 or -1, with the same picture as that side of the box. */
static void add_cap(builder *made, uint32_t segments, double y) {
    rd_vec3 normal = {0, y, 0};
    uint32_t centre = add_vertex(made, normal, normal, 0.5, 0.5);
    for (uint32_t i = 0; i < segments; i++) {
        rd_vec3 out = outward(i, segments);
        add_vertex(made, vec3_add(normal, out), normal, (1 + out.x) / 2, (1 + y * out.z) / 2);
        uint32_t own = centre + 1 + i;
        uint32_t next = centre + 1 + (i + 1) % segments;
        add_triangle(made, centre, y > 0 ? own : next, y > 0 ? next : own);
    }
}

/* From the top down. */
static uint64_t band_count(rd_shape shape, uint32_t segments) {
    uint64_t half = ((uint64_t)segments + 1) / 2;
    switch (shape) {
    case RD_SPHERE:
        return half + half % 2; /* even, so that there is an equator */
    case RD_TORUS:
        return (half + 3) / 4 * 4; /* so that the tube has a top, a bottom and both sides */
    case RD_CONE:
        return 4; /* normals turn fastest near the tip, where one long triangle shows facets */
    default:
        return 1;
    }
}

static profile_point profile(rd_shape shape, uint32_t ring, uint32_t bands) {
    double share = (double)ring / bands;
    switch (shape) {
    case RD_SPHERE: {
        double radius = rd_sin_degrees(180 * share);
        double y = rd_cos_degrees(180 * share);
        return (profile_point){radius, y, radius, y};
    }
    case RD_TORUS: { /* from the inside, over the top */
        double out = -rd_cos_degrees(360 * share);
        double y = rd_sin_degrees(360 * share);
        return (profile_point){0.75 + out / 4, y / 4, out, y};
    }
    case RD_CONE: {
        double radius = ring == 0 ? 0 : 1.0 / (1U << 2 * (bands - ring));
        return (profile_point){radius, 1 - 2 * radius, 2, 1};
    }
    default:
        return (profile_point){1, 1 - 2 * share, 1, 0};
    }
}

static bool add_round_shape(rd_job *job, builder *made, rd_shape shape, uint32_t segments) {
    uint32_t bands = (uint32_t)band_count(shape, segments);
    for (uint32_t ring = 0; ring <= bands; ring++) {
        profile_point at = profile(shape, ring, bands);
        add_ring(made, segments, at, shape == RD_CONE ? at.radius : (double)ring / bands);
        if (ring > 0) {
            add_band(made, segments, profile(shape, ring - 1, bands).radius == 0, at.radius == 0);
        }
        if (!rd_job_continue(job)) {
            return false;
        }
    }
    if (shape == RD_CYLINDER) {
        add_cap(made, segments, 1);
    }
    if (shape == RD_CYLINDER || shape == RD_CONE) {
        add_cap(made, segments, -1);
    }
    return true;
}

uint64_t rd_shape_triangles(rd_shape shape, uint32_t segments) {
    if (shape == RD_BOX || shape == RD_PLANE) {
        return shape == RD_BOX ? 12 : 2;
    }
    /* A band has two triangles a segment; a cap, or a band that ends on the axis, has one. */
    uint64_t each = 2 * band_count(shape, segments);
    each = shape == RD_SPHERE ? each - 2 : shape == RD_CYLINDER ? each + 2 : each;
    uint64_t total;
    return __builtin_mul_overflow(each, segments, &total) ? UINT64_MAX : total;
}

const rd_mesh *rd_mesh_create_shape(rd_job *job, rd_shape shape, uint32_t segments) {
    bool round = shape != RD_BOX && shape != RD_PLANE;
    size_t triangles = rd_shape_triangles(shape, segments);
    size_t room = round ? (band_count(shape, segments) + 3) * ((size_t)segments + 1) : 24;
    if (triangles >= UINT32_MAX / 3) {
        room = SIZE_MAX; /* too many to index: fails as more than any budget */
    }
    builder made = {.positions = rd_alloc_array(job, room, sizeof(double[3]))};
    if (!made.positions) {
        return NULL;
    }
    made.normals = rd_alloc_array(job, room, sizeof(float[3]));
    made.uvs = rd_alloc_array(job, room, sizeof(float[2]));
    made.indices = rd_alloc_array(job, triangles, sizeof(uint32_t[3]));
    made.polygon_sizes = rd_alloc_array(job, triangles, sizeof(uint32_t));
    if (!made.normals || !made.uvs || !made.indices || !made.polygon_sizes) {
        return NULL;
    }
    if (shape == RD_BOX) {
        add_box(&made);
    } else if (shape == RD_PLANE) {
        add_square(&made, (rd_vec3){0, 0, 0}, (rd_vec3){0, 1, 0}, (rd_vec3){0, 0, -1});
    } else if (!add_round_shape(job, &made, shape, segments)) {
        return NULL;
    }
    const rd_mesh *mesh = rd_mesh_create(job, &(rd_mesh_desc){.vertex_count = made.vertex_count,
                                                              .positions = made.positions,
                                                              .normals = made.normals,
                                                              .uvs = made.uvs,
                                                              .indices = made.indices,
                                                              .index_count = made.index_count,
                                                              .polygon_sizes = made.polygon_sizes,
                                                              .polygon_count = made.polygon_count});
    rd_free(job, made.positions, room * sizeof(double[3]));
    rd_free(job, made.normals, room * sizeof(float[3]));
    rd_free(job, made.uvs, room * sizeof(float[2]));
    rd_free(job, made.indices, triangles * sizeof(uint32_t[3]));
    rd_free(job, made.polygon_sizes, triangles * sizeof(uint32_t));
    return mesh;
}
