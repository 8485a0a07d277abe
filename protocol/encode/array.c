#include "protocol/encode/array.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "raw pixels are sent as they are");

const array_type array_types[RD_OUTPUT_COUNT] = {
    [RD_COLOR] = {"uint8", "|u1", 4},    [RD_DEPTH] = {"float32", "<f4", 1},
    [RD_NORMAL] = {"float32", "<f4", 3}, [RD_ID] = {"uint32", "<u4", 1},
    [RD_TRIANGLE] = {"int32", "<i4", 1},
};

/* Version 1.0: magic, length, then a Python dictionary padded to a multiple of 64 bytes. */
static bytes numpy_header(rd_job *job, const array_type *type, rd_region region) {
    enum { HEADER_BYTES = 128, TEXT_START = 10 };
    static const uint8_t magic[] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0};
    char channels[16] = "", text[HEADER_BYTES - TEXT_START];
    if (type->channels > 1) {
        snprintf(channels, sizeof channels, ", %u", type->channels);
    }
    int length = snprintf(text, sizeof text,
                          "{'descr': '%s', 'fortran_order': False, 'shape': (%u, %u%s), }",
                          type->numpy_code, region.height, region.width, channels);
    memset(text + length, ' ', sizeof text - (size_t)length);
    text[sizeof text - 1] = '\n';
    uint8_t *header = rd_alloc(job, HEADER_BYTES);
    if (header) {
        uint8_t *end = put_little_endian(mempcpy(header, magic, sizeof magic), sizeof text, 2);
        memcpy(end, text, sizeof text);
    }
    return (bytes){header, HEADER_BYTES};
}

bool encode_arrays(rd_job *job, const picture_set *set, rd_output output, bool numpy,
                   encoded_file *files) {
    size_t size = (size_t)set->region.width * set->region.height * rd_output_pixel_bytes(output);
    bytes header = numpy ? numpy_header(job, &array_types[output], set->region) : (bytes){0};
    bytes *pieces = rd_alloc_array(job, 2 * set->count, sizeof *pieces);
    if (!pieces || (numpy && !header.data)) {
        return false;
    }
    for (size_t i = 0; i < set->count; i++, pieces += 2) {
        pieces[0] = header;
        pieces[1] = (bytes){set->pixels[i], size};
        files[i].pieces = numpy ? pieces : pieces + 1;
        files[i].piece_count = numpy ? 2 : 1;
    }
    return true;
}
