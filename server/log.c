#include "server/log.h"

#include "server/files.h"

#include <stdint.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* More than a key of ours with a number, or with one character of text, and the line's end. */
enum { FIELD_ROOM = 80, MAX_TEXT_BYTES = 512 };

static bool has_room(const log_line *line) {
    return line->length + FIELD_ROOM < sizeof line->text;
}

static void advance(log_line *line, int length) {
    line->length += (size_t)length;
}

void log_begin(log_line *line, const char *event) {
    struct timespec now;
    struct tm date;
    clock_gettime(CLOCK_REALTIME, &now);
    gmtime_r(&now.tv_sec, &date);
    line->length = strftime(line->text, FIELD_ROOM, "{\"time\":\"%FT%T", &date);
    advance(line, sprintf(line->text + line->length, ".%03ldZ\"", now.tv_nsec / 1000000));
    log_text(line, "event", event);
}

/* Bytes outside printable ASCII are written as in a URL: nothing that a caller sends can break
 * the JSON, or reach the terminal of someone who decodes it. */
void log_text(log_line *line, const char *key, const char *text) {
    if (!*text || !has_room(line)) {
        return;
    }
    advance(line, sprintf(line->text + line->length, ",\"%s\":\"", key));
    for (size_t i = 0; text[i] && i < MAX_TEXT_BYTES && has_room(line); i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte < ' ' || byte > '~') {
            advance(line, sprintf(line->text + line->length, "%%%02X", byte));
            continue;
        }
        if (byte == '"' || byte == '\\') {
            line->text[line->length++] = '\\';
        }
        line->text[line->length++] = text[i];
    }
    line->text[line->length++] = '"';
}

void log_number(log_line *line, const char *key, double number) {
    if (has_room(line)) {
        double rounded = (double)(int64_t)(number * 1e3 + 0.5) / 1e3;
        advance(line, sprintf(line->text + line->length, ",\"%s\":%.15g", key, rounded));
    }
}

void log_end(log_line *line) {
    advance(line, sprintf(line->text + line->length, "}\n"));
    file_write(STDERR_FILENO, &(bytes){(const uint8_t *)line->text, line->length}, 1);
}

void log_event(const char *event, const char *key, const char *text) {
    log_line line;
    log_begin(&line, event);
    log_text(&line, key, text);
    log_end(&line);
}
