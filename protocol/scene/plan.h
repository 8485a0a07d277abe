/* A request to render, read: views that lack only room for their pixels. */
#ifndef PROTOCOL_SCENE_PLAN_H
#define PROTOCOL_SCENE_PLAN_H

#include "protocol/scene/outputs.h"

enum { TRIANGLE_NS = 15 }; /* roughly what one costs a core, in one view */

typedef struct plan {
    outputs outputs;
    rd_view *views;
    uint64_t triangles;      /* of one view */
    const char *camera_json; /* a fitted camera; else NULL */
} plan;

bool plan_read(exchange *exchange, plan *plan);

#endif
