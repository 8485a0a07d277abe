/* The two levels of a scene's hierarchy: a tree of its objects, and for each mesh, kept with it, a
 * tree of its packets. */
#ifndef RENDERER_RAYS_TREES_H
#define RENDERER_RAYS_TREES_H

#include "renderer/rays/bvh.h"

/* More than the share by which a few float operations can be off. Boxes are tested with this much
 * room, so they only ever spare work: what a ray meets is decided in double precision. */
#define RAY_SLACK 2e-6F

typedef struct frame frame;

/* It does not depend on the camera, so views share it. */
typedef struct scene_tree {
    const rd_scene *scene;
    bvh *objects;   /* in (position - anchor) / unit; the boxes have their slack already */
    rd_vec3 anchor; /* where floats are finest: in the smallest object */
    double unit;
} scene_tree;

/* A tree, as one camera sees it. */
typedef struct placed_tree {
    const bvh *tree; /* NULL for points and lines */
    float to_camera[3][4];
    float reach;                  /* the size of the numbers that to_camera adds up */
    rd_transform exact_to_camera; /* from a mesh's positions as given */
} placed_tree;

typedef struct frame_trees {
    placed_tree top;
    placed_tree *objects; /* NULL if the frame casts no rays */
    scene_tree own;       /* if there was none to share */
} frame_trees;

bool view_casts_rays(const rd_view *view);

/* Also builds the trees that its meshes lack. Release it whether or not this succeeds. */
bool scene_tree_build(rd_job *job, const rd_scene *scene, scene_tree *built);
void scene_tree_release(rd_job *job, scene_tree *built);

/* Does nothing for a frame without rays. `shared` is used if it is of the frame's scene. Release
 * them whether or not this succeeds. */
bool frame_trees_prepare(frame *frame, const scene_tree *shared);
void frame_trees_release(frame *frame);

#endif
