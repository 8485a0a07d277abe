/* Text as editors save it. */
#ifndef PROTOCOL_JSON_TEXT_H
#define PROTOCOL_JSON_TEXT_H

#include "protocol/bytes.h"
#include "renderer/rasterd.h"

/* Gives UTF-8 with no byte-order mark, from UTF-8, UTF-16 or UTF-32 with or without one. Without
 * one, the first character must be ASCII. UTF-8 is not copied. Fails only with the job. */
bool text_to_utf8(rd_job *job, bytes content, bytes *utf8);

/* Both count from 1. A column is a character; a line ends in LF, CR LF or CR. */
typedef struct text_place {
    size_t line, column;
} text_place;

text_place text_locate(const char *start, const char *at);

#endif
