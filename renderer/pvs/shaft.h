/* Whether one box might see another. Every line of sight stays in their convex hull, the shaft, so
 * there is none unless a flood can get from one to the other without leaving it. */
#ifndef RENDERER_PVS_SHAFT_H
#define RENDERER_PVS_SHAFT_H

#include "renderer/pvs/space.h"

/* One thread's working memory. */
typedef struct flood {
    uint64_t number;
    struct {
        uint64_t reached; /* by the flood of this number */
        uint32_t below;   /* on the stack of leaves to go on from */
    } marks[];            /* by node */
} flood;

static inline size_t flood_bytes(const space *world) {
    return sizeof(flood) + world->nodes.count * sizeof((flood *)0)->marks[0];
}

/* `scratch` starts as zeros. */
bool shaft_is_open(const space *world, flood *scratch, const rd_box *source, const rd_box *target);

#endif
