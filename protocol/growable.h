/* Bytes, or an array of structs, that grow in a job's memory. */
#ifndef PROTOCOL_GROWABLE_H
#define PROTOCOL_GROWABLE_H

#include "renderer/rasterd.h"

/* Start from {.job = job}. A failure is kept, so that a run of appends needs only one check. */
typedef struct growable {
    rd_job *job;
    void *data;
    size_t size, capacity; /* in bytes */
    bool failed;
} growable;

bool growable_reserve(growable *growable, size_t more); /* room past `size` */
bool growable_append(growable *growable, const void *data, size_t size);
void growable_free(growable *growable);

#endif
