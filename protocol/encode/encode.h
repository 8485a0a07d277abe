/* Rendered pixels to the bytes of a reply. */
#ifndef PROTOCOL_ENCODE_ENCODE_H
#define PROTOCOL_ENCODE_ENCODE_H

#include "protocol/exchange.h"

typedef enum image_format {
    FORMAT_PNG,
    FORMAT_RAW,
    FORMAT_NPY,
    FORMAT_JPEG,
    FORMAT_WEBP,
    FORMAT_APNG,
    FORMAT_COUNT
} image_format;

/* Both end in NULL. */
extern const char *const format_names[]; /* by image_format */
extern const char *const output_names[]; /* by rd_output */

image_format format_default(rd_output output);
bool format_holds(image_format format, rd_output output);
bool format_has_alpha(image_format format);

typedef struct encode_options {
    image_format formats[RD_OUTPUT_COUNT];
    bool small;       /* fewer bytes, for more time */
    unsigned quality; /* JPEG and WebP: 1 to 100 */
    double depth_scale;
    unsigned halftone; /* the side of a cell, 2 or 3; 0: none */
    rd_region crop;    /* the part of the views' region that is wanted; width 0: all of it */
    double fps;        /* APNG */
    bool archive;      /* a ZIP, even of one image */
    bool numbered;     /* color_000.png, even of one view */
} encode_options;

/* Fills the exchange's reply from every output of the rendered views, which are all of one size.
 * Raw pixels are referred to, not copied, and a crop moves them. An APNG is one file of all the
 * views. */
bool encode_reply(exchange *exchange, const rd_view *views, size_t view_count,
                  const encode_options *options);

typedef enum png_layout { PNG_GREY1, PNG_GREY16, PNG_RGB, PNG_RGBA } png_layout;

/* Fills the exchange's reply with one PNG. A pixel is a uint8_t (0 or 1) for PNG_GREY1, a uint16_t
 * for PNG_GREY16, and four bytes for both PNG_RGB and PNG_RGBA. */
bool encode_png_reply(exchange *exchange, const void *pixels, uint32_t width, uint32_t height,
                      png_layout layout);

#endif
