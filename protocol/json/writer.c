#include "protocol/json/writer.h"

#include "protocol/text/number.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void put(growable *out, const char *text) {
    growable_append(out, text, strlen(text));
}

static void put_string(growable *out, const char *text) {
    put(out, "\"");
    for (; *text; text++) {
        char escape[8] = {*text};
        if (*text == '"' || *text == '\\') {
            snprintf(escape, sizeof escape, "\\%c", *text);
        } else if ((uint8_t)*text < ' ') {
            snprintf(escape, sizeof escape, "\\u%04x", (uint8_t)*text);
        }
        put(out, escape);
    }
    put(out, "\"");
}

static void start_value(growable *out, const char *key) {
    if (out->size && !strchr("{[", ((const char *)out->data)[out->size - 1])) {
        put(out, ",");
    }
    if (key) {
        put_string(out, key);
        put(out, ":");
    }
}

void json_open(growable *out, const char *key, char bracket) {
    start_value(out, key);
    growable_append(out, &bracket, 1);
}

void json_close(growable *out, char bracket) {
    growable_append(out, &bracket, 1);
}

void json_write_raw(growable *out, const char *key, const char *json) {
    start_value(out, key);
    put(out, json);
}

void json_write_string(growable *out, const char *key, const char *text) {
    start_value(out, key);
    put_string(out, text);
}

void json_write_number(growable *out, const char *key, double number) {
    char text[NUMBER_TEXT_BYTES];
    json_write_raw(out, key, isfinite(number) ? number_format(number, text) : "null");
}

void json_write_vector(growable *out, const char *key, rd_vec3 vector) {
    json_open(out, key, '[');
    json_write_number(out, NULL, vector.x);
    json_write_number(out, NULL, vector.y);
    json_write_number(out, NULL, vector.z);
    json_close(out, ']');
}

bool json_reply(exchange *exchange, growable *out) {
    put(out, "\n");
    bytes *piece = rd_alloc(exchange->job, sizeof *piece);
    if (!piece || out->failed) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    *piece = (bytes){out->data, out->size};
    exchange->reply =
        (reply){.content_type = "application/json", .pieces = piece, .piece_count = 1};
    return true;
}
