/* TGA and BMP, which the textures of older models often are. Both are little more than rows of
 * pixels. */
#ifndef PROTOCOL_IMPORT_FORMATS_IMAGES_BITMAP_H
#define PROTOCOL_IMPORT_FORMATS_IMAGES_BITMAP_H

#include "protocol/import/reader/reader.h"

/* Takes grey, palette, 24-bit and 32-bit images. The pixels are NULL for anything else. */
rd_texture_desc bitmap_decode(reader *reader, bytes content);

#endif
