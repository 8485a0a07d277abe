/* Bytes on their way in and out. Neither type owns what it points to. */
#ifndef PROTOCOL_BYTES_H
#define PROTOCOL_BYTES_H

#include <stddef.h>
#include <stdint.h>

typedef struct bytes {
    const uint8_t *data;
    size_t size;
} bytes;

static inline bytes bytes_after(bytes all, size_t count) {
    return (bytes){all.data + count, all.size - count};
}

typedef struct named_file {
    const char *name;  /* the file name as sent; empty for a plain body */
    const char *field; /* the form field that carried it; empty if none */
    bytes content;
} named_file;

#endif
