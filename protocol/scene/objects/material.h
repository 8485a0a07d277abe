/* Materials, and how they are inherited. */
#ifndef PROTOCOL_SCENE_OBJECTS_MATERIAL_H
#define PROTOCOL_SCENE_OBJECTS_MATERIAL_H

#include "protocol/scene/reader.h"

/* The fields of a material that the scene has given so far, on the way down to an object. */
typedef struct style {
    rd_material values;
    uint32_t given;
} style;

/* Reads the scene's `materials`, for style_add to find by name. */
bool style_define_all(scene_reader *reader);

/* Lays a material, or the one it names, over the style. The node may be NULL. */
bool style_add(scene_reader *reader, style *style, const cJSON *node);

/* Gives a mild highlight, unless the style has a `specular` of its own. */
void style_add_sheen(style *style);

/* The style, over a model file's own material or, where that is NULL, over the defaults. */
rd_material style_apply(const style *style, const rd_material *own, bool mesh_has_colors);

#endif
