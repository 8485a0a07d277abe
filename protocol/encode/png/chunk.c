#include "protocol/encode/png/chunk.h"

#include <png.h>
#include <string.h>

enum { SIGNATURE_BYTES = 8, FRAME_BYTES = 12 /* length, name and CRC */ };

static void append(png_structp png, png_bytep data, size_t size) {
    uint8_t **end = png_get_io_ptr(png);
    *end = mempcpy(*end, data, size);
}

static void flush_nothing(png_structp png) {
    (void)png;
}

static bool write_with(png_structp png, bool first, const char *name, bytes content) {
    if (setjmp(png_jmpbuf(png))) {
        return false;
    }
    if (first) {
        png_write_sig(png);
    }
    png_write_chunk(png, (png_const_bytep)name, content.data, content.size);
    return true;
}

static bytes write_block(rd_job *job, bool first, const char *name, bytes content) {
    size_t size = (first ? SIGNATURE_BYTES : 0U) + FRAME_BYTES + content.size;
    uint8_t *block = rd_alloc(job, size), *end = block;
    png_structp png =
        block ? png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL) : NULL;
    if (!png) {
        return (bytes){0};
    }
    png_set_write_fn(png, &end, append, flush_nothing);
    bool written = write_with(png, first, name, content);
    png_destroy_write_struct(&png, NULL);
    return (bytes){written ? block : NULL, size};
}

bytes chunk_write(rd_job *job, const char *name, bytes content) {
    return write_block(job, false, name, content);
}

bytes chunk_write_header(rd_job *job, uint32_t width, uint32_t height,
                         const sample_format *samples) {
    static const uint8_t color_types[] = {
        [1] = PNG_COLOR_TYPE_GRAY, [3] = PNG_COLOR_TYPE_RGB, [4] = PNG_COLOR_TYPE_RGB_ALPHA};
    uint8_t header[13] = {[8] = (uint8_t)samples->bits, [9] = color_types[samples->channels]};
    png_save_uint_32(header, width);
    png_save_uint_32(header + 4, height);
    return write_block(job, true, "IHDR", (bytes){header, sizeof header});
}
