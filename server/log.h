/* The log: one JSON object a line, on standard error. Any thread may write to it. */
#ifndef SERVER_LOG_H
#define SERVER_LOG_H

#include <stddef.h>

/* No longer than PIPE_BUF, so that lines never interleave. A field that does not fit is cut. */
typedef struct log_line {
    char text[4096];
    size_t length;
} log_line;

void log_begin(log_line *line, const char *event);
void log_text(log_line *line, const char *key, const char *text); /* any bytes; "" is left out */
void log_number(log_line *line, const char *key, double number);
void log_end(log_line *line);

/* A whole line, with one field of text. */
void log_event(const char *event, const char *key, const char *text);

#endif
