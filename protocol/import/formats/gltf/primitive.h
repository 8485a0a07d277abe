/* A glTF's meshes, each a list of primitives. */
#ifndef PROTOCOL_IMPORT_FORMATS_GLTF_PRIMITIVE_H
#define PROTOCOL_IMPORT_FORMATS_GLTF_PRIMITIVE_H

#include "protocol/import/formats/gltf/document.h"

/* How a mesh is deformed when no animation plays. */
typedef struct gltf_pose {
    const cJSON *weights;       /* of its morph targets; may be NULL */
    const rd_transform *joints; /* from the mesh to the world; NULL: no skin */
    size_t joint_count;
} gltf_pose;

/* Adds the mesh to the result, and returns it as a list of pieces. */
list gltf_read_mesh(const gltf *gltf, const gltf_item *mesh, const gltf_pose *pose);

#endif
