/* Binary numbers in files, and the checks that both sides of the wire make on arrays. */
#ifndef PROTOCOL_IMPORT_NUMBERS_H
#define PROTOCOL_IMPORT_NUMBERS_H

#include "protocol/import/wire.h"
#include "protocol/model.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "binary files are read in place");

static inline uint16_t load_uint16(const uint8_t *at) {
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t load_uint32(const uint8_t *at) {
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline uint64_t load_uint64(const uint8_t *at) {
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline float load_float(const uint8_t *at) {
    float value;
    memcpy(&value, at, sizeof value);
    return value;
}

/* From 0 to 1; a NaN becomes 0. */
static inline float clamp_unit(double value) {
    return value > 0 ? (float)(value < 1 ? value : 1) : 0;
}

/* Whether every number is finite, and no larger than WIRE_LARGEST. */
bool floats_usable(const float *values, size_t count);
bool doubles_usable(const double *values, size_t count);
bool transform_usable(const rd_transform *transform);

uint32_t largest_index(const uint32_t *indices, size_t count);

#endif
