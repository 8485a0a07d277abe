/* Primitives compressed with Draco. */
#ifndef PROTOCOL_IMPORT_FORMATS_GLTF_DRACO_H
#define PROTOCOL_IMPORT_FORMATS_GLTF_DRACO_H

#include "protocol/import/formats/gltf/document.h"

/* Returns the primitive's triangles. Its accessors, of the UVs only that set's, can then be read as
 * any others are. */
list gltf_decode_draco(const gltf *gltf, const cJSON *primitive, size_t uv_set);

#endif
