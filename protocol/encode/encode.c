#include "protocol/encode/encode.h"

#include "protocol/encode/array.h"
#include "protocol/encode/lossy.h"
#include "protocol/encode/png/png.h"
#include "protocol/encode/zip.h"

#include <stdio.h>
#include <string.h>

const char *const format_names[] = {"png", "raw", "npy", "jpeg", "webp", "apng", NULL};
const char *const output_names[] = {"color", "depth", "normal", "id", "triangle", NULL};

enum {
    ONLY_COLOR = 1 << RD_COLOR,
    EVERY_OUTPUT = (1 << RD_OUTPUT_COUNT) - 1,
    UNSIGNED_OUTPUTS = EVERY_OUTPUT & ~(1 << RD_TRIANGLE),
};

static const struct {
    const char *content_type;
    unsigned outputs;
    bool alpha;
} formats[FORMAT_COUNT] = {
    [FORMAT_PNG] = {"image/png", UNSIGNED_OUTPUTS, true},
    [FORMAT_RAW] = {"application/octet-stream", EVERY_OUTPUT, true},
    [FORMAT_NPY] = {"application/x-npy", EVERY_OUTPUT, true},
    [FORMAT_JPEG] = {"image/jpeg", ONLY_COLOR, false},
    [FORMAT_WEBP] = {"image/webp", ONLY_COLOR, true},
    [FORMAT_APNG] = {"image/apng", UNSIGNED_OUTPUTS, true},
};

image_format format_default(rd_output output) {
    return output == RD_DEPTH || output == RD_TRIANGLE ? FORMAT_RAW : FORMAT_PNG;
}

bool format_holds(image_format format, rd_output output) {
    return formats[format].outputs >> output & 1;
}

bool format_has_alpha(image_format format) {
    return formats[format].alpha;
}

/* When the job is sound, it was a library's own allocation that failed. */
static bool fail(exchange *exchange) {
    if (rd_job_status(exchange->job) != RD_OK) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    return problem_set(&exchange->problem, PROBLEM_MEMORY_BUSY,
                       "the image encoder ran out of memory; try again, or ask for fewer pixels");
}

static bool refuse_format(exchange *exchange, const char *detail) {
    problem_set(&exchange->problem, PROBLEM_CONFLICTING_FIELDS, "%s", detail);
    snprintf(exchange->problem.pointer, sizeof exchange->problem.pointer, "/format");
    return false;
}

static bool encode_set(rd_job *job, const picture_set *set, rd_output output, encoded_file *files) {
    image_format format = set->options->formats[output];
    switch (format) {
    case FORMAT_RAW:
    case FORMAT_NPY:
        return encode_arrays(job, set, output, format == FORMAT_NPY, files);
    case FORMAT_JPEG:
    case FORMAT_WEBP:
        return encode_lossy(job, set, format, files);
    default:
        return encode_png(job, set, samples_of_output(output, set), format == FORMAT_APNG, files);
    }
}

static rd_region view_region(const rd_view *view) {
    return view->region.width ? view->region : (rd_region){0, 0, view->width, view->height};
}

static rd_region reply_region(const rd_view *view, const encode_options *options) {
    return options->crop.width ? options->crop : view_region(view);
}

static void crop_in_place(const rd_view *view, rd_output output, rd_region kept) {
    rd_region drawn = view_region(view);
    size_t size = rd_output_pixel_bytes(output);
    char *pixels = view->pixels[output];
    for (size_t y = 0; y < kept.height; y++) {
        size_t from = (y + kept.y - drawn.y) * drawn.width + kept.x - drawn.x;
        memmove(pixels + y * kept.width * size, pixels + from * size, kept.width * size);
    }
}

static bool encode_output(exchange *exchange, const rd_view *views, size_t view_count,
                          rd_output output, const encode_options *options, encoded_file *files) {
    rd_region region = reply_region(views, options);
    if (options->formats[output] == FORMAT_WEBP &&
        (region.width > WEBP_MAX_SIDE || region.height > WEBP_MAX_SIDE)) {
        return refuse_format(exchange, "webp holds at most 16383 pixels a side; use png or jpeg");
    }
    const void **pixels = rd_alloc_array(exchange->job, view_count, sizeof *pixels);
    if (!pixels) {
        return fail(exchange);
    }
    for (size_t i = 0; i < view_count; i++) {
        if (options->crop.width && !(output == RD_COLOR && options->halftone)) {
            crop_in_place(&views[i], output, region);
        }
        pixels[i] = views[i].pixels[output];
    }
    atomic_bool out_of_range = false;
    picture_set set = {.pixels = pixels,
                       .count = view_count,
                       .region = region,
                       .drawn = view_region(views),
                       .transparent = views->scene->transparent,
                       .options = options,
                       .out_of_range = &out_of_range};
    if (!encode_set(exchange->job, &set, output, files)) {
        return fail(exchange);
    }
    if (out_of_range && output == RD_ID) {
        return refuse_format(exchange, "an id above 65535 does not fit a 16-bit png; "
                                       "use the format raw or npy, or smaller ids");
    }
    if (out_of_range) {
        warnings_add(&exchange->warnings,
                     "depths outside 0 to %g do not fit a 16-bit png and are written as 0: "
                     "lower depth_scale, or use the format raw or npy",
                     UINT16_MAX / options->depth_scale);
    }
    return true;
}

static void name_files(encoded_file *files, size_t count, rd_output output,
                       const encode_options *options) {
    image_format format = options->formats[output];
    bool numbered = format != FORMAT_APNG && (options->numbered || count > 1);
    int digits = count > 1000 ? 4 : 3; /* so that the names sort */
    for (size_t i = 0; i < count; i++) {
        char number[16] = "";
        if (numbered) {
            snprintf(number, sizeof number, "_%0*u", digits, (unsigned)i);
        }
        snprintf(files[i].name, sizeof files[i].name, "%s%s.%s", output_names[output], number,
                 format_names[format]);
    }
}

static void set_reply(reply *reply, const char *content_type, const encoded_file *file,
                      rd_region region) {
    reply->content_type = content_type;
    reply->pieces = file->pieces;
    reply->piece_count = file->piece_count;
    reply->width = region.width;
    reply->height = region.height;
}

static bool reply_with_archive(exchange *exchange, const encoded_file *files, size_t count,
                               rd_region region) {
    for (size_t i = 0; i < count; i++) {
        if (encoded_file_size(&files[i]) >= UINT32_MAX) {
            return problem_set(&exchange->problem, PROBLEM_LIMIT_EXCEEDED,
                               "%s passes the 4 GiB that a file in a ZIP reply may have; "
                               "ask for it alone",
                               files[i].name);
        }
    }
    encoded_file archive;
    if (!encode_zip(exchange->job, files, count, &archive)) {
        return fail(exchange);
    }
    set_reply(&exchange->reply, "application/zip", &archive, region);
    return true;
}

bool encode_reply(exchange *exchange, const rd_view *views, size_t view_count,
                  const encode_options *options) {
    encoded_file *files =
        rd_alloc_zeroed(exchange->job, RD_OUTPUT_COUNT * view_count, sizeof *files);
    if (!files) {
        return fail(exchange);
    }
    size_t file_count = 0;
    rd_output last = RD_COLOR;
    for (rd_output output = RD_COLOR; output < RD_OUTPUT_COUNT; output++) {
        if (!views->pixels[output]) {
            continue;
        }
        if (!encode_output(exchange, views, view_count, output, options, files + file_count)) {
            return false;
        }
        size_t added = options->formats[output] == FORMAT_APNG ? 1 : view_count;
        name_files(files + file_count, added, output, options);
        file_count += added;
        last = output;
    }
    if (options->archive || file_count > 1) {
        return reply_with_archive(exchange, files, file_count, reply_region(views, options));
    }
    image_format format = options->formats[last];
    set_reply(&exchange->reply, formats[format].content_type, files, reply_region(views, options));
    if (format == FORMAT_RAW || format == FORMAT_NPY) {
        exchange->reply.dtype = array_types[last].dtype;
        exchange->reply.channels = array_types[last].channels;
    }
    return true;
}

bool encode_png_reply(exchange *exchange, const void *pixels, uint32_t width, uint32_t height,
                      png_layout layout) {
    static const encode_options defaults;
    picture_set set = {
        .pixels = &pixels, .count = 1, .region = {0, 0, width, height}, .options = &defaults};
    encoded_file file = {0};
    if (!encode_png(exchange->job, &set, samples_of_layout(layout), false, &file)) {
        return fail(exchange);
    }
    set_reply(&exchange->reply, formats[FORMAT_PNG].content_type, &file, set.region);
    return true;
}
