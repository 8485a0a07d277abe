#include "protocol/json/text.h"

#include "protocol/text/utf8.h"

#include <string.h>

enum { BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd };

typedef struct encoding {
    size_t unit_bytes;
    bool big_endian;
} encoding;

static uint32_t unit_at(const uint8_t *data, encoding encoding) {
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_bytes; i++) {
        unit = unit << 8 | data[encoding.big_endian ? i : encoding.unit_bytes - 1 - i];
    }
    return unit;
}

static encoding detect_encoding(bytes content) {
    static const encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first = content.size < wide[i].unit_bytes ? 0 : unit_at(content.data, wide[i]);
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80)) {
            return wide[i];
        }
    }
    return (encoding){1, false};
}

/* Reads one character, and returns the bytes that it took. */
static size_t decode_wide(const uint8_t *data, size_t size, encoding encoding,
                          uint32_t *character) {
    uint32_t unit = unit_at(data, encoding);
    if (encoding.unit_bytes == 2 && (unit & 0xfc00) == 0xd800 && size >= 4) {
        uint32_t low = unit_at(data + 2, encoding);
        if ((low & 0xfc00) == 0xdc00) {
            *character = 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff));
            return 4;
        }
    }
    *character = unit > 0x10ffff || (unit >= 0xd800 && unit < 0xe000) ? REPLACEMENT : unit;
    return encoding.unit_bytes;
}

bool text_to_utf8(rd_job *job, bytes content, bytes *utf8) {
    encoding encoding = detect_encoding(content);
    *utf8 = content;
    if (encoding.unit_bytes > 1) {
        char *text =
            rd_alloc(job, content.size / encoding.unit_bytes * (encoding.unit_bytes / 2 + 2));
        if (!text) {
            return false;
        }
        *utf8 = (bytes){(const uint8_t *)text, 0};
        for (size_t at = 0, count = 0; content.size - at >= encoding.unit_bytes; count++) {
            uint32_t character;
            at += decode_wide(content.data + at, content.size - at, encoding, &character);
            utf8->size += utf8_encode(character, text + utf8->size);
            if (count % (1 << 18) == 0 && !rd_job_continue(job)) {
                return false;
            }
        }
    }
    if (utf8->size >= 3 && memcmp(utf8->data, "\xef\xbb\xbf", 3) == 0) {
        *utf8 = (bytes){utf8->data + 3, utf8->size - 3};
    }
    return true;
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
