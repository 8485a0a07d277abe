/* Bounding volume hierarchies of sixteen children a node, so that a vector tests many boxes at
 * once. */
#ifndef RENDERER_RAYS_BVH_H
#define RENDERER_RAYS_BVH_H

#include "renderer/rasterd.h"

/* Below BVH_HEURISTIC_DEPTH ranges are only halved, so 2^32 items need at most 8 more levels. */
enum { BVH_WIDTH = 16, BVH_HEURISTIC_DEPTH = 12, BVH_MAX_DEPTH = BVH_HEURISTIC_DEPTH + 8 };

typedef struct bvh_node {
    _Alignas(64) float centre[3][BVH_WIDTH];
    float half[3][BVH_WIDTH];
    uint32_t children[BVH_WIDTH]; /* a node, or a leaf's item number */
    unsigned used, leaves;        /* children, as bits */
    unsigned originals;           /* those that hold more than copies */
} bvh_node;

typedef struct bvh {
    size_t node_count;
    bvh_node nodes[]; /* the root is first */
} bvh;

typedef struct bvh_item {
    float low[3], high[3];
    uint32_t number;
    bool original; /* false if it lies exactly on an earlier item, which hides it unless translucent
                    */
} bvh_item;

/* Reorders the items. The tree is an heirloom of the job, and the same for any number of threads.
 */
bvh *bvh_build(rd_job *job, bvh_item *items, size_t count);
void bvh_free(rd_job *job, bvh *tree);

#endif
