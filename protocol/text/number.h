/* Decimal numbers to doubles and back: correctly rounded, and the same in every locale. */
#ifndef PROTOCOL_TEXT_NUMBER_H
#define PROTOCOL_TEXT_NUMBER_H

#include <stddef.h>

/* Reads the number that starts the text, and returns where it ends, or NULL if there is none. Takes
 * what JSON does, and also "+1", ".5", "5." and "007". One too large becomes an infinity. */
const char *number_parse(const char *text, const char *end, double *value);

enum { NUMBER_TEXT_BYTES = 32 };

/* Writes a finite number, in few digits, such that it reads back exactly. Returns the text. */
char *number_format(double value, char text[NUMBER_TEXT_BYTES]);

#endif
