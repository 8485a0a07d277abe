#include "protocol/text/encoding.h"

#include "protocol/text/utf8.h"

#include <string.h>

enum { REPLACEMENT = 0xfffd };

text_encoding text_encoding_of(bytes content) {
    static const struct {
        const char *mark;
        text_encoding encoding;
    } marked[] = {
        {"\xef\xbb\xbf", {3, 1, false}}, {"\xff\xfe\0\0", {4, 4, false}},
        {"\0\0\xfe\xff", {4, 4, true}},  {"\xff\xfe", {2, 2, false}},
        {"\xfe\xff", {2, 2, true}},
    };
    for (size_t i = 0; i < sizeof marked / sizeof *marked; i++) {
        size_t size = marked[i].encoding.mark_bytes;
        if (content.size >= size && memcmp(content.data, marked[i].mark, size) == 0) {
            return marked[i].encoding;
        }
    }
    /* With no mark, the zero bytes of two ASCII characters give the width away. */
    static const text_encoding unmarked[] = {
        {0, 4, false}, {0, 4, true}, {0, 2, false}, {0, 2, true}};
    for (size_t i = 0; i < sizeof unmarked / sizeof *unmarked; i++) {
        text_encoding encoding = unmarked[i];
        if (content.size >= 2 * encoding.unit_bytes &&
            text_unit(content.data, encoding) - 1 < 127 &&
            text_unit(content.data + encoding.unit_bytes, encoding) - 1 < 127) {
            return encoding;
        }
    }
    return (text_encoding){.unit_bytes = 1};
}

/* Reads one character, and returns the bytes that it took. */
static size_t decode_wide(const uint8_t *data, size_t size, text_encoding encoding,
                          uint32_t *character) {
    uint32_t unit = text_unit(data, encoding);
    if (encoding.unit_bytes == 2 && (unit & 0xfc00) == 0xd800 && size >= 4) {
        uint32_t low = text_unit(data + 2, encoding);
        if ((low & 0xfc00) == 0xdc00) {
            *character = 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff));
            return 4;
        }
    }
    *character = unit > 0x10ffff || (unit >= 0xd800 && unit < 0xe000) ? REPLACEMENT : unit;
    return encoding.unit_bytes;
}

size_t text_take_as_utf8(bytes *wide, text_encoding encoding, size_t count, char *utf8) {
    size_t written = 0;
    for (; count > 0 && wide->size >= encoding.unit_bytes; count--) {
        uint32_t character;
        *wide = bytes_after(*wide, decode_wide(wide->data, wide->size, encoding, &character));
        written += utf8_encode(character, utf8 + written);
    }
    if (wide->size < encoding.unit_bytes) {
        wide->size = 0;
    }
    return written;
}

text_place text_locate(const char *start, const char *at) {
    text_place place = {1, 1};
    for (const char *next = start; next < at; next++) {
        if (*next == '\r' || *next == '\n') {
            place.line += *next == '\r' || next == start || next[-1] != '\r';
            place.column = 1;
        } else {
            place.column += (*next & 0xc0) != 0x80;
        }
    }
    return place;
}
