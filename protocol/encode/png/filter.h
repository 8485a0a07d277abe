/* PNG's row filters. Each writes the filter's number and then `size` bytes. */
#ifndef PROTOCOL_ENCODE_PNG_FILTER_H
#define PROTOCOL_ENCODE_PNG_FILTER_H

#include <stddef.h>
#include <stdint.h>

/* The difference from the row above: nearly free, and close to the best on rendered images. */
void filter_up(uint8_t *out, const uint8_t *row, const uint8_t *above, size_t size);

/* Whichever filter leaves the smallest differences. `step` is the bytes of a pixel, at least 1. */
void filter_best(uint8_t *out, const uint8_t *row, const uint8_t *above, size_t size, size_t step);

#endif
