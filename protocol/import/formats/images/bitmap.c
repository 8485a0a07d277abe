#include "protocol/import/formats/images/bitmap.h"

#include "protocol/import/numbers.h"

/* What both formats come down to. Colours are blue, green, red, and perhaps alpha. */
typedef struct bitmap {
    uint32_t width, height;
    size_t pixel_bytes, row_padding, offset;
    bool top_down, right_to_left, has_runs, has_alpha;
    size_t palette_offset, palette_count, palette_entry_bytes;
} bitmap;

static bool read_bmp_header(bytes content, bitmap *bitmap) {
    enum { FILE_HEADER_BYTES = 14, INFO_BYTES = 40, PLAIN = 0, MASKED = 3, RED_MASK = 0xff0000 };
    const uint8_t *header = content.data;
    if (content.size < FILE_HEADER_BYTES + INFO_BYTES + 4 || memcmp(header, "BM", 2) != 0) {
        return false;
    }
    size_t info_bytes = load_uint32(header + 14);
    uint32_t width = load_uint32(header + 18);
    uint32_t height = load_uint32(header + 22);
    size_t bits = load_uint16(header + 28);
    uint32_t packing = load_uint32(header + 30);
    size_t colors = load_uint32(header + 46);
    bool top_down = height > INT32_MAX;
    *bitmap = (struct bitmap){.width = width,
                              .height = top_down ? -height : height,
                              .pixel_bytes = bits / 8,
                              .row_padding = -(width * bits / 8) % 4,
                              .offset = load_uint32(header + 10),
                              .top_down = top_down,
                              .has_alpha = packing == MASKED && info_bytes > INFO_BYTES,
                              .palette_offset = FILE_HEADER_BYTES + info_bytes,
                              .palette_count = bits != 8    ? 0
                                               : colors > 0 ? colors
                                                            : 256,
                              .palette_entry_bytes = 4};
    return info_bytes >= INFO_BYTES && (bits == 8 || bits == 24 || bits == 32) &&
           (packing == PLAIN || (packing == MASKED && load_uint32(header + 54) == RED_MASK));
}

/* A TGA has no signature: a header that makes sense is all there is to go by. */
static bool read_tga_header(bytes content, bitmap *bitmap) {
    enum { HEADER_BYTES = 18, PALETTE = 1, COLOR = 2, GREY = 3, RUNS = 8 };
    const uint8_t *header = content.data;
    if (content.size < HEADER_BYTES || header[1] > 1) {
        return false;
    }
    int kind = header[2] & ~RUNS;
    size_t colors = header[1] ? load_uint16(header + 5) : 0;
    size_t entry_bytes = (header[7] + 7U) / 8;
    *bitmap = (struct bitmap){.width = load_uint16(header + 12),
                              .height = load_uint16(header + 14),
                              .pixel_bytes = header[16] / 8U,
                              .offset = HEADER_BYTES + header[0] + colors * entry_bytes,
                              .top_down = header[17] & 0x20,
                              .right_to_left = header[17] & 0x10,
                              .has_runs = header[2] & RUNS,
                              .has_alpha = header[17] & 0x0f,
                              .palette_offset = HEADER_BYTES + (size_t)header[0],
                              .palette_count = kind == PALETTE ? colors : 0,
                              .palette_entry_bytes = entry_bytes};
    return kind == COLOR  ? header[16] == 24 || header[16] == 32
           : kind == GREY ? header[16] == 8
                          : kind == PALETTE && header[16] == 8 && colors > 0 && entry_bytes >= 3;
}

static void convert_pixel(bytes content, const bitmap *bitmap, const uint8_t *from, uint8_t *to) {
    size_t size = bitmap->pixel_bytes;
    if (*from < bitmap->palette_count) {
        size = bitmap->palette_entry_bytes;
        from = content.data + bitmap->palette_offset + *from * size;
    }
    for (size_t i = 0; i < 3; i++) {
        to[i] = from[size == 1 ? 0 : 2 - i];
    }
    to[3] = size == 4 && bitmap->has_alpha ? from[3] : 255;
}

/* A run is a count, then either one pixel that repeats or that many pixels. */
static bool read_pixels(bytes content, const bitmap *bitmap, uint8_t *pixels) {
    size_t at = bitmap->offset;
    size_t left_in_run = 0;
    bool repeats = false;
    for (size_t row = 0; row < bitmap->height; row++, at += bitmap->row_padding) {
        size_t y = bitmap->top_down ? row : bitmap->height - 1 - row;
        for (size_t column = 0; column < bitmap->width; column++) {
            if (bitmap->has_runs && left_in_run == 0 && at < content.size) {
                repeats = content.data[at] & 0x80;
                left_in_run = (content.data[at++] & 0x7fU) + 1;
            }
            if (at + bitmap->pixel_bytes > content.size) {
                return false;
            }
            size_t x = bitmap->right_to_left ? bitmap->width - 1 - column : column;
            convert_pixel(content, bitmap, content.data + at, pixels + 4 * (y * bitmap->width + x));
            left_in_run -= bitmap->has_runs;
            at += repeats && left_in_run > 0 ? 0 : bitmap->pixel_bytes;
        }
    }
    return true;
}

rd_texture_desc bitmap_decode(reader *reader, bytes content) {
    enum { MOST_PIXELS_A_BYTE = 64 };
    bitmap bitmap;
    if (!(read_bmp_header(content, &bitmap) || read_tga_header(content, &bitmap)) ||
        bitmap.width - 1 >= RD_MAX_SIDE || bitmap.height - 1 >= RD_MAX_SIDE ||
        (size_t)bitmap.width * bitmap.height > content.size * MOST_PIXELS_A_BYTE ||
        (bitmap.palette_count > 0 &&
         bitmap.palette_offset + bitmap.palette_count * bitmap.palette_entry_bytes >
             content.size)) {
        return (rd_texture_desc){0};
    }
    uint8_t *pixels = reader_alloc(reader, (size_t)bitmap.width * bitmap.height, 4);
    if (!read_pixels(content, &bitmap, pixels)) {
        reader_free(reader, pixels);
        pixels = NULL;
    }
    return (rd_texture_desc){bitmap.width, bitmap.height, pixels};
}
