/* A glTF's JSON and the binary data that it points to. */
#ifndef PROTOCOL_IMPORT_FORMATS_GLTF_DOCUMENT_H
#define PROTOCOL_IMPORT_FORMATS_GLTF_DOCUMENT_H

#include "protocol/import/reader/files.h"

#include <cjson/cJSON.h>

typedef enum gltf_table {
    GLTF_ACCESSORS,
    GLTF_BUFFERS,
    GLTF_BUFFER_VIEWS,
    GLTF_IMAGES,
    GLTF_MATERIALS,
    GLTF_MESHES,
    GLTF_NODES,
    GLTF_SAMPLERS,
    GLTF_SCENES,
    GLTF_SKINS,
    GLTF_TEXTURES,
    GLTF_TABLE_COUNT
} gltf_table;

/* An entry of one of the top-level arrays. */
typedef struct gltf_item {
    const cJSON *json;
    size_t index;
    void *made;                     /* what its reader has made of it, so that it is read once */
    const struct gltf_item *parent; /* of a node */
} gltf_item;

typedef struct gltf {
    reader *reader;
    const file *source;
    const cJSON *root;
    bytes binary; /* a GLB's own chunk */
    gltf_item *tables[GLTF_TABLE_COUNT];
    size_t counts[GLTF_TABLE_COUNT];
} gltf;

/* Takes either container, and refuses other versions and extensions that we lack. */
gltf gltf_open(reader *reader, file *source);

/* The entry that an index names. NULL gives NULL, and an index that names none fails. */
gltf_item *gltf_find(const gltf *gltf, gltf_table table, const cJSON *index);

/* The same for the index under a key, which must be there. */
gltf_item *gltf_require(const gltf *gltf, gltf_table table, const cJSON *object, const char *key);

bytes gltf_view(const gltf *gltf, const gltf_item *view);

/* Decodes a data URI. Returns false for any other kind. */
bool gltf_data_uri(const gltf *gltf, const char *uri, bytes *content);

/* ---- Members of objects. The object may be NULL, and a member that is null is absent. ---- */

const cJSON *gltf_member(const cJSON *object, const char *key);
const cJSON *gltf_extension(const cJSON *object, const char *name);
double gltf_number(const cJSON *object, const char *key, double fallback);
bool gltf_text_is(const cJSON *object, const char *key, const char *text);

/* A whole number, not negative; 0 if absent. */
size_t gltf_size(const gltf *gltf, const cJSON *object, const char *key);

/* Leaves the values as they are if the member is absent, and fails if it has too few. */
bool gltf_numbers(const gltf *gltf, const cJSON *object, const char *key, double *values,
                  size_t count);

#endif
