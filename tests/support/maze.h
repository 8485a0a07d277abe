/* A square maze of furnished rooms joined by doorways, for potentially visible sets. */
#ifndef TESTS_SUPPORT_MAZE_H
#define TESTS_SUPPORT_MAZE_H

#include "renderer/rasterd.h"

/* Rooms are 5 x 5 and 3 high, with y up. */
typedef struct maze_desc {
    uint64_t seed;
    uint32_t side;             /* in rooms; 0: 10 */
    uint32_t furniture;        /* pieces a room; 0: 8 */
    const rd_mesh *furnishing; /* for every piece, within -1 to 1; NULL: assorted shapes */
    double extra_doors;        /* the chance of a doorway in a wall where none is needed */
    bool thin_walls;           /* quads, and not boxes */
    bool one_mesh;             /* all the walls, the floor and the ceiling are one object */
    bool open;                 /* no floor and no ceiling */
    rd_cull cull;              /* of the walls */
    rd_vec3 rotate;            /* the whole maze, as in rd_transform_place */
} maze_desc;

typedef struct maze {
    rd_scene scene; /* without lights; an object's id is its place, from 1 */
    /* One a room. They touch the walls; in a rotated maze they are cubes that fit inside. */
    const rd_box *cells;
    size_t cell_count;
} maze;

/* Everything lives in the job. Aborts if that runs out of memory. */
maze maze_create(rd_job *job, const maze_desc *desc);

/* Somewhere in the cell, looking anywhere, but mostly about level. */
rd_camera maze_camera(const rd_box *cell, uint64_t *seed, uint32_t width, uint32_t height);

#endif
