/* Orders things in space along a Hilbert curve, so that neighbours in the order are close. */
#ifndef RENDERER_MESH_PREPARE_CURVE_H
#define RENDERER_MESH_PREPARE_CURVE_H

#include "renderer/rasterd.h"

enum { CURVE_MAX_LEVELS = 10 };

/* Where the curve visits a cell of the grid that has 2^levels cells a side: 3 bits a level. */
uint32_t curve_key(const uint32_t cell[3], int levels);

typedef struct keyed {
    uint32_t key, value;
} keyed;

/* Stable. The keys are below 2^bits. */
bool sort_by_key(rd_job *job, keyed *items, size_t count, int bits);

#endif
