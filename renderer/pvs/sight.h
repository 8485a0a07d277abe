/* Which targets one cell might see. */
#ifndef RENDERER_PVS_SIGHT_H
#define RENDERER_PVS_SIGHT_H

#include "renderer/pvs/space.h"
#include "renderer/pvs/targets.h"

typedef struct target_tree {
    const target *targets;
    const rd_box *nodes;
    size_t count; /* of targets; at least 1 */
} target_tree;

/* Sets visible[object] for the targets that cannot be proved hidden, and leaves the rest alone. */
bool look_from_cell(const space *world, const target_tree *tree, rd_box cell, bool *visible);

#endif
