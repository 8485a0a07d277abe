/* Words and numbers from a text file, as people save one: in any Unicode encoding, with any line
 * ends and in any letter case. */
#ifndef PROTOCOL_IMPORT_READER_TEXT_H
#define PROTOCOL_IMPORT_READER_TEXT_H

#include "protocol/import/reader/reader.h"

/* A zero byte follows the end. */
typedef struct text {
    reader *reader;
    const char *start, *at, *end;
} text;

/* `content` must be followed by a zero byte. UTF-16 and UTF-32 are copied as UTF-8. */
text text_open(reader *reader, bytes content);

/* Fails with the line, what should have stood there, and what does. */
_Noreturn void text_expected(const text *text, const char *what);
size_t text_line_number(const text *text);

static inline bool is_line_end(char letter) {
    return letter == '\n' || letter == '\r' || letter == '\0';
}

/* Passes blanks, and line ends that a backslash undoes. Returns whether the line has another word,
 * which a comment is not. */
static inline bool text_more_in_line(text *text) {
    for (;; text->at++) {
        const char *at = text->at;
        if (*at == '\\' && (at[1] == '\n' || at[1] == '\r')) {
            text->at += at[1] == '\r' && at[2] == '\n' ? 2 : 1;
        } else if (*at == '\xc2' && at[1] == '\xa0') {
            text->at++; /* a no-break space */
        } else if (*at != ' ' && *at != '\t') {
            return !is_line_end(*at) && *at != '#';
        }
    }
}

/* Stops at the line's end. */
void text_skip_line(text *text);

/* Passes blanks, comments and line ends. Returns whether the file has another word. */
bool text_more(text *text);

/* Takes the line's next word if it is this one, which is in lower case. */
bool text_take(text *text, const char *word);
void text_skip_word(text *text);

/* Takes the line's next word, a number, or fails. NaN and infinity count, however C prints them. */
double text_number(text *text);

/* Takes numbers until the line has no more, or `capacity` of them, and returns how many. */
size_t text_numbers(text *text, double *values, size_t capacity);

/* Takes the line's next word, a whole number from 0 to UINT32_MAX, or fails. */
uint32_t text_count(text *text, const char *what);

/* Takes a copy of what is left of the line, without the blanks and quotes around it. */
char *text_rest(text *text);

#endif
