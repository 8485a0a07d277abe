/* Accessors: typed arrays, which may be interleaved, quantised or sparse. */
#ifndef PROTOCOL_IMPORT_FORMATS_GLTF_ACCESSOR_H
#define PROTOCOL_IMPORT_FORMATS_GLTF_ACCESSOR_H

#include "protocol/import/formats/gltf/document.h"

/* Shared by all that use the accessor, so not to be changed. */
typedef struct gltf_array {
    const float *values; /* NULL: absent */
    size_t count, components;
} gltf_array;

/* The accessor that the member `key` names, if any. It must have `components`, unless that is 0,
 * and `least_count` elements or more. */
gltf_array gltf_floats(const gltf *gltf, const cJSON *object, const char *key, size_t components,
                       size_t least_count);

/* A new list of the accessor's indices. */
list gltf_indices(const gltf *gltf, const gltf_item *accessor);

size_t gltf_components(const gltf *gltf, const gltf_item *accessor);

/* What the accessor's integers are divided by: 1 unless it is normalised. */
double gltf_unit(const gltf *gltf, const gltf_item *accessor);

#endif
