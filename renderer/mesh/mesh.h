/* A prepared mesh, in the form that draws fastest. */
#ifndef RENDERER_MESH_MESH_H
#define RENDERER_MESH_MESH_H

#include "renderer/rasterd.h"

#include <stdatomic.h>

enum { PACKET_SIZE = 16, CLUSTER_PACKETS = 16 };

/* Floats are in mesh units: (position - centre) / scale, which lies within -1 to 1. */
typedef struct vertex {
    float position[3];
    float u;
    float normal[3]; /* unit, or zero where there is none */
    float v;
} vertex;

/* Primitives that lie close together, one to a vector lane. A line repeats its second corner and a
 * point its first. The lanes past the mesh's end repeat its last primitive. */
typedef struct packet {
    float corners[3][3][PACKET_SIZE]; /* [corner][axis][lane], the same bits as in `vertices` */
} packet;

/* The bounds of consecutive packets, one to a lane; unused lanes are zero. Each packet lies in the
 * sphere. The unit normal n of each of its counter-clockwise faces has n . axis >= cos(a), where
 * `cone_sine` is sin(a), rounded up; it is 2 where a is 90 degrees or more, and for points and
 * lines. Faces with no area do not count. */
typedef struct cluster {
    float centre[3][CLUSTER_PACKETS];
    float radius[CLUSTER_PACKETS];
    float axis[3][CLUSTER_PACKETS];
    float cone_sine[CLUSTER_PACKETS];
} cluster;

/* A polygon as a whole, for flat shading, in mesh units. */
typedef struct polygon {
    float centroid[4];
    float normal[4];
    float color[2][4]; /* the mean of its corners', by rd_gamma */
} polygon;

/* Primitives are stored in an order that keeps neighbours together. A primitive's "index" is its
 * place in that order, and its "number" is its place in the caller's. */
struct rd_mesh {
    rd_mesh_info info;
    rd_job *owner;
    rd_vec3 centre;
    double scale;       /* a power of two */
    bool normals_given; /* computed ones point out of the counter-clockwise side */
    bool has_alpha;     /* some vertex colour's alpha is below 1 */

    const vertex *vertices;
    const rd_vec3 *positions;    /* by vertex, exactly as given */
    const float (*colors[2])[4]; /* by rd_gamma, then vertex: intensities and alpha; or NULL */

    size_t packet_count;
    const packet *packets;
    const packet *normals; /* the corners' normals, laid out as their positions are */
    const cluster *clusters;
    const uint32_t (*corners)[3]; /* by index, padded to whole packets: vertices */
    const uint32_t *numbers;      /* by index, padded likewise */

    const polygon *polygons;    /* NULL unless some polygon has more than three corners */
    const uint32_t *polygon_of; /* by number */

    /* Built on first need, and then kept with the mesh. */
    _Atomic(const struct bvh *) bvh;
    _Atomic(const struct mesh_edges *) edges;
};

#endif
