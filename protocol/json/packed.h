/* JSON arrays of numbers, read in parallel straight into typed buffers. */
#ifndef PROTOCOL_JSON_PACKED_H
#define PROTOCOL_JSON_PACKED_H

#include "renderer/rasterd.h"

typedef enum packed_type { PACKED_NONE, PACKED_DOUBLES, PACKED_FLOATS, PACKED_INDICES } packed_type;

/* Values are not checked: they may be NaN or infinite, and an index that is not a whole number in
 * the range of uint32_t is UINT32_MAX. */
typedef struct packed_array {
    packed_type type;
    void *values;
    size_t count, capacity;
    uint32_t *row_sizes; /* for an array of arrays; else NULL */
    size_t row_count;
} packed_array;

/* Makes room for the values and, unless row_count is 0, for the row sizes. */
bool packed_allocate(rd_job *job, packed_array *array, size_t count, size_t row_count);
void packed_free(rd_job *job, packed_array *array);

static inline void packed_store(packed_type type, void *values, size_t at, double value) {
    if (type == PACKED_DOUBLES) {
        ((double *)values)[at] = value;
    } else if (type == PACKED_FLOATS) {
        ((float *)values)[at] = (float)value;
    } else {
        bool whole = value >= 0 && value < UINT32_MAX && value == (uint32_t)value;
        ((uint32_t *)values)[at] = whole ? (uint32_t)value : UINT32_MAX;
    }
}

/* As number_parse, and also NaN and Infinity, which Python writes: these are read so that they can
 * be refused by the name of their field. */
const char *packed_parse_number(const char *text, const char *end, double *value);

/* Reads the array, or array of arrays, that starts the text and is a member of an object, as the
 * array's type. Returns where it ends. NULL means that the job failed, or that the text holds
 * something else too (a comment, a string, a mistake) and must be read the slow way. */
const char *packed_parse(rd_job *job, const char *text, const char *end, packed_array *array);

#endif
