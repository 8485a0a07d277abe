#include "renderer/edges/adjacency.h"

#include "renderer/base/buffer.h"
#include "renderer/base/job.h"
#include "renderer/mesh/prepare/draft.h"

#include <stdlib.h>
#include <string.h>

/* One face's side of an edge that leaves the position at hand. A position goes by the number of
 * its first corner. */
typedef struct spoke {
    uint32_t end, wing; /* positions */
    uint32_t triangle;  /* its index */
    uint8_t runs;
} spoke;

typedef struct finder {
    rd_job *job;
    const rd_mesh *mesh;
    const uint32_t *vertices; /* by corner */
    fans linked;
    buffer spokes, edges;
    size_t edge_count;
} finder;

static int by_end_then_wing(const void *a, const void *b) {
    const spoke *one = a, *other = b;
    uint64_t first = (uint64_t)one->end << 32 | one->wing;
    uint64_t second = (uint64_t)other->end << 32 | other->wing;
    return first != second ? (first > second) * 2 - 1
                           : (one->triangle > other->triangle) - (one->triangle < other->triangle);
}

/* Those that lead to a later position, so that each edge is found from one end. */
static bool gather_spokes(finder *work, uint32_t hub, size_t *count) {
    for (uint32_t corner = hub; corner != NOTHING; corner = work->linked.next[corner]) {
        spoke *spokes = buffer_fit(work->job, &work->spokes, (*count + 2) * sizeof *spokes);
        if (!spokes) {
            return false;
        }
        const uint32_t *positions = work->linked.first + corner - corner % 3;
        uint32_t after = positions[(corner + 1) % 3], before = positions[(corner + 2) % 3];
        if (after == before || after == hub || before == hub) {
            continue;
        }
        if (after > hub) {
            spokes[(*count)++] = (spoke){after, before, corner / 3, RUNS_FORWARD};
        }
        if (before > hub) {
            spokes[(*count)++] = (spoke){before, after, corner / 3, RUNS_BACKWARD};
        }
    }
    return true;
}

/* Sorts them, and makes one of a face that was given twice. Returns how many are left. */
static size_t merge_spokes(spoke *spokes, size_t count) {
    qsort(spokes, count, sizeof *spokes, by_end_then_wing);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 && spokes[kept - 1].end == spokes[i].end &&
            spokes[kept - 1].wing == spokes[i].wing) {
            spokes[kept - 1].runs |= spokes[i].runs;
        } else {
            spokes[kept++] = spokes[i];
        }
    }
    return kept;
}

static bool in_one_polygon(const rd_mesh *mesh, const spoke *one, const spoke *other) {
    return mesh->polygons && mesh->polygon_of[mesh->numbers[one->triangle]] ==
                                 mesh->polygon_of[mesh->numbers[other->triangle]];
}

static bool add_edges_from(finder *work, uint32_t hub) {
    size_t count = 0;
    if (!gather_spokes(work, hub, &count)) {
        return false;
    }
    spoke *spokes = work->spokes.data;
    count = merge_spokes(spokes, count);
    mesh_edge *edges =
        buffer_fit(work->job, &work->edges, (work->edge_count + count) * sizeof *edges);
    for (const spoke *one = spokes; edges && one < spokes + count; one++) {
        bool paired = one + 1 < spokes + count && one[1].end == one->end;
        const spoke *other = paired ? one + 1 : one;
        if (paired || one == spokes || one[-1].end != one->end) {
            edges[work->edge_count++] = (mesh_edge){
                .ends = {work->vertices[hub], work->vertices[one->end]},
                .wings = {work->vertices[one->wing], work->vertices[other->wing]},
                .runs = {one->runs, paired ? other->runs : 0},
                .diagonal = paired && in_one_polygon(work->mesh, one, other),
            };
        }
    }
    return edges != NULL;
}

static mesh_edges *find_edges(finder *work, size_t corner_count) {
    for (uint32_t corner = 0; corner < corner_count; corner++) {
        if ((corner % GRAIN == 0 && !rd_job_continue(work->job)) ||
            (work->linked.first[corner] == corner && !add_edges_from(work, corner))) {
            return NULL;
        }
    }
    size_t bytes = work->edge_count * sizeof(mesh_edge);
    mesh_edges *found = job_alloc_heirloom(work->job, sizeof *found + bytes);
    if (found) {
        found->count = work->edge_count;
        memcpy(found->items, work->edges.data, bytes);
    }
    return found;
}

/* Jobs that race each find the same edges, and the first to finish publishes them. */
const mesh_edges *mesh_edges_of(rd_job *job, const rd_mesh *mesh) {
    if (mesh->edges) {
        return mesh->edges;
    }
    rd_mesh *keeper = (rd_mesh *)mesh;
    finder work = {.job = job, .mesh = mesh, .vertices = (const uint32_t *)mesh->corners};
    rd_mesh_desc desc = {.vertex_count = mesh->info.vertex_count,
                         .positions = (const double *)mesh->positions};
    if (!link_fans(&(draft){.job = job, .desc = &desc, .mesh = keeper, .corners = work.vertices},
                   &work.linked)) {
        return NULL;
    }
    size_t corner_count = 3 * mesh->info.primitive_count;
    mesh_edges *found = find_edges(&work, corner_count);
    rd_free(job, work.linked.first, corner_count * sizeof(uint32_t));
    rd_free(job, work.linked.next, corner_count * sizeof(uint32_t));
    buffer_free(job, &work.spokes);
    buffer_free(job, &work.edges);
    const mesh_edges *none = NULL;
    if (found && atomic_compare_exchange_strong(&keeper->edges, &none, found)) {
        job_hand_over(job, mesh->owner, found);
    } else {
        job_free_heirloom(job, found);
    }
    return mesh->edges;
}
