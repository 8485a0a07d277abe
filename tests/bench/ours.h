/* A workload, ready to be drawn by our renderer, with no daemon in between. */
#ifndef TESTS_BENCH_OURS_H
#define TESTS_BENCH_OURS_H

#include "tests/bench/workload.h"

/* A section may change the scene and the view before it draws. */
typedef struct ours {
    workload load;
    rd_pool *pool;
    rd_budget *budget;
    rd_job *owner; /* of the mesh and the pixels, as an asset would be */
    rd_object objects[MAX_PLACEMENTS + 1];
    rd_scene scene;
    rd_view view;
} ours;

ours *ours_create(const workload *load, unsigned threads, rd_simd simd);
void ours_destroy(ours *renderer);
void ours_add_output(ours *renderer, rd_output output);

/* Renders in a job of its own, as a request does. */
void ours_render(const ours *renderer, const rd_view *views, size_t count);
void ours_draw(void *context, unsigned frame); /* a contender */

#endif
