#include "protocol/import/formats/images/image.h"

#include "protocol/import/formats/images/bitmap.h"
#include "protocol/import/reader/result.h"
#include "protocol/import/sniff.h"

#include <stdio.h>
#include <string.h>

#include <jerror.h>
#include <jpeglib.h>
#include <png.h>
#include <webp/decode.h>

/* What a library may hold while it works, besides our pixels: a progressive JPEG keeps four
 * channels of 16-bit coefficients, and a lossless WebP two copies of the image. */
enum { LIBRARY_BYTES = 2 << 20, LIBRARY_BYTES_A_PIXEL = 8 };

typedef struct decoder {
    reader *reader;
    bytes rest;
    image image;
    uint8_t *pixels;
    size_t claimed_bytes;
    jmp_buf failure;
} decoder;

static bool fault(decoder *decoder, const char *text) {
    snprintf(decoder->image.fault, sizeof decoder->image.fault, "%s", text);
    return false;
}

static void claim(decoder *decoder, size_t bytes) {
    reader_claim(decoder->reader, bytes);
    decoder->claimed_bytes += bytes;
}

static bool allocate_pixels(decoder *decoder, uint32_t width, uint32_t height, bool buffered) {
    image *image = &decoder->image;
    if (width > RD_MAX_SIDE || height > RD_MAX_SIDE) {
        image->too_large = true;
        snprintf(image->fault, sizeof image->fault, "it is %u x %u, and the limit is %d a side",
                 width, height, RD_MAX_SIDE);
        return false;
    }
    size_t count = (size_t)width * height;
    image->texture = (rd_texture_desc){width, height, NULL};
    claim(decoder, buffered ? count * LIBRARY_BYTES_A_PIXEL : 0);
    decoder->pixels = reader_alloc(decoder->reader, count, 4);
    return true;
}

static uint8_t *row_of(const decoder *decoder, size_t y) {
    return decoder->pixels + y * decoder->image.texture.width * 4;
}

/* ---- PNG. Gamma chunks are ignored, as glTF asks, and because libpng would use pow(). ---- */

static void on_png_error(png_structp png, const char *text) {
    decoder *decoder = png_get_error_ptr(png);
    fault(decoder, text);
    longjmp(decoder->failure, 1);
}

static void on_png_warning(png_structp png, const char *text) {
    (void)png;
    (void)text;
}

static void on_png_read(png_structp png, png_bytep data, size_t size) {
    bytes *rest = png_get_io_ptr(png);
    if (size > rest->size) {
        png_error(png, "it is cut off");
    }
    memcpy(data, rest->data, size);
    *rest = bytes_after(*rest, size);
}

static bool read_png(decoder *decoder, png_structp png, png_infop info) {
    if (setjmp(decoder->failure)) {
        return false;
    }
    png_set_read_fn(png, &decoder->rest, on_png_read);
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1); /* all but the pixels' */
    png_read_info(png, info);
    uint32_t height = png_get_image_height(png, info);
    if (!allocate_pixels(decoder, png_get_image_width(png, info), height, false)) {
        return false;
    }
    png_set_expand(png);
    png_set_scale_16(png);
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, 0xff, PNG_FILLER_AFTER);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    for (int pass = 0; pass < passes; pass++) {
        for (uint32_t y = 0; y < height; y++) {
            png_read_row(png, row_of(decoder, y), NULL);
        }
    }
    return true;
}

static bool decode_png(decoder *decoder) {
    png_structp png =
        png_create_read_struct(PNG_LIBPNG_VER_STRING, decoder, on_png_error, on_png_warning);
    png_infop info = png_create_info_struct(png);
    bool ok = info ? read_png(decoder, png, info) : fault(decoder, "libpng cannot start");
    png_destroy_read_struct(&png, &info, NULL);
    return ok;
}

/* ---- JPEG. With the accurate integer transform, libjpeg-turbo's vector code is bit-exact. ---- */

static void on_jpeg_error(j_common_ptr jpeg) {
    decoder *decoder = jpeg->client_data;
    char text[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, text);
    fault(decoder, jpeg->err->msg_code == JWRN_JPEG_EOF ? "it is cut off" : text);
    longjmp(decoder->failure, 1);
}

/* Left to itself, the library would paint the missing part grey. */
static void on_jpeg_warning(j_common_ptr jpeg, int level) {
    if (level < 0 && jpeg->err->msg_code == JWRN_JPEG_EOF) {
        on_jpeg_error(jpeg);
    }
}

/* Adobe's programs, which are the ones that write CMYK, store it inverted. */
static void cmyk_to_rgba(uint8_t *pixel, size_t count) {
    for (; count > 0; count--, pixel += 4) {
        for (int i = 0; i < 3; i++) {
            pixel[i] = (uint8_t)((pixel[i] * pixel[3] + 127) / 255);
        }
        pixel[3] = 255;
    }
}

static bool read_jpeg(decoder *decoder, struct jpeg_decompress_struct *jpeg) {
    if (setjmp(decoder->failure)) {
        return false;
    }
    jpeg_create_decompress(jpeg);
    jpeg_mem_src(jpeg, decoder->rest.data, decoder->rest.size);
    jpeg_read_header(jpeg, TRUE);
    if (!allocate_pixels(decoder, jpeg->image_width, jpeg->image_height,
                         jpeg_has_multiple_scans(jpeg))) {
        return false;
    }
    bool cmyk = jpeg->num_components == 4;
    jpeg->out_color_space = cmyk ? JCS_CMYK : JCS_EXT_RGBA;
    jpeg->dct_method = JDCT_ISLOW;
    jpeg_start_decompress(jpeg);
    while (jpeg->output_scanline < jpeg->output_height) {
        uint8_t *row = row_of(decoder, jpeg->output_scanline);
        jpeg_read_scanlines(jpeg, &row, 1);
        cmyk_to_rgba(row, cmyk ? jpeg->output_width : 0);
    }
    return true;
}

static bool decode_jpeg(decoder *decoder) {
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct jpeg = {.err = jpeg_std_error(&errors), .client_data = decoder};
    errors.error_exit = on_jpeg_error;
    errors.emit_message = on_jpeg_warning;
    bool ok = read_jpeg(decoder, &jpeg);
    jpeg_destroy_decompress(&jpeg);
    return ok;
}

static bool decode_webp(decoder *decoder) {
    bytes content = decoder->rest;
    int width;
    int height;
    if (!WebPGetInfo(content.data, content.size, &width, &height)) {
        return fault(decoder, "its header is damaged or cut off");
    }
    return allocate_pixels(decoder, (uint32_t)width, (uint32_t)height, true) &&
           (WebPDecodeRGBAInto(content.data, content.size, decoder->pixels,
                               (size_t)width * (size_t)height * 4, width * 4) ||
            fault(decoder, "it is damaged, cut off or animated"));
}

image image_decode(reader *reader, bytes content) {
    decoder decoder = {.reader = reader, .rest = content};
    claim(&decoder, LIBRARY_BYTES);
    file_format format = sniff_format(content);
    bool ok = format == FILE_PNG    ? decode_png(&decoder)
              : format == FILE_JPEG ? decode_jpeg(&decoder)
              : format == FILE_WEBP ? decode_webp(&decoder)
                                    : fault(&decoder, "it is not a PNG, JPEG or WebP");
    reader_unclaim(reader, decoder.claimed_bytes);
    if (ok) {
        decoder.image.texture.rgba = decoder.pixels;
    } else {
        reader_free(reader, decoder.pixels);
    }
    return decoder.image;
}

typedef struct decoded_image {
    bytes content;
    uint32_t texture;
} decoded_image;

uint32_t texture_from_bytes(reader *reader, bytes content, const char *name) {
    /* Materials share images, and some exporters embed a copy for each. */
    const decoded_image *known = reader->decoded_images.items;
    for (size_t i = 0; i < reader->decoded_images.count; i++) {
        bytes other = known[i].content;
        if (other.size == content.size &&
            (other.data == content.data || memcmp(other.data, content.data, other.size) == 0)) {
            return known[i].texture;
        }
    }
    image image = {.texture = bitmap_decode(reader, content)};
    if (!image.texture.rgba) {
        image = image_decode(reader, content);
    }
    if (!image.texture.rgba) {
        warnings_add(&reader->result.warnings, "skipped the texture \"%s\": %s", name, image.fault);
    }
    decoded_image *added = list_add(reader, &reader->decoded_images, 1, sizeof *added);
    *added = (decoded_image){content,
                             image.texture.rgba ? result_add_texture(reader, image.texture) : 0};
    return added->texture;
}

uint32_t texture_from_file(reader *reader, const file *referrer, const char *name) {
    file *file = files_find(reader, referrer, name);
    if (!file) {
        warnings_add(&reader->result.warnings, "the texture \"%s\" is missing", name);
        return 0;
    }
    return texture_from_bytes(reader, files_content(reader, file), name);
}
