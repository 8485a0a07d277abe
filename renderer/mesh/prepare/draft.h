/* A mesh on its way from the caller's description to rd_mesh, and the stages that take it there.
 * A stage that returns false has left the reason in the job. */
#ifndef RENDERER_MESH_PREPARE_DRAFT_H
#define RENDERER_MESH_PREPARE_DRAFT_H

#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"

#define NOTHING UINT32_MAX

/* How many elements a task takes: enough to outweigh handing it out. */
enum { GRAIN = 4096 };

/* A triangle or a polygon, as the caller gave it. */
typedef struct face {
    float normal[3]; /* unit; zero without area */
    float area;      /* in mesh units */
} face;

typedef struct draft {
    rd_job *job;
    const rd_mesh_desc *desc;
    rd_mesh *mesh;
    double inverse_scale;

    /* Three vertices for each primitive, by number; NULL stands for 0, 1, 2 and so on. */
    const uint32_t *corners;
    uint32_t *own_corners; /* the same, unless they are the caller's */

    size_t face_count;
    face *faces;
    uint32_t *polygon_starts; /* in the caller's indices, and their end; NULL: all are triangles */

    vertex *vertices;
    rd_vec3 *positions;
    float (*colors[2])[4];
    float *decoded_bytes; /* sRGB's 256 steps, when there are enough colours to repay them */
} draft;

static inline float least(float a, float b) {
    return a < b ? a : b;
}

static inline float most(float a, float b) {
    return a > b ? a : b;
}

static inline uint32_t index_at(const uint32_t *indices, size_t place) {
    return indices ? indices[place] : (uint32_t)place;
}

static inline size_t polygon_start(const draft *work, size_t number) {
    return work->polygon_starts ? work->polygon_starts[number] : 3 * number;
}

static inline rd_vec3 given_position(const rd_mesh_desc *desc, size_t source) {
    if (desc->positions) {
        const double *at = desc->positions + 3 * source;
        return (rd_vec3){at[0], at[1], at[2]};
    }
    const float *at = desc->float_positions + 3 * source;
    return (rd_vec3){at[0], at[1], at[2]};
}

/* In mesh units. Halving first keeps the difference of any two doubles finite. */
static inline rd_vec3 edge_between(const draft *work, rd_vec3 from, rd_vec3 to) {
    return vec3_scale(vec3_sub(vec3_scale(to, 0.5), vec3_scale(from, 0.5)),
                      2 * work->inverse_scale);
}

static inline rd_vec3 load_vector(const float from[3]) {
    return (rd_vec3){from[0], from[1], from[2]};
}

static inline void store_vector(float to[3], rd_vec3 vector) {
    to[0] = (float)vector.x;
    to[1] = (float)vector.y;
    to[2] = (float)vector.z;
}

/* Zero unless the vector is longer than `noise`. */
static inline void store_unit(float to[3], rd_vec3 vector, double noise) {
    double length = vec3_length(vector);
    store_vector(to, vec3_scale(vector, length > noise ? 1 / length : 0));
}

/* bounds.c: the box of the vertices in use, and mesh units from it. */
bool measure_bounds(draft *work);

/* polygons.c: triangles from polygons, and what flat shading needs of each. */
bool find_polygons(draft *work);
bool cut_polygons(draft *work);

/* normals.c: `faces`, and the normals of vertices that stay as the caller indexed them. */
bool measure_faces(draft *work);
bool sum_normals(draft *work);

/* vertices.c: the attributes of the caller's vertex `source` become those of `target`. */
bool allocate_vertices(draft *work, size_t count);
void copy_vertex(const draft *work, size_t target, size_t source);
bool copy_vertices(draft *work);
void convert_color(const draft *work, size_t source, float decoded[4], float plain[4]);

/* weld.c: links the corners that share a position into a list, their fan, in rising order. */
typedef struct fans {
    uint32_t *first, *next; /* by corner */
} fans;

bool link_fans(const draft *work, fans *linked);

/* creases.c: new vertices with normals, one for each smooth part of each fan, and new corners. */
bool weld_and_crease(draft *work);

/* order.c: the mesh's `numbers`. */
bool order_primitives(draft *work);

/* packets.c: the mesh's `corners`, `packets`, `normals` and `clusters`. Frees `own_corners`. */
bool fill_packets(draft *work);

#endif
