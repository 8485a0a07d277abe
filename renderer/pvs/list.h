/* An array that grows in a job's memory. */
#ifndef RENDERER_PVS_LIST_H
#define RENDERER_PVS_LIST_H

#include "renderer/rasterd.h"

typedef struct list {
    void *items;
    size_t count, bytes;
} list;

/* Room for one more item, or NULL. The others may move. */
static inline void *list_add(rd_job *job, list *all, size_t size) {
    if ((all->count + 1) * size > all->bytes) {
        size_t bytes = all->bytes > 0 ? 2 * all->bytes : 64 * size;
        void *items = rd_resize(job, all->items, all->bytes, bytes);
        if (!items) {
            return NULL;
        }
        *all = (list){items, all->count, bytes};
    }
    return (char *)all->items + all->count++ * size;
}

static inline void list_free(rd_job *job, list *all) {
    rd_free(job, all->items, all->bytes);
    *all = (list){0};
}

#endif
