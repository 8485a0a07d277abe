#include "renderer/frame/tile.h"

#include <string.h>

tile *tile_create(rd_job *job) {
    tile *made = rd_alloc(job, sizeof *made);
    if (made) {
        memset(&made->frame, 0, sizeof *made - offsetof(tile, frame));
    }
    return made;
}

void tile_destroy(rd_job *job, tile *tile) {
    if (tile) {
        buffer *buffers[] = {&tile->entry_memory, &tile->orders, &tile->record_of,
                             &tile->records,      &tile->runs,   &tile->facets,
                             &tile->method_memory};
        for (size_t i = 0; i < sizeof buffers / sizeof(buffer *); i++) {
            buffer_free(job, buffers[i]);
        }
        rd_free(job, tile, sizeof *tile);
    }
}

/* Slots are 31 bits. No budget holds a list that long: ask for it, so that the job fails. */
static entry *add_entries(tile *tile, size_t count) {
    size_t total = tile->entry_count + count;
    size_t bytes = total < INT32_MAX / PACKET_SIZE ? total * sizeof(entry) : SIZE_MAX / 2;
    entry *entries = buffer_fit(tile->frame->job, &tile->entry_memory, bytes);
    if (!entries) {
        return NULL;
    }
    tile->entries = entries;
    tile->entry_count = total;
    return entries + total - count;
}

entry *tile_add_entry(tile *tile) {
    return add_entries(tile, 1);
}

static rectangle window_of(const tile *tile) {
    const frame *frame = tile->frame;
    int left = tile->left + frame->origin_x, top = tile->top + frame->origin_y;
    return (rectangle){
        (int)greater(frame->region.left - left, 0),
        (int)greater(frame->region.top - top, 0),
        (int)lesser(frame->region.right - left, frame->layout->tile_width),
        (int)lesser(frame->region.bottom - top, frame->layout->tile_height),
    };
}

bool tile_begin(tile *tile, const frame *frame, size_t number) {
    int columns = frame->tiles.right - frame->tiles.left;
    int column = frame->tiles.left + (int)number % columns;
    int row = frame->tiles.top + (int)number / columns;
    tile->frame = frame;
    tile->left = column * frame->layout->tile_width - frame->origin_x;
    tile->top = row * frame->layout->tile_height - frame->origin_y;
    tile->window = window_of(tile);
    tile->entry_count = tile->ordered_count = 0;

    tile->peeling = false;

    entry *background = tile_add_entry(tile);
    if (!background) {
        return false;
    }
    *background = (entry){0};
    for (size_t i = 0; i < frame->chunk_count; i++) {
        const uint32_t *starts = frame->chunks[i].starts;
        size_t count = starts ? starts[number + 1] - starts[number] : 0;
        if (count > 0) {
            entry *added = add_entries(tile, count);
            if (!added) {
                return false;
            }
            memcpy(added, (entry *)frame->chunks[i].entries.data + starts[number],
                   count * sizeof *added);
        }
    }
    return true;
}

const int32_t *tile_orders(tile *tile) {
    const frame *frame = tile->frame;
    size_t bytes = tile->entry_count * PACKET_SIZE * sizeof(uint32_t);
    uint32_t *orders = buffer_fit(frame->job, &tile->orders, bytes);
    if (!orders || tile->ordered_count == tile->entry_count) {
        return (const int32_t *)orders;
    }
    /* Flipping the top bit makes signed comparison serve; flipping the rest reverses the order. */
    rd_depth_test test = frame->view->depth_test;
    uint32_t flip = test == RD_LESS || test == RD_GREATER ? 0x80000000 : 0x7fffffff;
    if (tile->ordered_count == 0) {
        memset(orders, 0, PACKET_SIZE * sizeof *orders);
        tile->ordered_count = 1;
    }
    for (; tile->ordered_count < tile->entry_count; tile->ordered_count++) {
        const entry *next = &tile->entries[tile->ordered_count];
        const draw *draw = &frame->draws[next->draw];
        const uint32_t *numbers = draw->mesh->numbers + (size_t)next->packet * PACKET_SIZE;
        for (size_t lane = 0; lane < PACKET_SIZE; lane++) {
            orders[tile->ordered_count * PACKET_SIZE + lane] =
                (draw->first_order + numbers[lane]) ^ flip;
        }
    }
    return (const int32_t *)orders;
}
