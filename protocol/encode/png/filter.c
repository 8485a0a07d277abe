#include "protocol/encode/png/filter.h"

#include <stdlib.h>
#include <string.h>

typedef enum filter { NONE, SUB, UP, AVERAGE, PAETH, FILTER_COUNT } filter;
typedef uint8_t byte_vector __attribute__((vector_size(16)));

void filter_up(uint8_t *out, const uint8_t *row, const uint8_t *above, size_t size) {
    *out++ = UP;
    size_t i = 0;
#pragma GCC unroll 4
    for (; i + sizeof(byte_vector) <= size; i += sizeof(byte_vector)) {
        byte_vector lower, upper;
        memcpy(&lower, row + i, sizeof lower);
        memcpy(&upper, above + i, sizeof upper);
        lower -= upper;
        memcpy(out + i, &lower, sizeof lower);
    }
    for (; i < size; i++) {
        out[i] = (uint8_t)(row[i] - above[i]);
    }
}

static inline int paeth(int left, int up, int corner) {
    int to_left = abs(up - corner), to_up = abs(left - corner);
    int to_corner = abs(left + up - 2 * corner);
    int other = to_up <= to_corner ? up : corner;
    return to_left <= to_up && to_left <= to_corner ? left : other;
}

/* What is left of byte i after the filter's prediction. */
static inline uint8_t residue(filter kind, const uint8_t *row, const uint8_t *above, size_t i,
                              size_t step) {
    int left = i < step ? 0 : row[i - step], corner = i < step ? 0 : above[i - step];
    int up = above[i];
    int predictions[FILTER_COUNT] = {0, left, up, (left + up) / 2, paeth(left, up, corner)};
    return (uint8_t)(row[i] - predictions[kind]);
}

void filter_best(uint8_t *out, const uint8_t *row, const uint8_t *above, size_t size, size_t step) {
    if (memcmp(row, above, size) == 0) {
        filter_up(out, row, above, size);
        return;
    }
    int costs[FILTER_COUNT] = {0};
    for (size_t i = 0; i < size; i++) {
#pragma GCC unroll 5
        for (filter kind = NONE; kind < FILTER_COUNT; kind++) {
            costs[kind] += abs((int8_t)residue(kind, row, above, i, step));
        }
    }
    filter best = NONE;
    for (filter kind = SUB; kind < FILTER_COUNT; kind++) {
        best = costs[kind] < costs[best] ? kind : best;
    }
    *out++ = (uint8_t)best;
    for (size_t i = 0; i < size; i++) {
        out[i] = residue(best, row, above, i, step);
    }
}
