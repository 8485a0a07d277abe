/* An array that grows an item at a time. */
#ifndef RENDERER_PVS_LIST_H
#define RENDERER_PVS_LIST_H

#include "renderer/base/buffer.h"

typedef struct list {
    buffer room;
    size_t count;
} list;

/* Room for one more item, or NULL. The others may move. */
static inline void *list_add(rd_job *job, list *all, size_t size) {
    char *items = buffer_fit(job, &all->room, (all->count + 1) * size);
    return items ? items + all->count++ * size : NULL;
}

static inline void list_free(rd_job *job, list *all) {
    buffer_free(job, &all->room);
    all->count = 0;
}

#endif
