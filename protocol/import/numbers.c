#include "protocol/import/numbers.h"

#include <math.h>

/* Inner loops of a fixed length and with no early exit are vectorised even at -O2. */
enum { BLOCK = 64 };

bool floats_usable(const float *values, size_t count) {
    unsigned faults = 0;
    for (; count >= BLOCK; count -= BLOCK, values += BLOCK) {
        for (size_t i = 0; i < BLOCK; i++) {
            faults |= !(fabsf(values[i]) <= (float)WIRE_LARGEST);
        }
    }
    for (size_t i = 0; i < count; i++) {
        faults |= !(fabsf(values[i]) <= (float)WIRE_LARGEST);
    }
    return faults == 0;
}

bool doubles_usable(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(values[i]) <= WIRE_LARGEST)) {
            return false;
        }
    }
    return true;
}

bool transform_usable(const rd_transform *transform) {
    return doubles_usable(transform->m[0], 4) && doubles_usable(transform->m[1], 4) &&
           doubles_usable(transform->m[2], 4);
}

uint32_t largest_index(const uint32_t *indices, size_t count) {
    uint32_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = indices[i] > largest ? indices[i] : largest;
    }
    return largest;
}
