/* Where the objects are at a given time. */
#ifndef PROTOCOL_SCENE_OBJECTS_MOTION_H
#define PROTOCOL_SCENE_OBJECTS_MOTION_H

#include "protocol/scene/objects/objects.h"

/* The tree's parts, placed in the world. NULL sets the problem. */
rd_object *motion_place(const json_document *document, const object_tree *tree, double time);

#endif
