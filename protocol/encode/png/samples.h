/* Rows of rendered pixels to rows of PNG samples. */
#ifndef PROTOCOL_ENCODE_PNG_SAMPLES_H
#define PROTOCOL_ENCODE_PNG_SAMPLES_H

#include "protocol/encode/file.h"

enum { SAMPLES_SLACK_BYTES = 16 }; /* how far past a row's end a packer may write */

typedef struct sample_format {
    unsigned channels, bits;
    /* Returns row y of one of the set's pictures: in `room`, or in place if it needs no change. */
    const uint8_t *(*pack)(const picture_set *set, const void *pixels, uint32_t y, uint8_t *room);
} sample_format;

const sample_format *samples_of_layout(png_layout layout);
const sample_format *samples_of_output(rd_output output, const picture_set *set);

#endif
