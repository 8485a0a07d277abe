/* Every field of every request. */
#ifndef PROTOCOL_SCENE_FIELDS_H
#define PROTOCOL_SCENE_FIELDS_H

#include "protocol/schema/schema.h"

enum { MAX_OBJECT_DEPTH = 64, MAX_VIEWS = 1024 };

/* The words of fields that have no enum in the renderer. */
typedef enum encoded_type {
    ENCODED_FLOAT32,
    ENCODED_FLOAT64,
    ENCODED_UINT16,
    ENCODED_UINT32
} encoded_type;
typedef enum projection { PROJECTION_PERSPECTIVE, PROJECTION_ORTHOGRAPHIC } projection;

extern const value_type scene_type, mesh_type, pvs_request_type, color_request_type;
extern const value_type upload_type; /* the parameters that go with an uploaded file */

/* What an array under the key is packed as, if the key is that of one of a mesh's arrays. */
packed_type mesh_array_type(const char *key, size_t length);

#endif
