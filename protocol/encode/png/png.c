/* A strip of rows is packed, filtered, deflated and wrapped as a chunk of its own while it is in
 * one core's cache. Strips are cut by the picture's size alone, so the bytes do not depend on the
 * number of threads. The zlib checksum, which needs every strip, follows in one more chunk. */
#include "protocol/encode/png/png.h"

#include "protocol/encode/png/chunk.h"
#include "protocol/encode/png/deflate.h"
#include "protocol/encode/png/filter.h"

#include <isa-l/igzip_lib.h>
#include <math.h>
#include <string.h>
#include <zlib.h>

enum {
    FAST_STRIP_BYTES = 192 * 1024,
    SMALL_STRIP_BYTES = 512 * 1024,
    PREFIX_BYTES = 6, /* before a strip's data: a sequence number and zlib's header */
};

typedef struct strip {
    bytes chunk;
    uint32_t checksum; /* Adler-32 of the filtered rows */
    uint32_t filtered_bytes;
} strip;

typedef struct png_batch {
    rd_job *job;
    const picture_set *set;
    const sample_format *samples;
    bool animated;
    size_t row_bytes;
    uint32_t strip_rows, strips_each;
    strip *strips;     /* [picture][strip] */
    uint8_t **scratch; /* by worker; allocated on first use */
} png_batch;

/* Where the parts of a worker's scratch start. The deflater's work block comes first. */
typedef struct scratch_layout {
    size_t rows[2], filtered, deflated, size;
} scratch_layout;

static size_t whole_lines(size_t size) {
    return (size + 63) / 64 * 64;
}

static scratch_layout lay_out_scratch(const png_batch *batch) {
    size_t row = whole_lines(batch->row_bytes + SAMPLES_SLACK_BYTES);
    size_t strip_bytes = batch->strip_rows * (batch->row_bytes + 1);
    scratch_layout layout = {.rows = {DEFLATE_WORK_BYTES, DEFLATE_WORK_BYTES + row}};
    layout.filtered = layout.rows[1] + row;
    layout.deflated = layout.filtered + whole_lines(strip_bytes);
    layout.size = layout.deflated + whole_lines(PREFIX_BYTES + deflate_bound(strip_bytes));
    return layout;
}

/* APNG numbers its fcTL and fdAT chunks in one sequence. The first frame's data is plain IDAT; each
 * later frame has an fcTL (part 0), its strips and its checksum. */
static uint32_t sequence_number(const png_batch *batch, size_t frame, uint32_t part) {
    return frame == 0 ? 0 : 1 + (uint32_t)(frame - 1) * (batch->strips_each + 2) + part;
}

/* Wraps part of a picture's zlib stream. The four bytes before `data` may be overwritten. */
static bytes data_chunk(const png_batch *batch, size_t picture, uint32_t part, uint8_t *data,
                        size_t size) {
    if (!batch->animated || picture == 0) {
        return chunk_write(batch->job, "IDAT", (bytes){data, size});
    }
    put_big_endian(data - 4, sequence_number(batch, picture, part), 4);
    return chunk_write(batch->job, "fdAT", (bytes){data - 4, size + 4});
}

static bytes filter_strip(const png_batch *batch, const void *pixels, uint32_t top,
                          uint8_t *scratch) {
    const picture_set *set = batch->set;
    const sample_format *samples = batch->samples;
    scratch_layout layout = lay_out_scratch(batch);
    size_t size = batch->row_bytes, step = (samples->channels * samples->bits + 7) / 8;
    uint8_t *room = scratch + layout.rows[(top + 1) % 2], *start = scratch + layout.filtered;
    const uint8_t *above = top ? samples->pack(set, pixels, top - 1, room) : memset(room, 0, size);
    uint8_t *out = start;
    for (uint32_t y = top; y < top + batch->strip_rows && y < set->region.height; y++) {
        const uint8_t *row = samples->pack(set, pixels, y, scratch + layout.rows[y % 2]);
        if (set->options->small) {
            filter_best(out, row, above, size, step);
        } else {
            filter_up(out, row, above, size);
        }
        above = row;
        out += size + 1;
    }
    return (bytes){start, (size_t)(out - start)};
}

/* A strip that fails is left with no chunk. */
static void encode_strip(void *context, size_t index, unsigned worker) {
    static const uint8_t zlib_header[] = {0x78, 0x01};
    const png_batch *batch = context;
    scratch_layout layout = lay_out_scratch(batch);
    if (!batch->scratch[worker]) {
        batch->scratch[worker] = rd_alloc(batch->job, layout.size);
    }
    uint8_t *scratch = batch->scratch[worker];
    if (!scratch) {
        return;
    }
    size_t picture = index / batch->strips_each;
    uint32_t place = (uint32_t)(index % batch->strips_each);
    bytes filtered =
        filter_strip(batch, batch->set->pixels[picture], place * batch->strip_rows, scratch);
    uint8_t *data = scratch + layout.deflated + PREFIX_BYTES;
    bool last = place + 1 == batch->strips_each;
    size_t size = batch->set->options->small ? deflate_small(scratch, filtered, last, data)
                                             : deflate_fast(scratch, filtered, last, data);
    if (size == 0) {
        return;
    }
    if (place == 0) {
        data = memcpy(data - sizeof zlib_header, zlib_header, sizeof zlib_header);
        size += sizeof zlib_header;
    }
    batch->strips[index] = (strip){
        .chunk = data_chunk(batch, picture, 1 + place, data, size),
        .checksum = isal_adler32(1, filtered.data, filtered.size),
        .filtered_bytes = (uint32_t)filtered.size,
    };
}

static void add_piece(encoded_file *file, bytes piece) {
    file->pieces[file->piece_count++] = piece;
}

static void add_picture(const png_batch *batch, size_t picture, encoded_file *file) {
    const strip *strips = batch->strips + picture * batch->strips_each;
    unsigned long checksum = 1;
    for (uint32_t i = 0; i < batch->strips_each; i++) {
        add_piece(file, strips[i].chunk);
        checksum = adler32_combine(checksum, strips[i].checksum, strips[i].filtered_bytes);
    }
    uint8_t trailer[8];
    put_big_endian(trailer + 4, checksum, 4);
    add_piece(file, data_chunk(batch, picture, 1 + batch->strips_each, trailer + 4, 4));
}

/* The frame covers the canvas and replaces it. Its delay is the fraction of 16-bit numbers with the
 * least numerator that is within a millionth of 1 / fps, or else the finest one. */
static bytes frame_control(const png_batch *batch, size_t frame) {
    double fps = fmin(fmax(batch->set->options->fps, 1.0 / UINT16_MAX), UINT16_MAX);
    uint32_t seconds = 1;
    while (seconds < UINT16_MAX && (seconds + 1) * fps <= UINT16_MAX &&
           fabs(round(seconds * fps) - seconds * fps) > 1e-6 * seconds * fps) {
        seconds++;
    }
    uint8_t control[26] = {0};
    put_big_endian(control, sequence_number(batch, frame, 0), 4);
    put_big_endian(control + 4, batch->set->region.width, 4);
    put_big_endian(control + 8, batch->set->region.height, 4);
    put_big_endian(control + 20, seconds, 2);
    put_big_endian(control + 22, (uint64_t)round(seconds * fps), 2);
    return chunk_write(batch->job, "fcTL", (bytes){control, sizeof control});
}

static bool assemble_file(const png_batch *batch, size_t first, size_t count, encoded_file *file) {
    rd_job *job = batch->job;
    rd_region region = batch->set->region;
    file->pieces = rd_alloc_array(job, 3 + count * (batch->strips_each + 2), sizeof(bytes));
    if (!file->pieces) {
        return false;
    }
    add_piece(file, chunk_write_header(job, region.width, region.height, batch->samples));
    if (batch->animated) {
        uint8_t control[8] = {0}; /* the frames, and 0 to loop for ever */
        put_big_endian(control, count, 4);
        add_piece(file, chunk_write(job, "acTL", (bytes){control, sizeof control}));
    }
    for (size_t picture = first; picture < first + count; picture++) {
        if (batch->animated) {
            add_piece(file, frame_control(batch, picture));
        }
        add_picture(batch, picture, file);
    }
    add_piece(file, chunk_write(job, "IEND", (bytes){0}));
    for (size_t i = 0; i < file->piece_count; i++) {
        if (!file->pieces[i].data) {
            return false;
        }
    }
    return true;
}

bool encode_png(rd_job *job, const picture_set *set, const sample_format *samples, bool animated,
                encoded_file *files) {
    png_batch batch = {.job = job, .set = set, .samples = samples, .animated = animated};
    batch.row_bytes = ((size_t)set->region.width * samples->channels * samples->bits + 7) / 8;
    size_t strip_bytes = set->options->small ? SMALL_STRIP_BYTES : FAST_STRIP_BYTES;
    uint32_t height = set->region.height, most_rows = (uint32_t)(strip_bytes / batch.row_bytes);
    uint32_t least_strips = (height + most_rows - 1) / most_rows;
    batch.strip_rows = (height + least_strips - 1) / least_strips;
    batch.strips_each = (height + batch.strip_rows - 1) / batch.strip_rows;

    size_t strip_count = set->count * batch.strips_each;
    batch.strips = rd_alloc_zeroed(job, strip_count, sizeof *batch.strips);
    batch.scratch = rd_alloc_zeroed(job, rd_job_workers(job), sizeof *batch.scratch);
    if (!batch.strips || !batch.scratch) {
        return false;
    }
    bool done = rd_parallel_for(job, strip_count, encode_strip, &batch);
    for (unsigned worker = 0; worker < rd_job_workers(job); worker++) {
        if (batch.scratch[worker]) {
            rd_free(job, batch.scratch[worker], lay_out_scratch(&batch).size);
        }
    }
    size_t pictures_each = animated ? set->count : 1;
    for (size_t first = 0; done && first < set->count; first += pictures_each) {
        done = assemble_file(&batch, first, pictures_each, files++);
    }
    return done;
}
