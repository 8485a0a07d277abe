#include "protocol/import/reader/text.h"

#include "protocol/text/encoding.h"
#include "protocol/text/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { QUOTED_LETTERS = 40, DOS_END_OF_FILE = 0x1a };

static bytes to_utf8(reader *reader, bytes content, text_encoding encoding) {
    char *utf8 = reader_alloc(reader, text_utf8_capacity(content.size, encoding) + 1, 1);
    size_t size = text_take_as_utf8(&content, encoding, SIZE_MAX, utf8);
    utf8[size] = '\0';
    return (bytes){(uint8_t *)utf8, size};
}

text text_open(reader *reader, bytes content) {
    text_encoding encoding = text_encoding_of(content);
    content = bytes_after(content, encoding.mark_bytes);
    if (encoding.unit_bytes > 1) {
        content = to_utf8(reader, content, encoding);
    }
    const char *start = (const char *)content.data;
    return (text){reader, start, start, start + content.size};
}

size_t text_line_number(const text *text) {
    return text_locate(text->start, text->at).line;
}

static bool ends_word(const char *at) {
    return (unsigned char)*at <= ' ' || *at == '#' || *at == '\\' ||
           (*at == '\xc2' && at[1] == '\xa0');
}

void text_expected(const text *text, const char *what) {
    struct text rest = *text;
    size_t line = text_line_number(text);
    if (text_more_in_line(&rest)) {
        size_t length = strcspn(rest.at, " \t\r\n");
        if (rest.at + length < rest.end) {
            reader_reject(text->reader, "has \"%.*s\" on line %zu, where %s should be",
                          length < QUOTED_LETTERS ? (int)length : QUOTED_LETTERS, rest.at, line,
                          what);
        }
    } else if (text_more(&rest)) {
        reader_reject(text->reader, "lacks %s on line %zu", what, line);
    }
    reader_reject(text->reader, "is cut off on line %zu, where %s should be", line, what);
}

void text_skip_line(text *text) {
    while (!is_line_end(*text->at)) {
        text->at++;
    }
}

bool text_more(text *text) {
    while (!text_more_in_line(text) || *text->at == DOS_END_OF_FILE) {
        text_skip_line(text);
        if (text->at == text->end) {
            return false;
        }
        text->at++;
    }
    return true;
}

bool text_take(text *text, const char *word) {
    text_more_in_line(text);
    const char *at = text->at;
    while (*word && (*at == *word || (*at >= 'A' && *at <= 'Z' && *at + ('a' - 'A') == *word))) {
        at++;
        word++;
    }
    if (*word || !ends_word(at)) {
        return false;
    }
    text->at = at;
    return true;
}

void text_skip_word(text *text) {
    text_more_in_line(text);
    while ((unsigned char)*text->at > ' ') {
        text->at++;
    }
}

/* "nan", "-inf", "nan(ind)", and Microsoft's "1.#QNAN" and "-1.#IND00". */
static bool is_non_finite(const char *at) {
    at += *at == '-' || *at == '+';
    return strncasecmp(at, "nan", 3) == 0 || strncasecmp(at, "inf", 3) == 0 ||
           strncmp(at, "1.#", 3) == 0;
}

/* Programs that print in the user's locale write 1,5 for 1.5. No format here has other commas. */
static const char *parse_with_comma(const text *text, double *value) {
    char copy[64];
    size_t length = 0;
    for (; length < sizeof copy && !ends_word(text->at + length); length++) {
        copy[length] = (char)(text->at[length] == ',' ? '.' : text->at[length]);
    }
    bool whole = number_parse(copy, copy + length, value) == copy + length;
    return whole && copy[length - 1] != '.' ? text->at + length : NULL;
}

static bool try_number(text *text, double *value) {
    text_more_in_line(text);
    const char *end = number_parse(text->at, text->end, value);
    if ((!end || *end == '#') && is_non_finite(text->at)) {
        *value = NAN;
        text_skip_word(text);
        return true;
    }
    if (end && *end == ',') {
        end = parse_with_comma(text, value);
    }
    if (!end || !ends_word(end)) {
        return false;
    }
    text->at = end;
    return true;
}

double text_number(text *text) {
    double value;
    if (!try_number(text, &value)) {
        text_expected(text, "a number");
    }
    return value;
}

size_t text_numbers(text *text, double *values, size_t capacity) {
    size_t count = 0;
    while (count < capacity && text_more_in_line(text) && try_number(text, &values[count])) {
        count++;
    }
    return count;
}

uint32_t text_count(text *text, const char *what) {
    struct text before = *text;
    double value;
    if (!try_number(text, &value) || !(value >= 0 && value <= UINT32_MAX) ||
        value != (uint32_t)value) {
        text_expected(&before, what);
    }
    return (uint32_t)value;
}

char *text_rest(text *text) {
    text_more_in_line(text);
    const char *start = text->at;
    text_skip_line(text);
    const char *end = text->at;
    while (end > start && isblank((unsigned char)end[-1])) {
        end--;
    }
    bool quoted = end - start >= 2 && *start == '"' && end[-1] == '"';
    return reader_copy_text(text->reader, start + quoted, (size_t)(end - quoted - start - quoted));
}
