/* Working memory that grows on demand. */
#ifndef RENDERER_BASE_BUFFER_H
#define RENDERER_BASE_BUFFER_H

#include "renderer/rasterd.h"

typedef struct buffer {
    void *data; /* aligned to a cache line */
    size_t bytes;
} buffer;

/* Makes room, keeps the contents, and returns them; NULL on failure. */
static inline void *buffer_fit(rd_job *job, buffer *buffer, size_t bytes) {
    if (bytes > buffer->bytes || !buffer->data) {
        size_t room = (bytes + bytes / 2 + 4096) / 64 * 64;
        void *grown = rd_resize(job, buffer->data, buffer->bytes, room);
        if (!grown) {
            return NULL;
        }
        *buffer = (struct buffer){grown, room};
    }
    return buffer->data;
}

static inline void buffer_free(rd_job *job, buffer *buffer) {
    rd_free(job, buffer->data, buffer->bytes);
    *buffer = (struct buffer){0};
}

#endif
