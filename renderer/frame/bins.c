#include "renderer/frame/bins.h"

#include "renderer/frame/wide.h"

enum { CHUNKS_PER_WORKER = 4, MIN_CHUNK_CLUSTERS = 4, PAGE_TRIANGLES = 256 };

typedef struct wide_page {
    struct wide_page *next;
    size_t count;
    wide_triangle triangles[PAGE_TRIANGLES];
} wide_page;

typedef struct binning {
    frame *frame;
    void (*fill)(chunk *);
} binning;

wide_triangle *chunk_add_wide(chunk *chunk) {
    if (!chunk->pages || chunk->pages->count == PAGE_TRIANGLES) {
        wide_page *page = rd_alloc(chunk->frame->job, sizeof *page);
        if (!page) {
            return NULL;
        }
        page->next = chunk->pages;
        page->count = 0;
        chunk->pages = page;
    }
    return &chunk->pages->triangles[chunk->pages->count++];
}

rectangle tiles_under(const frame *frame, double left, double top, double right, double bottom) {
    const rectangle *region = &frame->region;
    left = greater(region->left, left + frame->origin_x);
    top = greater(region->top, top + frame->origin_y);
    right = lesser(region->right - 0.5, right + frame->origin_x);
    bottom = lesser(region->bottom - 0.5, bottom + frame->origin_y);
    if (!(floor(left) <= right && floor(top) <= bottom)) {
        return (rectangle){0};
    }
    int width = frame->layout->tile_width, height = frame->layout->tile_height;
    return (rectangle){(int)left / width, (int)top / height, (int)right / width + 1,
                       (int)bottom / height + 1};
}

/* A counting sort, which keeps each tile's entries in their order. */
static void sort_by_tile(chunk *chunk) {
    rd_job *job = chunk->frame->job;
    size_t tile_count = frame_tile_count(chunk->frame);
    buffer sorted = {.bytes = chunk->entry_count * sizeof(entry)};
    sorted.data = rd_alloc(job, chunk->entry_count <= UINT32_MAX ? sorted.bytes : SIZE_MAX);
    uint32_t *starts = chunk->starts = rd_alloc_zeroed(job, tile_count + 1, sizeof *starts);
    if (!sorted.data || !starts) {
        buffer_free(job, &sorted);
        return;
    }
    const entry *entries = chunk->entries.data;
    for (size_t i = 0; i < chunk->entry_count; i++) {
        starts[entries[i].tile]++;
    }
    for (size_t tile = 0; tile < tile_count; tile++) {
        starts[tile + 1] += starts[tile];
    }
    for (size_t i = chunk->entry_count; i-- > 0;) {
        ((entry *)sorted.data)[--starts[entries[i].tile]] = entries[i];
    }
    buffer_free(job, &chunk->entries);
    chunk->entries = sorted;
}

static void fill_chunk(void *context, size_t index, unsigned worker) {
    (void)worker;
    const binning *work = context;
    const frame *frame = work->frame;
    chunk *chunk = &frame->chunks[index];
    chunk->frame = frame;
    chunk->first_cluster = frame->cluster_count * index / frame->chunk_count;
    chunk->end_cluster = frame->cluster_count * (index + 1) / frame->chunk_count;
    work->fill(chunk);
    if (chunk->entry_count > 0 && rd_job_continue(frame->job)) {
        sort_by_tile(chunk);
    }
}

bool bins_fill(frame *frame, void (*fill)(chunk *)) {
    size_t most = (size_t)rd_job_workers(frame->job) * CHUNKS_PER_WORKER;
    size_t count = (frame->cluster_count + MIN_CHUNK_CLUSTERS - 1) / MIN_CHUNK_CLUSTERS;
    count = count < most ? count : most;
    frame->chunks = rd_alloc_zeroed(frame->job, count, sizeof(chunk));
    frame->chunk_count = frame->chunks ? count : 0;
    return rd_parallel_for(frame->job, frame->chunk_count, fill_chunk, &(binning){frame, fill});
}

void bins_release(frame *frame) {
    for (size_t i = 0; i < frame->chunk_count; i++) {
        chunk *chunk = &frame->chunks[i];
        buffer_free(frame->job, &chunk->entries);
        rd_free(frame->job, chunk->starts, (frame_tile_count(frame) + 1) * sizeof *chunk->starts);
        while (chunk->pages) {
            wide_page *page = chunk->pages;
            chunk->pages = page->next;
            rd_free(frame->job, page, sizeof *page);
        }
    }
    rd_free(frame->job, frame->chunks, frame->chunk_count * sizeof(chunk));
}
