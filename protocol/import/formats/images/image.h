/* PNG, JPEG and WebP, decoded to the same pixels on every CPU. */
#ifndef PROTOCOL_IMPORT_FORMATS_IMAGES_IMAGE_H
#define PROTOCOL_IMPORT_FORMATS_IMAGES_IMAGE_H

#include "protocol/import/reader/files.h"

typedef struct image {
    rd_texture_desc texture; /* with no pixels, if it could not be read */
    bool too_large;
    char fault[200];
} image;

image image_decode(reader *reader, bytes content);

/* These add a model's texture to the result and return its reference; or warn, and return 0.
 * The content must last as long as the reader. */
uint32_t texture_from_bytes(reader *reader, bytes content, const char *name);
uint32_t texture_from_file(reader *reader, const file *referrer, const char *name);

#endif
