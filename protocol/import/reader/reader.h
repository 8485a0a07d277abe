/* What every format's reader stands on: memory, failure, and the result that it is building.
 *
 * A worker reads one file and is gone, so a reader does not unwind. Whatever fails, an allocation
 * included, jumps straight back to reader_run, and reader_destroy frees all that was made. */
#ifndef PROTOCOL_IMPORT_READER_READER_H
#define PROTOCOL_IMPORT_READER_READER_H

#include "protocol/bytes.h"
#include "protocol/import/wire.h"

#include <setjmp.h>

/* An array that grows, and may move when it does. Zeroed, it is empty. */
typedef struct list {
    void *items;
    size_t count, capacity;
} list;

typedef struct reader reader;

struct reader {
    wire_request request;
    /* Raises request.allowance by at least that many bytes, or fails. */
    void (*ask_for_memory)(reader *reader, size_t bytes);
    /* Optional: gets a file that was not sent, followed by a zero byte. */
    bool (*fetch)(reader *reader, const char *name, bytes *content);
    void *context;

    size_t used_bytes;
    bool receiving; /* the daemon is talking, and cannot be asked for memory */
    struct block *blocks;
    list cleanups;

    list files, decoded_images;
    uint64_t swollen_bytes;

    wire_result result;
    list textures, materials, meshes, parts;
    uint64_t placed_primitives, visited_nodes;

    const char *format_title; /* for errors: "the STL file ..." */
    problem problem;
    bool needs_assimp;
    jmp_buf failure;
};

/* Returns whether `task` came to its end. If not, the problem says why. */
bool reader_run(reader *reader, void (*task)(struct reader *));
void reader_destroy(reader *reader);

_Noreturn void reader_fail(reader *reader, problem_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Fails with "the FORMAT file ", followed by the text. */
_Noreturn void reader_reject(reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* These never return NULL. Blocks are uninitialised unless the name says so. */
void *reader_alloc(reader *reader, size_t count, size_t size) __attribute__((returns_nonnull));
void *reader_alloc_zeroed(reader *reader, size_t count, size_t size)
    __attribute__((returns_nonnull));
void *reader_resize(reader *reader, void *items, size_t bytes) __attribute__((returns_nonnull));
char *reader_copy_text(reader *reader, const char *text, size_t length)
    __attribute__((returns_nonnull));
void reader_free(reader *reader, const void *items); /* optional; takes NULL */

/* Makes room for what a library is about to take from malloc, and gives the room back. */
void reader_claim(reader *reader, size_t bytes);
void reader_unclaim(reader *reader, size_t bytes);

/* Has reader_destroy call release(object). */
void reader_defer(reader *reader, void (*release)(void *), void *object);

void list_reserve(reader *reader, list *list, size_t more, size_t size);

/* Adds `count` uninitialised items of `size` bytes, and returns the first. */
static inline void *list_add(reader *reader, list *list, size_t count, size_t size) {
    if (!list->items || count > list->capacity - list->count) {
        list_reserve(reader, list, count, size);
    }
    list->count += count;
    return (char *)list->items + (list->count - count) * size;
}

static inline void list_add_index(reader *reader, list *list, uint32_t index) {
    *(uint32_t *)list_add(reader, list, 1, sizeof index) = index;
}

void list_free(reader *reader, list *list);

#endif
