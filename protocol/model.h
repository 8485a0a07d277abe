/* A model ready to draw: what a model file, or a mesh sent as JSON, becomes. */
#ifndef PROTOCOL_MODEL_H
#define PROTOCOL_MODEL_H

#include "renderer/rasterd.h"

static inline size_t primitive_corners(rd_primitive primitive) {
    return primitive == RD_TRIANGLES ? 3 : primitive == RD_LINES ? 2 : 1;
}

/* One placement of a mesh. Instances share their mesh. */
typedef struct model_part {
    const rd_mesh *mesh;
    const rd_material *material; /* the file's own; NULL where it has none */
    rd_transform transform;      /* the file's hierarchy, composed */
} model_part;

typedef struct model {
    const char *format;      /* "stl", "gltf", "json", ... */
    const model_part *parts; /* in file order */
    size_t part_count;
    bool z_up;
    bool has_camera;
    rd_transform camera;  /* to the world, from the node that holds a glTF's camera 0 */
    const char *warnings; /* what was skipped on reading it; may be NULL */
} model;

/* An upload: a model or an image, and never both. */
typedef struct asset {
    const model *model;
    const rd_texture *texture;
    uint32_t width, height; /* of the texture */
} asset;

#endif
