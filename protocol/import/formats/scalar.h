/* The little-endian number types of binary formats. */
#ifndef PROTOCOL_IMPORT_FORMATS_SCALAR_H
#define PROTOCOL_IMPORT_FORMATS_SCALAR_H

#include "protocol/import/numbers.h"

typedef enum scalar_type {
    SCALAR_INT8,
    SCALAR_UINT8,
    SCALAR_INT16,
    SCALAR_UINT16,
    SCALAR_INT32,
    SCALAR_UINT32,
    SCALAR_FLOAT32,
    SCALAR_FLOAT64,
    SCALAR_INT64,
    SCALAR_UINT64,
} scalar_type;

static inline size_t scalar_bytes(scalar_type type) {
    return type <= SCALAR_UINT8 ? 1 : type <= SCALAR_UINT16 ? 2 : type <= SCALAR_FLOAT32 ? 4 : 8;
}

static inline double scalar_load(const uint8_t *at, scalar_type type) {
    double value;
    switch (type) {
    case SCALAR_INT8:
        return (int8_t)*at;
    case SCALAR_UINT8:
        return *at;
    case SCALAR_INT16:
        return (int16_t)load_uint16(at);
    case SCALAR_UINT16:
        return load_uint16(at);
    case SCALAR_INT32:
        return (int32_t)load_uint32(at);
    case SCALAR_UINT32:
        return load_uint32(at);
    case SCALAR_FLOAT32:
        return load_float(at);
    case SCALAR_INT64:
        return (double)(int64_t)load_uint64(at);
    case SCALAR_UINT64:
        return (double)load_uint64(at);
    default:
        memcpy(&value, at, sizeof value);
        return value;
    }
}

#endif
