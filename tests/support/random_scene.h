/* A seeded scene that mixes the renderer's features. */
#ifndef TESTS_SUPPORT_RANDOM_SCENE_H
#define TESTS_SUPPORT_RANDOM_SCENE_H

#include "tests/support/stage.h"

/* The same scene on every machine. It lies within a few units of the origin, on a wide floor. */
stage *random_scene(rd_job *job, uint64_t seed);

/* Each component between -reach and reach. */
rd_vec3 random_vector(uint64_t *seed, double reach);

#endif
