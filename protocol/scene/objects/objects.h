/* The object tree, flattened depth first. */
#ifndef PROTOCOL_SCENE_OBJECTS_OBJECTS_H
#define PROTOCOL_SCENE_OBJECTS_OBJECTS_H

#include "protocol/scene/reader.h"

#define NO_NODE SIZE_MAX

typedef struct tree_node {
    const cJSON *source;
    size_t parent; /* an earlier node, or NO_NODE */
    size_t first_part, part_count;
    uint32_t id;
    bool moves; /* it or an ancestor has a motion */
} tree_node;

typedef struct object_tree {
    const tree_node *nodes;
    size_t node_count;
    const rd_object *parts; /* each placed relative to its node */
    size_t part_count;
    uint64_t triangles;
    bool moves, z_up;
} object_tree;

/* Prepares every mesh and material of the scene. */
bool objects_read(scene_reader *reader, object_tree *tree);

#endif
