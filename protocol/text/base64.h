/* Base64, decoded, and the data URIs that carry it. */
#ifndef PROTOCOL_TEXT_BASE64_H
#define PROTOCOL_TEXT_BASE64_H

#include "protocol/bytes.h"

#include <stdbool.h>

/* The most bytes that `length` characters decode to. */
static inline size_t base64_capacity(size_t length) {
    return length / 4 * 3 + 3;
}

/* Takes the standard and the URL-safe alphabet, with or without padding and white space. Sets
 * `size` to the bytes written or, on failure, to the place of the character at fault. */
bool base64_decode(const char *text, size_t length, uint8_t *data, size_t *size);

bool is_data_uri(const char *uri);
const char *data_uri_base64(const char *uri); /* what follows ";base64,"; else NULL */

#endif
