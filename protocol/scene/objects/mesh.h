/* A mesh in JSON, prepared for drawing. */
#ifndef PROTOCOL_SCENE_OBJECTS_MESH_H
#define PROTOCOL_SCENE_OBJECTS_MESH_H

#include "protocol/json/json.h"

/* Reads a node that has passed as mesh_type, and frees its arrays. The mesh's memory comes from
 * `owner`. */
const rd_mesh *mesh_read(const json_document *document, const cJSON *node, rd_job *owner,
                         uint64_t max_triangles);

bool mesh_check_limit(const json_document *document, const cJSON *node, uint64_t triangles,
                      uint64_t max_triangles);

#endif
