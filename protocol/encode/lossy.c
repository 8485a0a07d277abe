#include "protocol/encode/lossy.h"

#include "protocol/growable.h"

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>
#include <webp/encode.h>

static size_t pixel_count(const picture_set *set) {
    return (size_t)set->region.width * set->region.height;
}

typedef struct jpeg_writer {
    struct jpeg_compress_struct codec; /* first, so that callbacks can find the rest */
    struct jpeg_error_mgr errors;
    struct jpeg_destination_mgr destination;
    jmp_buf escape;
    growable *file;
} jpeg_writer;

static void jpeg_fail(j_common_ptr codec) {
    longjmp(((jpeg_writer *)codec)->escape, 1);
}

static void jpeg_offer_room(j_compress_ptr codec) {
    growable *file = ((jpeg_writer *)codec)->file;
    file->size = file->capacity;
    if (!growable_reserve(file, 4096)) {
        jpeg_fail((j_common_ptr)codec);
    }
    codec->dest->next_output_byte = (uint8_t *)file->data + file->size;
    codec->dest->free_in_buffer = file->capacity - file->size;
}

static boolean jpeg_room_full(j_compress_ptr codec) {
    jpeg_offer_room(codec);
    return TRUE;
}

static void jpeg_note_size(j_compress_ptr codec) {
    growable *file = ((jpeg_writer *)codec)->file;
    file->size = file->capacity - codec->dest->free_in_buffer;
}

static bool jpeg_run(jpeg_writer *writer, const picture_set *set, const uint8_t *pixels) {
    enum { FULL_CHROMA_QUALITY = 90, ROWS_PER_CHECK = 32 };
    struct jpeg_compress_struct *codec = &writer->codec;
    if (setjmp(writer->escape)) {
        return false;
    }
    jpeg_create_compress(codec);
    codec->dest = &writer->destination;
    codec->image_width = set->region.width;
    codec->image_height = set->region.height;
    codec->input_components = 4;
    codec->in_color_space = JCS_EXT_RGBX;
    jpeg_set_defaults(codec);
    jpeg_set_quality(codec, (int)set->options->quality, TRUE);
    codec->optimize_coding = set->options->small;
    if (set->options->quality >= FULL_CHROMA_QUALITY) {
        codec->comp_info[0].h_samp_factor = codec->comp_info[0].v_samp_factor = 1;
    }
    jpeg_start_compress(codec, TRUE);
    for (size_t y = 0; y < set->region.height; y++) {
        if (y % ROWS_PER_CHECK == 0 && !rd_job_continue(writer->file->job)) {
            return false;
        }
        JSAMPROW row = (JSAMPROW)pixels + 4 * y * set->region.width;
        jpeg_write_scanlines(codec, &row, 1);
    }
    jpeg_finish_compress(codec);
    return true;
}

static bool write_jpeg(growable *file, const picture_set *set, const uint8_t *pixels) {
    jpeg_writer writer = {
        .destination = {.init_destination = jpeg_offer_room,
                        .empty_output_buffer = jpeg_room_full,
                        .term_destination = jpeg_note_size},
        .file = file,
    };
    writer.codec.err = jpeg_std_error(&writer.errors);
    writer.errors.error_exit = jpeg_fail;
    bool written = jpeg_run(&writer, set, pixels);
    jpeg_destroy_compress(&writer.codec);
    return written;
}

static int webp_append(const uint8_t *data, size_t size, const WebPPicture *picture) {
    return growable_append(picture->custom_ptr, data, size);
}

static int webp_continue(int percent, const WebPPicture *picture) {
    (void)percent;
    return rd_job_continue(((growable *)picture->custom_ptr)->job);
}

static bool write_webp(growable *file, const picture_set *set, const uint8_t *pixels) {
    WebPConfig config;
    WebPPicture picture;
    if (!WebPConfigInit(&config) || !WebPPictureInit(&picture)) {
        return false;
    }
    config.quality = (float)set->options->quality;
    config.method = set->options->small ? 4 : 1;
    picture.width = (int)set->region.width;
    picture.height = (int)set->region.height;
    picture.writer = webp_append;
    picture.progress_hook = webp_continue;
    picture.custom_ptr = file;
    int stride = 4 * picture.width;
    bool written = (set->transparent ? WebPPictureImportRGBA(&picture, pixels, stride)
                                     : WebPPictureImportRGBX(&picture, pixels, stride)) &&
                   WebPEncode(&config, &picture);
    WebPPictureFree(&picture);
    return written;
}

/* An estimate of what the library allocates for itself. libjpeg holds a few rows, or every
 * coefficient when it optimises; libwebp holds planes and tokens, and compresses alpha as ARGB. */
static size_t library_bytes(const picture_set *set, image_format format) {
    size_t each_pixel = set->options->small ? 6 : 0;
    if (format == FORMAT_WEBP) {
        each_pixel += set->transparent ? 24 : 4;
    }
    return 256 * 1024 + 128 * (size_t)set->region.width + each_pixel * pixel_count(set);
}

typedef struct lossy_batch {
    rd_job *job;
    const picture_set *set;
    image_format format;
    bytes *contents; /* by picture; no data where it failed */
} lossy_batch;

static void encode_picture(void *context, size_t index, unsigned worker) {
    (void)worker;
    const lossy_batch *batch = context;
    const picture_set *set = batch->set;
    size_t held = library_bytes(set, batch->format);
    if (!rd_reserve(batch->job, held)) {
        return;
    }
    growable file = {.job = batch->job};
    if (batch->format == FORMAT_JPEG ? write_jpeg(&file, set, set->pixels[index])
                                     : write_webp(&file, set, set->pixels[index])) {
        batch->contents[index] = (bytes){file.data, file.size};
    }
    rd_release(batch->job, held);
}

bool encode_lossy(rd_job *job, const picture_set *set, image_format format, encoded_file *files) {
    lossy_batch batch = {job, set, format, rd_alloc_zeroed(job, set->count, sizeof(bytes))};
    if (!batch.contents || !rd_parallel_for(job, set->count, encode_picture, &batch)) {
        return false;
    }
    for (size_t i = 0; i < set->count; i++) {
        if (!batch.contents[i].data) {
            return false;
        }
        files[i].pieces = &batch.contents[i];
        files[i].piece_count = 1;
    }
    return true;
}
