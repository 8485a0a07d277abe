#include "protocol/import/reader/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Larger than any memory, and small enough that sums of sizes cannot overflow. */
#define MAX_BLOCK_BYTES (SIZE_MAX >> 16)

enum { MEMORY_STEP_BYTES = 1 << 20 };

typedef struct block {
    _Alignas(16) struct block *next;
    struct block **link; /* what points to this block */
    size_t size;         /* with this header */
} block;

typedef struct cleanup {
    void (*release)(void *);
    void *object;
} cleanup;

bool reader_run(reader *reader, void (*task)(struct reader *)) {
    if (setjmp(reader->failure)) {
        return false;
    }
    task(reader);
    return true;
}

void reader_destroy(reader *reader) {
    const cleanup *cleanups = reader->cleanups.items;
    for (size_t i = reader->cleanups.count; i-- > 0;) {
        cleanups[i].release(cleanups[i].object);
    }
    for (block *next, *block = reader->blocks; block; block = next) {
        next = block->next;
        free(block);
    }
}

void reader_fail(reader *reader, problem_code code, const char *format, ...) {
    char detail[PROBLEM_TEXT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    problem_set(&reader->problem, code, "%s", detail);
    longjmp(reader->failure, 1);
}

void reader_reject(reader *reader, const char *format, ...) {
    char detail[PROBLEM_TEXT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    reader_fail(reader, PROBLEM_INVALID_MODEL, "the %s file %s", reader->format_title, detail);
}

static size_t checked_size(reader *reader, size_t count, size_t size) {
    if (size > 0 && count > MAX_BLOCK_BYTES / size) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "the file needs more memory than --max-memory could ever allow");
    }
    return count * size;
}

void reader_claim(reader *reader, size_t bytes) {
    reader->used_bytes += checked_size(reader, bytes, 1);
    if (reader->used_bytes > reader->request.allowance && !reader->receiving) {
        reader->ask_for_memory(reader,
                               reader->used_bytes - reader->request.allowance + MEMORY_STEP_BYTES);
    }
}

void reader_unclaim(reader *reader, size_t bytes) {
    reader->used_bytes -= bytes;
}

static void link_block(reader *reader, block *block) {
    block->next = reader->blocks;
    block->link = &reader->blocks;
    if (block->next) {
        block->next->link = &block->next;
    }
    reader->blocks = block;
}

static void unlink_block(block *block) {
    *block->link = block->next;
    if (block->next) {
        block->next->link = block->link;
    }
}

void *reader_resize(reader *reader, void *items, size_t bytes) {
    block *old = items ? (block *)items - 1 : NULL;
    size_t size = sizeof(block) + checked_size(reader, bytes, 1);
    reader_unclaim(reader, old ? old->size : 0);
    reader_claim(reader, size);
    /* The heap may have holes, or the block have to be copied: then one more grant is needed. */
    for (int attempt = 0; attempt < 2; attempt++) {
        if (old) {
            unlink_block(old);
        }
        block *grown = realloc(old, size);
        if (grown) {
            grown->size = size;
            link_block(reader, grown);
            return grown + 1;
        }
        if (old) {
            link_block(reader, old);
        }
        if (!reader->receiving) {
            reader->ask_for_memory(reader, size + WORKER_OVERHEAD_BYTES);
        }
    }
    reader_fail(reader, PROBLEM_MEMORY_BUSY, "the system has no memory left to read the file");
}

void *reader_alloc(reader *reader, size_t count, size_t size) {
    return reader_resize(reader, NULL, checked_size(reader, count, size));
}

void *reader_alloc_zeroed(reader *reader, size_t count, size_t size) {
    return memset(reader_alloc(reader, count, size), 0, count * size);
}

char *reader_copy_text(reader *reader, const char *text, size_t length) {
    char *copy = memcpy(reader_alloc(reader, length + 1, 1), text, length);
    copy[length] = '\0';
    return copy;
}

void reader_free(reader *reader, const void *items) {
    if (items) {
        block *header = (block *)items - 1;
        unlink_block(header);
        reader_unclaim(reader, header->size);
        free(header);
    }
}

void reader_defer(reader *reader, void (*release)(void *), void *object) {
    *(cleanup *)list_add(reader, &reader->cleanups, 1, sizeof(cleanup)) =
        (cleanup){release, object};
}

void list_reserve(reader *reader, list *list, size_t more, size_t size) {
    size_t needed = list->count + checked_size(reader, more, 1);
    if (!list->items || needed > list->capacity) {
        size_t capacity = list->capacity + list->capacity / 2 + 8;
        capacity = capacity > needed ? capacity : needed;
        list->items = reader_resize(reader, list->items, checked_size(reader, capacity, size));
        list->capacity = capacity;
    }
}

void list_free(reader *reader, list *list) {
    reader_free(reader, list->items);
    *list = (struct list){0};
}
