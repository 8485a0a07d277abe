/* Which format a file is in, by its content. The daemon runs this itself, so it only looks. */
#ifndef PROTOCOL_IMPORT_SNIFF_H
#define PROTOCOL_IMPORT_SNIFF_H

#include "protocol/bytes.h"

#include <stdbool.h>

/* The model formats come first, in the order of model_format_names. */
typedef enum file_format {
    FILE_STL,
    FILE_OBJ,
    FILE_PLY,
    FILE_GLTF,
    FILE_GLB,
    FILE_3MF,
    FILE_OFF,
    FILE_COLLADA,
    FILE_FBX,
    FILE_ZIP, /* by content a 3MF is one too */
    FILE_PNG,
    FILE_JPEG,
    FILE_WEBP,
    FILE_JSON,
    FILE_UNKNOWN,
} file_format;

static inline bool is_model_format(file_format format) {
    return format <= FILE_ZIP;
}

file_format sniff_format(bytes content);

/* By the extension, in any letter case. Knows model formats only. */
file_format format_of_name(const char *name);

enum { STL_HEADER_BYTES = 84, STL_FACET_BYTES = 50 };

/* The first word does not tell: many binary files start with "solid" too. */
bool sniff_binary_stl(bytes content);

#endif
