/* The boxes of a scene's objects, in a tree, so that one closed shaft can rule out many. */
#ifndef RENDERER_PVS_TARGETS_H
#define RENDERER_PVS_TARGETS_H

#include "renderer/pvs/convex.h"

typedef struct target {
    rd_box box;
    size_t object;
} target;

/* In the world; the mesh must not be empty. It may be infinite. */
rd_box object_bounds(const rd_object *object);

/* A node holds a run of the targets, and its children the two halves of it. Nodes are numbered in
 * pre-order: the first child of n is n + 1, and the second is n + 2 * (count / 2). Reorders the
 * targets, and fills in the boxes of 2 * count - 1 nodes. */
void build_target_tree(target *targets, size_t count, rd_box *nodes);

#endif
