/* Space, cut along the scene's large opaque faces into convex leaves. Portals are the parts of the
 * leaves' sides that those faces leave open, so every line of sight runs through a chain of them.
 *
 * Lengths are in units of about the scene's size, from the middle of the cells. */
#ifndef RENDERER_PVS_SPACE_H
#define RENDERER_PVS_SPACE_H

#include "renderer/pvs/convex.h"
#include "renderer/pvs/list.h"

/* Faces this close to a plane lie in it, and gaps this narrow are the noise in a file's floats. */
static const double SEAM = 1e-6;

enum { BACK, FRONT };

typedef struct occluder {
    convex shape;
    plane base;
    bool blocks[2]; /* the view from each side of `base` */
} occluder;

/* Node 0 is the root. */
typedef struct space_node {
    plane cut;
    uint32_t children[2]; /* by side; both 0 in a leaf */
    uint32_t parent;
    uint32_t first, count; /* in `covers`; in a leaf, in `portals` */
} space_node;

/* The way from one leaf to another. */
typedef struct portal {
    rd_box box;
    plane base; /* faces the way through */
    uint32_t from, to;
    uint32_t first_corner;
    int corner_count;
} portal;

typedef struct space {
    rd_job *job;
    rd_vec3 origin;
    double unit;
    rd_box bounds;
    list occluders; /* occluder */
    list nodes;     /* space_node */
    list covers;    /* uint32_t: the occluders that lie in each node's cut */
    list portals;   /* portal, by `from` */
    list corners;   /* rd_vec3 */
} space;

static inline rd_vec3 into_space(const space *world, rd_vec3 point) {
    return vec3_scale(vec3_sub(point, world->origin), 1 / world->unit);
}

static inline bool is_leaf(const space_node *node) {
    return node->children[BACK] == 0;
}

/* The stages, in order. One that returns false has left the reason in the job. */
bool choose_occluders(space *world, const rd_scene *scene, double cell_width);
bool partition_space(space *world);
bool open_portals(space *world);

#endif
