/* The images that materials name. */
#ifndef PROTOCOL_SCENE_OBJECTS_IMAGE_H
#define PROTOCOL_SCENE_OBJECTS_IMAGE_H

#include "protocol/scene/reader.h"

/* Reads an asset, a data URI or a file sent with the scene; each only once. NULL sets the problem.
 */
const rd_texture *image_read(scene_reader *reader, const cJSON *node);

#endif
