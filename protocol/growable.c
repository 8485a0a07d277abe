#include "protocol/growable.h"

#include <string.h>

bool growable_append(growable *growable, const void *data, size_t size) {
    if (growable->failed || size == 0) {
        return !growable->failed;
    }
    if (size > growable->capacity - growable->size) {
        size_t capacity = growable->capacity + growable->capacity / 2 + size + 1024;
        void *larger = growable->data
                           ? rd_resize(growable->job, growable->data, growable->capacity, capacity)
                           : rd_alloc(growable->job, capacity);
        if (!larger) {
            growable->failed = true;
            return false;
        }
        growable->data = larger;
        growable->capacity = capacity;
    }
    memcpy((char *)growable->data + growable->size, data, size);
    growable->size += size;
    return true;
}

void growable_free(growable *growable) {
    if (growable->data) {
        rd_free(growable->job, growable->data, growable->capacity);
    }
    *growable = (struct growable){.job = growable->job};
}
