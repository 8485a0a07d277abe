#include "protocol/encode/png/deflate.h"

#include "protocol/encode/file.h"

#include <assert.h>
#include <isa-l/igzip_lib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

size_t deflate_bound(size_t size) {
    return size + size / 8 + 1024;
}

typedef struct fast_work {
    struct isal_zstream stream;
    _Alignas(64) uint8_t tokens[ISAL_DEF_LVL1_LARGE];
} fast_work;

static_assert(sizeof(fast_work) <= DEFLATE_WORK_BYTES, "ISA-L's state must fit");

static size_t put_stored_block(uint8_t *out, bytes content, bool last) {
    enum { HEADER_BYTES = 5 };
    out[0] = last;
    put_little_endian(out + 1, content.size, 2);
    put_little_endian(out + 3, ~content.size, 2);
    memcpy(out + HEADER_BYTES, content.data, content.size);
    return HEADER_BYTES + content.size;
}

/* When ISA-L 2.30 starts with no history, it hashes the address of its own state, and about one
 * stream in 5000 comes out differently. So the first bytes are stored, and become its history. */
size_t deflate_fast(void *work, bytes strip, bool last, uint8_t *out) {
    enum { HEAD_BYTES = 8 };
    if (strip.size <= HEAD_BYTES) {
        return put_stored_block(out, strip, last);
    }
    size_t stored = put_stored_block(out, (bytes){strip.data, HEAD_BYTES}, false);
    fast_work *fast = work;
    struct isal_zstream *stream = &fast->stream;
    isal_deflate_init(stream);
    stream->level = 1;
    stream->level_buf = fast->tokens;
    stream->level_buf_size = sizeof fast->tokens;
    stream->next_in = (uint8_t *)strip.data + HEAD_BYTES;
    stream->avail_in = (uint32_t)strip.size - HEAD_BYTES;
    stream->next_out = out + stored;
    stream->avail_out = (uint32_t)(deflate_bound(strip.size) - stored);
    stream->end_of_stream = last;
    stream->flush = last ? NO_FLUSH : SYNC_FLUSH;
    bool done = isal_deflate_set_dict(stream, (uint8_t *)strip.data, HEAD_BYTES) == COMP_OK &&
                isal_deflate(stream) == COMP_OK && stream->avail_out > 0;
    return done ? stored + stream->total_out : 0;
}

/* zlib takes about 262 KiB at these settings, which it gets from the work block. */
typedef struct work_arena {
    uint8_t *base;
    size_t used;
} work_arena;

static void *take(void *context, unsigned count, unsigned size) {
    work_arena *arena = context;
    size_t start = arena->used;
    arena->used += ((size_t)count * size + 63) / 64 * 64;
    return arena->used <= DEFLATE_WORK_BYTES ? arena->base + start : NULL;
}

static void keep(void *context, void *block) {
    (void)context;
    (void)block;
}

size_t deflate_small(void *work, bytes strip, bool last, uint8_t *out) {
    enum { LEVEL = 7, MEMORY_LEVEL = 8, BARE_WINDOW_BITS = -15 };
    work_arena arena = {.base = work};
    z_stream stream = {.zalloc = take, .zfree = keep, .opaque = &arena};
    if (deflateInit2(&stream, LEVEL, Z_DEFLATED, BARE_WINDOW_BITS, MEMORY_LEVEL, Z_FILTERED) !=
        Z_OK) {
        return 0;
    }
    stream.next_in = strip.data;
    stream.avail_in = (unsigned)strip.size;
    stream.next_out = out;
    stream.avail_out = (unsigned)deflate_bound(strip.size);
    int status = deflate(&stream, last ? Z_FINISH : Z_SYNC_FLUSH);
    size_t size = status >= Z_OK && stream.avail_out > 0 ? stream.total_out : 0;
    deflateEnd(&stream);
    return size;
}
