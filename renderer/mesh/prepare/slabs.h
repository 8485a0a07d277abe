/* Orders points so that each run of GROUP_SIZE is compact, and neighbouring runs are mostly near.
 */
#ifndef RENDERER_MESH_PREPARE_SLABS_H
#define RENDERER_MESH_PREPARE_SLABS_H

#include "renderer/rasterd.h"

enum { GROUP_SIZE = 16 };

typedef struct site {
    _Alignas(16) float place[3]; /* within about -2 to 2 */
    uint32_t number;
} site;

/* Sites, with room for as many again and a bin for each. */
typedef struct sites {
    site *items, *spare;
    uint8_t *bins;
    size_t count;
} sites;

bool sites_allocate(rd_job *job, sites *all, size_t count);
void sites_free(rd_job *job, const sites *all);

static inline sites sites_part(const sites *all, size_t begin, size_t end) {
    return (sites){all->items + begin, all->spare + begin, all->bins + begin, end - begin};
}

/* Sorts by `bins`, which are below bin_count, and tells where each bin ends. */
void sites_sort(const sites *all, unsigned bin_count, uint32_t *ends);

bool sites_group(rd_job *job, const sites *all);

#endif
