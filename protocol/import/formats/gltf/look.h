/* A glTF's materials and textures. */
#ifndef PROTOCOL_IMPORT_FORMATS_GLTF_LOOK_H
#define PROTOCOL_IMPORT_FORMATS_GLTF_LOOK_H

#include "protocol/import/formats/gltf/document.h"

/* Which of a primitive's UV sets a texture uses, and how it is moved. */
typedef struct uv_mapping {
    size_t set;
    bool transformed;
    double transform[2][3];
} uv_mapping;

typedef struct gltf_look {
    uint32_t material; /* in the result; 0: none */
    uv_mapping mapping;
} gltf_look;

/* `material` may be NULL. */
gltf_look gltf_read_look(const gltf *gltf, gltf_item *material);

#endif
