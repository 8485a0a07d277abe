#include "protocol/text/base64.h"

#include <pthread.h>
#include <string.h>
#include <strings.h>

enum { NOT_A_DIGIT = 1 << 24 };

/* For each place in a group of four, a character's bits where they fall in the group's three
 * bytes, read as a little-endian word: a group then takes four look-ups and no shift. */
static uint32_t placed[4][256];

static void fill_tables(void) {
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (unsigned place = 0; place < 4; place++) {
        uint32_t *table = placed[place];
        for (unsigned character = 0; character < 256; character++) {
            table[character] = NOT_A_DIGIT;
        }
        for (uint32_t value = 0; value < 64; value++) {
            table[(uint8_t)alphabet[value]] = __builtin_bswap32(value << (26 - 6 * place));
        }
        table['-'] = table['+'];
        table['_'] = table['/'];
    }
}

static bool is_space(uint8_t character) {
    return character == ' ' || (character >= '\t' && character <= '\r');
}

bool base64_decode(const char *text, size_t length, uint8_t *data, size_t *size) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_tables);
    const uint8_t *in = (const uint8_t *)text;
    size_t at = 0, written = 0;
    unsigned place = 0;
    uint32_t group = 0;
    for (; at < length && in[at] != '='; at++) {
        for (; place == 0 && at + 4 < length; at += 4, written += 3) {
            uint32_t whole = placed[0][in[at]] | placed[1][in[at + 1]] | placed[2][in[at + 2]] |
                             placed[3][in[at + 3]];
            if (whole >= NOT_A_DIGIT) {
                break;
            }
            memcpy(data + written, &whole, 4);
        }
        if (placed[place][in[at]] < NOT_A_DIGIT) {
            group |= placed[place++][in[at]];
        } else if (!is_space(in[at])) {
            break;
        }
        if (place == 4) {
            memcpy(data + written, &group, 3);
            written += 3;
            group = place = 0;
        }
    }
    size_t digits_end = at;
    while (at < length && (in[at] == '=' || is_space(in[at]))) {
        at++;
    }
    if (at < length || place == 1) {
        *size = digits_end;
        return false;
    }
    size_t rest = place ? place - 1 : 0;
    memcpy(data + written, &group, rest);
    *size = written + rest;
    return true;
}

bool is_data_uri(const char *uri) {
    return strncasecmp(uri, "data:", 5) == 0;
}

const char *data_uri_base64(const char *uri) {
    const char *comma = strchr(uri, ',');
    return comma && comma - uri >= 12 && strncasecmp(comma - 7, ";base64", 7) == 0 ? comma + 1
                                                                                   : NULL;
}
