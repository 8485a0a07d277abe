/* What the encoders take and give. */
#ifndef PROTOCOL_ENCODE_FILE_H
#define PROTOCOL_ENCODE_FILE_H

#include "protocol/encode/encode.h"

#include <stdatomic.h>

/* One output of every view. */
typedef struct picture_set {
    const void *const *pixels;
    size_t count;
    rd_region region; /* which part of the whole image each picture is */
    rd_region drawn;  /* for a halftone: the part that the pixels hold, which may be larger */
    bool transparent;
    const encode_options *options;
    atomic_bool *out_of_range; /* set when a value does not fit its 16 bits */
} picture_set;

/* A file is never joined into one block: its pieces go to the socket as they are. */
typedef struct encoded_file {
    char name[32]; /* in an archive */
    bytes *pieces;
    size_t piece_count;
} encoded_file;

/* Each returns the bytes after the number. */
static inline uint8_t *put_big_endian(uint8_t *out, uint64_t value, unsigned size) {
    for (unsigned i = 0; i < size; i++) {
        out[i] = (uint8_t)(value >> 8 * (size - 1 - i));
    }
    return out + size;
}

static inline uint8_t *put_little_endian(uint8_t *out, uint64_t value, unsigned size) {
    for (unsigned i = 0; i < size; i++) {
        out[i] = (uint8_t)(value >> 8 * i);
    }
    return out + size;
}

#endif
