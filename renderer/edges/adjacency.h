/* A mesh's edges, and the faces that meet at each. Corners at equal positions count as one. */
#ifndef RENDERER_EDGES_ADJACENCY_H
#define RENDERER_EDGES_ADJACENCY_H

#include "renderer/mesh/mesh.h"

/* How a face runs along its edge. One that was given twice may do both. */
enum { RUNS_FORWARD = 1, RUNS_BACKWARD = 2 };

/* Where more than two faces meet, there is one of these for each face and the next. */
typedef struct mesh_edge {
    uint32_t ends[2], wings[2]; /* vertices; a wing is a face's third corner */
    uint8_t runs[2];            /* by wing; the second is 0 on a border */
    bool diagonal;              /* it is inside a polygon */
} mesh_edge;

typedef struct mesh_edges {
    size_t count;
    mesh_edge items[];
} mesh_edges;

/* Of a mesh that has triangles. They are found once, and kept with it. NULL on failure. */
const mesh_edges *mesh_edges_of(rd_job *job, const rd_mesh *mesh);

#endif
