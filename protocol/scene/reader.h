/* What the steps of reading one scene share. They work on a document that has passed its schema,
 * and check only what a type cannot say. */
#ifndef PROTOCOL_SCENE_READER_H
#define PROTOCOL_SCENE_READER_H

#include "protocol/exchange.h"
#include "protocol/schema/values.h"

typedef enum shelf { SHELF_MESH, SHELF_SHAPE, SHELF_ASSET, SHELF_STYLE, SHELF_IMAGE } shelf;

typedef struct shelved shelved;

typedef struct scene_reader {
    json_document document;
    exchange *exchange;
    const named_file *model_file; /* what the first object draws; NULL if the body is a scene */
    shelved **buckets;
} scene_reader;

/* The place for what is made once and used often: it holds NULL until the caller fills it. The key
 * is copied. NULL sets the problem. */
const void **reader_shelf(scene_reader *reader, shelf shelf, const char *key);

/* The place for a member of `meshes` or `materials`. A name that is taken sets the problem. */
const void **reader_define(scene_reader *reader, shelf shelf, const cJSON *member);

/* What the node names in the scene's field `map_name`. NULL sets the problem. */
const void *reader_look_up(scene_reader *reader, shelf shelf, const cJSON *name,
                           const char *map_name);

/* The upload whose id the node holds. NULL sets the problem. */
const asset *reader_find_asset(scene_reader *reader, const cJSON *id);

/* Leaves the colour as it is if the node is NULL. One outside sRGB is clipped, with a warning. */
bool reader_color(scene_reader *reader, const cJSON *node, rd_color *color);

#endif
