/* The convex hull of scenes, known by its farthest vertex in any direction. */
#ifndef RENDERER_CAMERA_HULL_H
#define RENDERER_CAMERA_HULL_H

#include "renderer/rasterd.h"

/* Points are in the hull's own units, (world - centre) / size, and so are about 1 at most. */
typedef struct hull {
    rd_job *job;
    const rd_scene *scenes;
    size_t scene_count;
    rd_vec3 centre;
    double size;
    bool is_ball; /* what stands in for a single point, or for nothing */
} hull;

hull hull_of(rd_job *job, const rd_scene *scenes, size_t scene_count);

/* Gives up early, with some vertex, if the job fails. */
rd_vec3 hull_farthest(const hull *shape, rd_vec3 direction);

#endif
