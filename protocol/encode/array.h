/* Pixels as they are in memory: raw, or behind NumPy's header. They are never copied. */
#ifndef PROTOCOL_ENCODE_ARRAY_H
#define PROTOCOL_ENCODE_ARRAY_H

#include "protocol/encode/file.h"

typedef struct array_type {
    const char *dtype, *numpy_code;
    unsigned channels;
} array_type;

extern const array_type array_types[RD_OUTPUT_COUNT];

/* Fills a file for each picture. */
bool encode_arrays(rd_job *job, const picture_set *set, rd_output output, bool numpy,
                   encoded_file *files);

#endif
