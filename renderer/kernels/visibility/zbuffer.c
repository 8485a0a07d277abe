#include "renderer/kernels/visibility/zbuffer.h"

#include "renderer/frame/wide.h"

enum { PREFETCH_DISTANCE = SMALL_BATCH, ENTRIES_BETWEEN_CHECKS = 512, QUEUE_ROOM = 96 };

void clear_tile(tile *tile) {
    vfloat far_key = splat(tile->frame->far_key);
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store(&tile->keys[at], far_key);
    }
    if (test_kind_of(tile) != TEST_KEYS_ONLY) {
        memset(tile->slots, 0, TILE_SAMPLES * sizeof *tile->slots);
    }
}

typedef struct waiting_triangle {
    float key;
    uint32_t entry_number;
} waiting_triangle;

/* Wide triangles wait here to be drawn nearest first, so that they hide each other's cells. */
typedef struct wide_queue {
    unsigned count;
    waiting_triangle sorted[QUEUE_ROOM];
} wide_queue;

static void enqueue(wide_queue *queue, const tile *tile, size_t entry_number) {
    const sample_layout *layout = tile->frame->layout;
    const wide_triangle *triangle = tile->entries[entry_number].wide;
    rd_vec3 middle = {tile->left + layout->tile_width / 2.0, tile->top + layout->tile_height / 2.0,
                      1};
    float key = (float)lesser(greater(vec3_dot(triangle->key, middle), triangle->least_key),
                              triangle->most_key);
    unsigned place = queue->count++;
    for (; place > 0 && queue->sorted[place - 1].key < key; place--) {
        queue->sorted[place] = queue->sorted[place - 1];
    }
    queue->sorted[place] = (waiting_triangle){key, (uint32_t)entry_number};
}

static void draw_queue(wide_queue *queue, tile *tile, test_kind kind, cell_keys *cells) {
    for (unsigned i = 0; i < queue->count; i++) {
        draw_wide(tile, kind, queue->sorted[i].entry_number, cells);
    }
    queue->count = 0;
}

void zbuffer_fill(tile *tile) {
    const frame *frame = tile->frame;
    test_kind kind = test_kind_of(tile);
    cell_keys cells;
    for (int cell = 0; cell < TILE_CELLS; cell++) {
        cells.farthest[cell] = frame->far_key;
    }
    wide_queue queue;
    queue.count = 0;
    uint32_t small[SMALL_BATCH] = {0};
    unsigned small_count = 0;
    for (size_t number = 1; number < tile->entry_count; number++) {
        const entry *next = &tile->entries[number];
        if (number % ENTRIES_BETWEEN_CHECKS == 0 && !rd_job_continue(frame->job)) {
            return;
        }
        if (next->wide) {
            enqueue(&queue, tile, number);
            if (queue.count == QUEUE_ROOM) {
                draw_queue(&queue, tile, kind, &cells);
            }
        } else if (frame->draws[next->draw].mesh->info.primitive != RD_TRIANGLES) {
            draw_strokes(tile, kind, number);
        } else {
            if (number + PREFETCH_DISTANCE < tile->entry_count) {
                const entry *coming = next + PREFETCH_DISTANCE;
                prefetch_packet(&frame->draws[coming->draw].mesh->packets[coming->packet]);
            }
            small[small_count++] = (uint32_t)number;
            if (small_count == SMALL_BATCH) {
                draw_small(tile, kind, small, small_count);
                small_count = 0;
            }
        }
    }
    draw_small(tile, kind, small, small_count);
    draw_queue(&queue, tile, kind, &cells);
}
