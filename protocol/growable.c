#include "protocol/growable.h"

#include <string.h>

bool growable_reserve(growable *growable, size_t more) {
    if (!growable->failed && more > growable->capacity - growable->size) {
        size_t capacity = growable->capacity + growable->capacity / 2 + more + 1024;
        void *larger = rd_resize(growable->job, growable->data, growable->capacity, capacity);
        if (!larger) {
            growable->failed = true;
            return false;
        }
        growable->data = larger;
        growable->capacity = capacity;
    }
    return !growable->failed;
}

bool growable_append(growable *growable, const void *data, size_t size) {
    if (size > 0 && growable_reserve(growable, size)) {
        memcpy((char *)growable->data + growable->size, data, size);
        growable->size += size;
    }
    return !growable->failed;
}

void growable_free(growable *growable) {
    rd_free(growable->job, growable->data, growable->capacity);
    *growable = (struct growable){.job = growable->job};
}
