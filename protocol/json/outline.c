#include "protocol/json/outline.h"

#include "protocol/text/encoding.h"
#include "protocol/text/utf8.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONG_STRING_BYTES = 256, VALUES_A_BATCH = 4096 };

typedef struct scanner {
    const json_document *document;
    json_outline *outline;
    const char *start, *at, *end;
    unsigned depth;
    size_t value_count, reserved_bytes;
} scanner;

static bool fail(const scanner *scanner, const char *what) {
    text_place place = text_locate(scanner->start, scanner->at);
    return problem_set(scanner->document->problem, PROBLEM_INVALID_JSON, "line %zu, column %zu: %s",
                       place.line, place.column, what);
}

static bool fail_expecting(const scanner *scanner, const char *expected) {
    char what[PROBLEM_TEXT_BYTES / 2];
    uint32_t character = 0;
    size_t left = (size_t)(scanner->end - scanner->at);
    size_t length = utf8_decode(scanner->at, left, &character);
    while (length < left && length < 24 && character < 0x80 && isalpha((int)character) &&
           isalnum((uint8_t)scanner->at[length])) {
        length++;
    }
    if (left == 0) {
        snprintf(what, sizeof what, "expected %s, but the text ends", expected);
    } else if (character <= ' ') {
        snprintf(what, sizeof what, "expected %s, not the byte 0x%02x", expected,
                 (uint8_t)*scanner->at);
    } else {
        bool quote = character == '\'' || (character >= 0x2018 && character <= 0x201e);
        snprintf(what, sizeof what, "expected %s, not %.*s%s", expected, (int)length, scanner->at,
                 quote ? "; strings take plain double quotes" : "");
    }
    return fail(scanner, what);
}

static bool fail_with_job(const scanner *scanner) {
    return problem_from_job(scanner->document->problem, scanner->document->job);
}

static bool emit(scanner *scanner, const char *text, size_t size) {
    return growable_append(&scanner->outline->text, text, size) || fail_with_job(scanner);
}

static bool emit_leaf(scanner *scanner, json_leaf leaf) {
    return (growable_append(&scanner->outline->leaves, &leaf, sizeof leaf) ||
            fail_with_job(scanner)) &&
           emit(scanner, "0", 1);
}

static char peek(const scanner *scanner) {
    return (char)(scanner->at < scanner->end ? *scanner->at : '\0');
}

/* Passes the word if it comes next, in any letter case. */
static bool take(scanner *scanner, const char *word) {
    size_t length = strlen(word);
    bool found = (size_t)(scanner->end - scanner->at) >= length &&
                 strncasecmp(scanner->at, word, length) == 0;
    scanner->at += found ? length : 0;
    return found;
}

/* Comments count as space, and so do the no-break spaces of text that was copied from a page. */
static bool skip_space(scanner *scanner) {
    for (;;) {
        char next = peek(scanner);
        if (next == ' ' || (next >= '\t' && next <= '\r')) {
            scanner->at++;
        } else if (next == '/' && take(scanner, "//")) {
            while (scanner->at < scanner->end && *scanner->at != '\n' && *scanner->at != '\r') {
                scanner->at++;
            }
        } else if (next == '/' && take(scanner, "/*")) {
            const char *close = memmem(scanner->at, (size_t)(scanner->end - scanner->at), "*/", 2);
            if (!close) {
                scanner->at -= 2;
                return fail(scanner, "this comment has no closing */");
            }
            scanner->at = close + 2;
        } else if ((uint8_t)next != 0xc2 || !take(scanner, "\xc2\xa0")) {
            return true;
        }
    }
}

/* The code unit of the \u escape that starts the text, or -1. */
static long escaped_unit(const char *text, const char *end) {
    char digits[5] = "";
    if (end - text < 6 || text[0] != '\\' || text[1] != 'u') {
        return -1;
    }
    memcpy(digits, text + 2, 4);
    return strspn(digits, "0123456789abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

/* cJSON would cut the string short, in silence, at a bad \u or at \u0000. */
static bool scan_escape(scanner *scanner) {
    const char *at = scanner->at;
    if (scanner->end - at >= 2 && at[1] && strchr("\"\\/bfnrt", at[1])) {
        scanner->at += 2;
        return true;
    }
    long unit = escaped_unit(at, scanner->end);
    if (unit < 0 && (uint8_t)at[-1] >= 0x80) {
        return fail(scanner, "this backslash starts no escape; if the file is in a code page such "
                             "as Shift JIS, save it as UTF-8");
    }
    if (unit <= 0) {
        return fail(scanner, unit == 0 ? "a string cannot hold \\u0000"
                                       : "a backslash must start an escape such as \\n or \\u00e9; "
                                         "write \\\\ for the backslash itself");
    }
    bool pair =
        unit >> 10 == 0xd800 >> 10 && escaped_unit(at + 6, scanner->end) / 1024 == 0xdc00 >> 10;
    if (!pair && unit >= 0xd800 && unit < 0xe000) {
        return fail(scanner, "this escape is half of a surrogate pair, and the other is missing");
    }
    scanner->at += pair ? 12 : 6;
    return true;
}

static inline bool stops_plain_text(char character) {
    return ((uint8_t)character < ' ') | (character == '"') | (character == '\\');
}

static const char *skip_plain_text(const char *text, const char *end) {
    for (; end - text >= 32; text += 32) {
        uint8_t stops = 0; /* a fixed length and no early exit, so that this is vectorised */
        for (int i = 0; i < 32; i++) {
            stops |= stops_plain_text(text[i]);
        }
        if (stops) {
            break;
        }
    }
    while (text < end && !stops_plain_text(*text)) {
        text++;
    }
    return text;
}

/* Bytes that are not UTF-8 pass: a name in a legacy code page still matches itself, and a problem
 * cleans what it echoes. */
static bool scan_string(scanner *scanner, bool is_key) {
    const char *open = scanner->at++;
    bool escaped = false;
    for (;;) {
        scanner->at = skip_plain_text(scanner->at, scanner->end);
        char next = peek(scanner);
        if (next == '"') {
            break;
        }
        if (next == '\t') {
            scanner->at++;
        } else if (next == '\\') {
            escaped = true;
            if (!scan_escape(scanner)) {
                return false;
            }
        } else {
            return fail_expecting(scanner, "the \" that closes the string");
        }
    }
    size_t length = (size_t)(scanner->at++ - open) - 1;
    if (is_key || escaped || length < LONG_STRING_BYTES) {
        return emit(scanner, open, length + 2);
    }
    char *copy = json_copy_text(scanner->document, open + 1, length);
    return copy && emit_leaf(scanner, (json_leaf){cJSON_String, .pointer = copy});
}

static bool scan_value(scanner *scanner);

static bool scan_member(scanner *scanner) {
    const json_document *document = scanner->document;
    if (peek(scanner) != '"') {
        return fail_expecting(scanner, "a key in double quotes, or }");
    }
    const char *key = scanner->at + 1;
    if (!scan_string(scanner, true)) {
        return false;
    }
    size_t key_length = (size_t)(scanner->at - 1 - key);
    if (!skip_space(scanner) ||
        !(take(scanner, ":") || fail_expecting(scanner, ": after the key")) ||
        !emit(scanner, ":", 1) || !skip_space(scanner)) {
        return false;
    }
    packed_array array = {.type = peek(scanner) == '[' && document->packed_type_of
                                      ? document->packed_type_of(key, key_length)
                                      : PACKED_NONE};
    const char *after =
        array.type ? packed_parse(document->job, scanner->at, scanner->end, &array) : NULL;
    if (!after) {
        return rd_job_status(document->job) == RD_OK ? scan_value(scanner) : fail_with_job(scanner);
    }
    scanner->at = after;
    packed_array *kept = json_alloc(document, 1, sizeof array);
    if (!kept) {
        return false;
    }
    *kept = array;
    return emit_leaf(scanner, (json_leaf){cJSON_Raw, .pointer = kept});
}

static bool scan_container(scanner *scanner) {
    bool is_object = peek(scanner) == '{';
    char close = is_object ? '}' : ']';
    if (++scanner->depth > JSON_MAX_DEPTH) {
        text_place place = text_locate(scanner->start, scanner->at);
        return problem_set(scanner->document->problem, PROBLEM_LIMIT_EXCEEDED,
                           "line %zu, column %zu: the JSON is nested deeper than the fixed limit "
                           "of %d levels",
                           place.line, place.column, JSON_MAX_DEPTH);
    }
    if (!emit(scanner, scanner->at++, 1) || !skip_space(scanner)) {
        return false;
    }
    for (bool first = true; peek(scanner) != close; first = false) {
        if (!(first || emit(scanner, ",", 1)) ||
            !(is_object ? scan_member(scanner) : scan_value(scanner)) || !skip_space(scanner)) {
            return false;
        }
        if (peek(scanner) == ',') {
            scanner->at++;
        } else if (peek(scanner) != close) {
            return fail_expecting(scanner, is_object ? "a comma or }" : "a comma or ]");
        }
        if (!skip_space(scanner)) {
            return false;
        }
    }
    scanner->depth--;
    return emit(scanner, scanner->at++, 1);
}

/* Sets aside what cJSON's nodes will take, so that too many are refused before any is made. */
static bool count_value(scanner *scanner) {
    if (++scanner->value_count % VALUES_A_BATCH != 0) {
        return true;
    }
    rd_job *job = scanner->document->job;
    if (!rd_job_continue(job) || !rd_reserve(job, VALUES_A_BATCH * sizeof(cJSON))) {
        return fail_with_job(scanner);
    }
    scanner->reserved_bytes += VALUES_A_BATCH * sizeof(cJSON);
    return true;
}

static bool scan_value(scanner *scanner) {
    static const char *const literals[] = {"true", "false", "null"};
    if (!count_value(scanner)) {
        return false;
    }
    char next = peek(scanner);
    if (next == '{' || next == '[') {
        return scan_container(scanner);
    }
    if (next == '"') {
        return scan_string(scanner, false);
    }
    double number;
    const char *after = packed_parse_number(scanner->at, scanner->end, &number);
    if (after) {
        scanner->at = after;
        return emit_leaf(scanner, (json_leaf){cJSON_Number, .number = number});
    }
    for (size_t i = 0; i < sizeof literals / sizeof *literals; i++) {
        if (take(scanner, literals[i])) {
            return emit(scanner, literals[i], strlen(literals[i]));
        }
    }
    return fail_expecting(scanner, "a value");
}

bool json_make_outline(const json_document *document, bytes utf8, json_outline *outline) {
    const char *text = (const char *)utf8.data;
    scanner scanner = {document, outline, .start = text, .at = text, .end = text + utf8.size};
    *outline = (json_outline){.text.job = document->job, .leaves.job = document->job};
    bool valid = skip_space(&scanner) && scan_value(&scanner) && skip_space(&scanner) &&
                 (scanner.at == scanner.end || fail_expecting(&scanner, "the end of the text")) &&
                 emit(&scanner, "", 1);
    rd_release(document->job, scanner.reserved_bytes);
    return valid;
}
