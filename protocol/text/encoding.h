/* Text as editors save it: UTF-8, UTF-16 or UTF-32, with any line ends. */
#ifndef PROTOCOL_TEXT_ENCODING_H
#define PROTOCOL_TEXT_ENCODING_H

#include "protocol/bytes.h"

#include <stdbool.h>

typedef struct text_encoding {
    size_t mark_bytes; /* of the byte-order mark */
    size_t unit_bytes; /* 1, 2 or 4 */
    bool big_endian;
} text_encoding;

/* With no byte-order mark, wide text must start with two ASCII characters. */
text_encoding text_encoding_of(bytes content);

static inline uint32_t text_unit(const uint8_t *at, text_encoding encoding) {
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_bytes; i++) {
        unit = unit << 8 | at[encoding.big_endian ? i : encoding.unit_bytes - 1 - i];
    }
    return unit;
}

/* The most bytes of UTF-8 that wide text of this size becomes. */
static inline size_t text_utf8_capacity(size_t size, text_encoding encoding) {
    return encoding.unit_bytes == 2 ? size / 2 * 3 : size;
}

/* Takes up to `count` characters off wide text that has no mark, and returns the bytes of UTF-8
 * written. What is no character becomes U+FFFD. The text is left empty at its end. */
size_t text_take_as_utf8(bytes *wide, text_encoding encoding, size_t count, char *utf8);

/* Both count from 1. A column is a character; a line ends in LF, CR LF or CR. */
typedef struct text_place {
    size_t line, column;
} text_place;

text_place text_locate(const char *start, const char *at);

#endif
