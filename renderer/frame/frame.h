/* One view, prepared for drawing. The tiles only read it.
 *
 * Camera space has the eye at its origin, OpenCV's axes, and a unit that suits the scene, so that
 * floats serve at any scale and any distance from the origin. Screen coordinates are pixels from
 * the pixel corner at the middle of the whole image. Clip space is (x w, y w, z), with x and y on
 * the screen and z from camera space; w is z, or 1 in an orthographic view.
 *
 * Depth is compared by a key that is linear on the screen and grows towards the eye: 1 / z, or -z
 * in an orthographic view. Its precision does not depend on the near plane. */
#ifndef RENDERER_FRAME_FRAME_H
#define RENDERER_FRAME_FRAME_H

#include "renderer/base/vec3.h"
#include "renderer/frame/gamma.h"
#include "renderer/frame/lighting.h"
#include "renderer/frame/samples.h"
#include "renderer/mesh/mesh.h"
#include "renderer/mesh/texture.h"
#include "renderer/rays/lens.h"
#include "renderer/rays/trees.h"

/* Keys that differ by less than this share are equal, and the earlier triangle wins. That is a few
 * units in the last place: enough for coplanar triangles not to fight. */
#define TIE_TOLERANCE 7e-7F

/* An object, prepared. */
typedef struct draw {
    const rd_mesh *mesh;
    const style *style;
    rd_transform exact_to_clip; /* from the mesh's positions as given */
    float to_clip[3][4];        /* from mesh units */
    float normal_to_camera[3][3];
    float exact_within;     /* floats are too coarse for a vertex whose z is less: use doubles */
    bool keeps_angles;      /* unit normals stay unit */
    bool front_is_positive; /* the sign of a front face's area on the screen */
    bool draws_positive, draws_negative;
    uint32_t first_order; /* the primitives of all earlier objects; it settles ties */
    size_t first_cluster; /* the clusters that earlier objects have to bin */
} draw;

/* Right and bottom are excluded. */
typedef struct rectangle {
    int left, top, right, bottom;
} rectangle;

typedef struct frame {
    rd_job *job;
    const rd_view *view;
    void *pixels[RD_OUTPUT_COUNT]; /* those of the view's that this frame fills */
    bool outgrows_cache;           /* together with the other views' */
    const sample_layout *layout;
    rd_visibility visibility;

    /* Tiles are counted from the whole image's corner, so a region gets the very same pixels. */
    rectangle region; /* in the image's pixels */
    rectangle tiles;  /* those that the region touches */
    int origin_x, origin_y;

    bool orthographic;
    double unit;                /* of camera space, in the scene's units */
    rd_transform eye_to_camera; /* for offsets from the eye */
    rd_transform camera_to_clip;
    float clip_to_camera[2][3];  /* x and y, from x w, y w and w */
    float camera_to_world[3][3]; /* for directions */
    double near, far;            /* in camera space; 0 and infinity if absent */
    distortion distortion;
    float near_key, far_key; /* a sample shows if far_key < key <= near_key */

    draw *draws; /* by object */
    style *styles;
    size_t draw_count, cluster_count;
    bool has_see_through;

    const srgb_curves *srgb; /* NULL without gamma */
    float background[3];
    uint32_t background_pixel;
    lighting lighting;
    frame_trees trees;

    struct chunk *chunks; /* the bins */
    size_t chunk_count;
} frame;

/* Prepares the frame, whose fields up to `layout` are set and the rest zero. Release it
 * whether or not this succeeds. */
bool frame_prepare(frame *frame);
void frame_release(frame *frame);

/* From the object's own coordinates. */
rd_transform frame_object_to_camera(const frame *frame, const rd_object *object);

/* The corners of the draw's primitive in clip space, in full precision. */
void draw_corners(const draw *draw, size_t index, rd_vec3 corners[3]);

static inline rd_region view_region(const rd_view *view) {
    return view->region.width ? view->region : (rd_region){0, 0, view->width, view->height};
}

static inline size_t pixel_bytes(rd_output output) {
    return output == RD_NORMAL ? 12 : 4;
}

static inline double frame_w(const frame *frame, double z) {
    return frame->orthographic ? 1 : z;
}

static inline double frame_key(const frame *frame, double z) {
    return frame->orthographic ? -z : 1 / z;
}

static inline size_t frame_tile_count(const frame *frame) {
    return (size_t)(frame->tiles.right - frame->tiles.left) *
           (size_t)(frame->tiles.bottom - frame->tiles.top);
}

/* To float, with room to spare for sums. NaN becomes the lowest value. */
static inline float narrow(double value) {
    return (float)lesser(greater(value, -1e36), 1e36);
}

static inline void narrow3(rd_vec3 value, float narrowed[3]) {
    narrowed[0] = narrow(value.x);
    narrowed[1] = narrow(value.y);
    narrowed[2] = narrow(value.z);
}

#endif
