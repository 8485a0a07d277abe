#include "renderer/kernels/visibility/zbuffer.h"

enum { PREFETCH_DISTANCE = 2, ENTRIES_BETWEEN_CHECKS = 512 };

void clear_tile(tile *tile) {
    vfloat far_key = splat(tile->frame->far_key);
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store(&tile->keys[at], far_key);
    }
    if (test_kind_of(tile) != TEST_KEYS_ONLY) {
        memset(tile->slots, 0, TILE_SAMPLES * sizeof *tile->slots);
    }
}

static void prefetch_packet(const tile *tile, const entry *coming) {
    const char *start = (const char *)&tile->frame->draws[coming->draw].mesh->packets[coming->packet];
    UNROLLED for (size_t offset = 0; offset < sizeof(packet); offset += 64) {
        __builtin_prefetch(start + offset);
    }
}

void zbuffer_fill(tile *tile) {
    const frame *frame = tile->frame;
    test_kind kind = test_kind_of(tile);
    cell_keys cells;
    for (int cell = 0; cell < TILE_CELLS; cell++) {
        cells.farthest[cell] = frame->far_key;
    }
    for (size_t number = 1; number < tile->entry_count; number++) {
        const entry *next = &tile->entries[number];
        if (number % ENTRIES_BETWEEN_CHECKS == 0 && !rd_job_continue(frame->job)) {
            return;
        }
        if (next->wide) {
            draw_wide(tile, kind, number, &cells);
        } else if (frame->draws[next->draw].mesh->info.primitive != RD_TRIANGLES) {
            draw_strokes(tile, kind, number);
        } else {
            if (number + PREFETCH_DISTANCE < tile->entry_count) {
                prefetch_packet(tile, next + PREFETCH_DISTANCE);
            }
            draw_small(tile, kind, number);
        }
    }
}
