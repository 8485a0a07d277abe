/* Potentially visible sets: found by exchange_pvs, and used here. */
#ifndef PROTOCOL_SCENE_PVS_H
#define PROTOCOL_SCENE_PVS_H

#include "protocol/scene/objects/objects.h"

/* Gives each view a scene in which what its cell cannot see only casts shadows. A view keeps its
 * scene where skipping anything could change a pixel. */
bool pvs_apply(const json_document *document, const object_tree *tree, rd_view *views,
               size_t view_count);

#endif
