/* UTF-8, one character at a time. */
#ifndef PROTOCOL_TEXT_UTF8_H
#define PROTOCOL_TEXT_UTF8_H

#include <stddef.h>
#include <stdint.h>

/* Returns the length of the character that starts the text, or 0 if that is not valid UTF-8. */
size_t utf8_decode(const char *text, size_t size, uint32_t *character);

/* Writes one to four bytes, and returns how many. */
size_t utf8_encode(uint32_t character, char *text);

#endif
