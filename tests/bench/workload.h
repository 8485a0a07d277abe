/* The scenes that are timed, described once for rasterd and for its peers. */
#ifndef TESTS_BENCH_WORKLOAD_H
#define TESTS_BENCH_WORKLOAD_H

#include "tests/bench/bench.h"

enum { MAX_PLACEMENTS = 18, TEXTURE_SIDE = 1024, FOV = 40 };

typedef struct geometry {
    float *positions, *normals, *uvs;
    uint32_t *indices;
    size_t vertex_count, index_count;
} geometry;

typedef struct placement {
    rd_vec3 translate;
    double turn; /* degrees about y */
} placement;

typedef struct workload {
    const char *name;
    uint32_t width, height;
    unsigned samples;
    rd_output output;
    const geometry *geometry;
    placement placements[MAX_PLACEMENTS];
    size_t placement_count;
    rd_light lights[RD_MAX_LIGHTS];
    size_t light_count;
    rd_material material;
    rd_color background;
    const uint8_t *texture; /* RGBA; NULL: none */
    double distance;        /* of the camera from the origin */
} workload;

typedef enum workload_name { BUNNY, CROWD, LAYERS, SENSOR, THUMBNAIL, TEXTURED } workload_name;

workload workload_make(workload_name name);
void workload_ring_of_lights(workload *load, size_t count); /* ambient, and so many point lights */

/* The camera sways, so that no two frames are alike. */
rd_vec3 workload_eye(const workload *load, unsigned frame);
rd_camera workload_camera(const workload *load, unsigned frame);
rd_transform placement_transform(placement place);

/* Gives each vertex the normalised sum of its faces' unit normals. */
void geometry_smooth(geometry *mesh);
void geometry_free(geometry *mesh);

#endif
