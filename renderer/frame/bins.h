/* The lists of what each tile has to draw.
 *
 * A bin holds packets, not triangles: the tile sets a packet's small triangles up for itself, in
 * cache, which is cheaper than writing them to memory and reading them back. The scene is cut into
 * chunks that fill their own bins, with no lock; a tile replays the chunks in order. */
#ifndef RENDERER_FRAME_BINS_H
#define RENDERER_FRAME_BINS_H

#include "renderer/base/buffer.h"
#include "renderer/frame/frame.h"

typedef struct entry {
    const struct wide_triangle *wide; /* set if the entry is one such triangle */
    uint32_t draw, packet;
    uint32_t lanes; /* which of the packet's primitives, as bits */
    union {
        uint32_t tile; /* while it is being binned */
        uint32_t run;  /* while its tile is being shaded */
    };
} entry;

typedef struct chunk {
    _Alignas(64) const frame *frame;
    size_t first_cluster, end_cluster;
    buffer entries;
    size_t entry_count;
    uint32_t *starts; /* once sorted, where each tile's entries start, and the last one's end */
    struct wide_page *pages;
} chunk;

/* Runs `fill` for each chunk, in parallel. Release the bins whether or not this succeeds. */
bool bins_fill(frame *frame, void (*fill)(chunk *));
void bins_release(frame *frame);

/* The tiles that a box on the screen touches; none if it has a NaN. */
rectangle tiles_under(const frame *frame, double left, double top, double right, double bottom);

/* Room for a triangle that lives as long as the bins. NULL on failure. */
struct wide_triangle *chunk_add_wide(chunk *chunk);

/* Room for that many more entries, after the chunk's last. NULL on failure. */
static inline entry *chunk_room(chunk *chunk, size_t count) {
    entry *entries = buffer_fit(chunk->frame->job, &chunk->entries,
                                (chunk->entry_count + count) * sizeof *entries);
    return entries ? entries + chunk->entry_count : NULL;
}

static inline uint32_t tile_number(const frame *frame, int column, int row) {
    const rectangle *tiles = &frame->tiles;
    return (uint32_t)((row - tiles->top) * (tiles->right - tiles->left) + column - tiles->left);
}

/* A failure is left in the job's status. */
static inline void chunk_add(chunk *chunk, int column, int row, entry added) {
    entry *next = chunk_room(chunk, 1);
    if (next) {
        *next = added;
        next->tile = tile_number(chunk->frame, column, row);
        chunk->entry_count++;
    }
}

/* The mesh's index for the first of the entry's primitives. */
static inline size_t entry_first_index(const entry *entry) {
    return (size_t)entry->packet * PACKET_SIZE + (size_t)__builtin_ctz(entry->lanes);
}

#endif
