/* A worker's tile buffer, and its room for shading.
 *
 * A visibility method leaves, at each sample, a key and a slot. The slot names the primitive:
 * 16 times its entry's place in the tile's list, plus its lane. Entry 0 stands for the background,
 * so an empty sample has slot 0, and the frame's far key. */
#ifndef RENDERER_FRAME_TILE_H
#define RENDERER_FRAME_TILE_H

#include "renderer/frame/bins.h"

/* With room for a whole vector to be stored at the end. It also keeps the arrays from lying a
 * multiple of 4 KiB apart, where a CPU takes loads from one to depend on stores to another. */
enum { TILE_ROOM = TILE_SAMPLES + 5 * BLOCK_SAMPLES };

typedef struct tile {
    _Alignas(64) float keys[TILE_ROOM];
    int32_t slots[TILE_ROOM];

    /* While peeling, only surfaces that lose to these show: see depth_test.h. */
    float peeled_ranks[TILE_ROOM];
    int32_t peeled_orders[TILE_ROOM];

    /* A fragment is what one primitive covers of one pixel; it is shaded once, at its centroid. */
    float fragment_x[TILE_ROOM], fragment_y[TILE_ROOM], fragment_keys[TILE_ROOM];
    int32_t fragment_slots[TILE_ROOM];
    float shaded[4][TILE_ROOM];

    float sums[3][TILE_ROOM]; /* by pixel: the light gathered so far */
    float clear[TILE_ROOM];   /* by sample, then pixel: the share that nothing hides yet */
    int32_t pixels[TILE_ROOM];

    const frame *frame;
    int left, top;    /* on the screen */
    rectangle window; /* the part that lies in the region, in the tile's pixels */

    bool peeling;
    bool keys_only; /* nothing will read the slots */

    entry *entries;
    size_t entry_count;
    size_t records_used;  /* in floats */
    size_t ordered_count; /* the entries whose orders are known */
    buffer entry_memory, orders, record_of, records, runs;
    buffer facets, method_memory; /* for renderer/methods */
} tile;

tile *tile_create(rd_job *job);
void tile_destroy(rd_job *job, tile *tile);

/* Moves to the frame's tile of that number, and collects its entries. */
bool tile_begin(tile *tile, const frame *frame, size_t number);

/* Appends an entry, for a method that does not go by the bins. NULL on failure. */
entry *tile_add_entry(tile *tile);

/* By slot, each primitive's place in the whole scene, as a number that is lower for the one that
 * wins a tie. NULL on failure. */
const int32_t *tile_orders(tile *tile);

/* Where the tile's pixel goes in the output. */
static inline void *tile_destination(const tile *tile, rd_output output, int x, int y) {
    const frame *frame = tile->frame;
    ptrdiff_t column = tile->left + frame->origin_x + x - frame->region.left;
    ptrdiff_t row = tile->top + frame->origin_y + y - frame->region.top;
    ptrdiff_t pixel = row * (frame->region.right - frame->region.left) + column;
    return (char *)frame->pixels[output] + (size_t)pixel * pixel_bytes(output);
}

static inline const draw *tile_draw_at(const tile *tile, int32_t slot) {
    return &tile->frame->draws[tile->entries[slot / PACKET_SIZE].draw];
}

/* The primitive's index in its mesh. */
static inline size_t tile_index_at(const tile *tile, int32_t slot) {
    return (size_t)tile->entries[slot / PACKET_SIZE].packet * PACKET_SIZE +
           (size_t)slot % PACKET_SIZE;
}

#endif
