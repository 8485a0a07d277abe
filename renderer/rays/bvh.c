/* Builds a tree with the binned surface-area heuristic, a level at a time. The nodes of a level are
 * split in parallel and then numbered in order. */
#include "renderer/rays/bvh.h"

#include "renderer/base/buffer.h"
#include "renderer/base/job.h"
#include "renderer/base/vec3.h"

enum { BINS = 16, ITEMS_BETWEEN_CHECKS = 1 << 14 };

/* Some items, with the box around them. */
typedef struct group {
    bvh_item bounds;
    uint32_t first, count;
} group;

/* A node being built, and the items under each child. */
typedef struct sketch {
    bvh_node node;
    group whole;
    uint32_t counts[BVH_WIDTH], firsts[BVH_WIDTH];
} sketch;

typedef struct builder {
    rd_job *job;
    bvh_item *items;
    sketch *level;
    int depth;
} builder;

/* A plane between two bins along an axis. */
typedef struct cut {
    int axis, bin;
    double start, bins_per_unit;
    double cost;
} cut;

static const group no_items = {
    .bounds = {.low = {INFINITY, INFINITY, INFINITY}, .high = {-INFINITY, -INFINITY, -INFINITY}}};

static inline void include(group *to, const bvh_item *added, uint32_t count) {
    bvh_item *box = &to->bounds;
    for (int axis = 0; axis < 3; axis++) {
        box->low[axis] = added->low[axis] < box->low[axis] ? added->low[axis] : box->low[axis];
        box->high[axis] = added->high[axis] > box->high[axis] ? added->high[axis] : box->high[axis];
    }
    box->original |= added->original;
    to->count += count;
}

static group group_of(const builder *build, uint32_t first, uint32_t count) {
    group made = no_items;
    made.first = first;
    for (uint32_t i = first; i < first + count; i++) {
        include(&made, &build->items[i], 1);
    }
    return made;
}

/* A ray meets a box in proportion to its area, and must then look at its items. */
static double cost_of(const group *items) {
    const float *low = items->bounds.low, *high = items->bounds.high;
    double x = high[0] - low[0], y = high[1] - low[1], z = high[2] - low[2];
    return (x * y + y * z + z * x) * items->count;
}

static inline int bin_of(const cut *plane, const bvh_item *item) {
    double centre = ((double)item->low[plane->axis] + item->high[plane->axis]) / 2;
    return (int)lesser(greater((centre - plane->start) * plane->bins_per_unit, 0), BINS - 1);
}

/* Its cost is infinite if all the items fall on one side. */
static cut best_cut_along(const builder *build, const group *whole, int axis) {
    const bvh_item *items = build->items + whole->first;
    double low = INFINITY, high = -INFINITY;
    for (uint32_t i = 0; i < whole->count; i++) {
        double centre = ((double)items[i].low[axis] + items[i].high[axis]) / 2;
        low = lesser(low, centre);
        high = greater(high, centre);
    }
    cut best = {axis, 0, low, BINS / (high - low), INFINITY};
    if (!(high > low)) {
        return best;
    }
    group bins[BINS], above = no_items, below = no_items;
    for (int bin = 0; bin < BINS; bin++) {
        bins[bin] = no_items;
    }
    for (uint32_t i = 0; i < whole->count; i++) {
        if ((i + 1) % ITEMS_BETWEEN_CHECKS == 0 && !rd_job_continue(build->job)) {
            return best;
        }
        include(&bins[bin_of(&best, &items[i])], &items[i], 1);
    }
    double costs_above[BINS];
    for (int bin = BINS - 1; bin > 0; bin--) {
        include(&above, &bins[bin].bounds, bins[bin].count);
        costs_above[bin] = cost_of(&above);
    }
    for (int bin = 1; bin < BINS; bin++) {
        include(&below, &bins[bin - 1].bounds, bins[bin - 1].count);
        double cost = cost_of(&below) + costs_above[bin];
        if (below.count > 0 && below.count < whole->count && cost < best.cost) {
            best.bin = bin;
            best.cost = cost;
        }
    }
    return best;
}

/* Moves one part of the items to the front, and returns its size: neither none nor all. */
static uint32_t partition(const builder *build, const group *whole) {
    cut best = {.cost = INFINITY};
    for (int axis = 0; axis < 3 && build->depth < BVH_HEURISTIC_DEPTH; axis++) {
        cut plane = best_cut_along(build, whole, axis);
        best = plane.cost < best.cost ? plane : best;
    }
    if (best.cost == INFINITY) {
        return whole->count / 2;
    }
    bvh_item *items = build->items + whole->first;
    uint32_t front = 0;
    for (uint32_t i = 0; i < whole->count; i++) {
        if (bin_of(&best, &items[i]) < best.bin) {
            bvh_item moved = items[i];
            items[i] = items[front];
            items[front++] = moved;
        }
    }
    return front;
}

/* Splits the fullest part until each would fit one node, or there is no room for more. */
static unsigned split_into_parts(const builder *build, const group *whole, group parts[BVH_WIDTH]) {
    if (whole->count <= BVH_WIDTH) {
        for (uint32_t i = 0; i < whole->count; i++) {
            parts[i] = group_of(build, whole->first + i, 1);
        }
        return whole->count;
    }
    parts[0] = *whole;
    unsigned count = 1;
    for (; count < BVH_WIDTH && rd_job_continue(build->job); count++) {
        group *fullest = &parts[0];
        for (unsigned i = 1; i < count; i++) {
            fullest = parts[i].count > fullest->count ? &parts[i] : fullest;
        }
        if (fullest->count <= BVH_WIDTH) {
            break;
        }
        uint32_t front = partition(build, fullest);
        parts[count] = group_of(build, fullest->first + front, fullest->count - front);
        *fullest = group_of(build, fullest->first, front);
    }
    return count;
}

static void fill_node(void *context, size_t index, unsigned worker) {
    (void)worker;
    const builder *build = context;
    sketch *own = &build->level[index];
    bvh_node *node = &own->node;
    group parts[BVH_WIDTH];
    unsigned count = split_into_parts(build, &own->whole, parts);
    for (unsigned i = 0; i < count; i++) {
        const bvh_item *box = &parts[i].bounds;
        for (int axis = 0; axis < 3; axis++) {
            node->centre[axis][i] = (box->low[axis] + box->high[axis]) / 2;
            node->half[axis][i] = (box->high[axis] - box->low[axis]) / 2;
        }
        node->children[i] = build->items[parts[i].first].number;
        node->used |= 1U << i;
        node->leaves |= (unsigned)(parts[i].count == 1) << i;
        node->originals |= (unsigned)box->original << i;
        own->firsts[i] = parts[i].first;
        own->counts[i] = parts[i].count;
    }
}

static bool add_sketch(rd_job *job, buffer *sketches, size_t *count, uint32_t first,
                       uint32_t items) {
    sketch *all = buffer_fit(job, sketches, (*count + 1) * sizeof *all);
    if (all) {
        all[(*count)++] = (sketch){.whole = {.first = first, .count = items}};
    }
    return all != NULL;
}

/* Returns the number of nodes, or 0 on failure. */
static size_t sketch_levels(builder *build, buffer *sketches, size_t item_count) {
    size_t done = 0, count = 0;
    add_sketch(build->job, sketches, &count, 0, (uint32_t)item_count);
    for (; done < count; build->depth++) {
        build->level = (sketch *)sketches->data + done;
        if (!rd_parallel_for(build->job, count - done, fill_node, build)) {
            return 0;
        }
        for (size_t end = count; done < end; done++) {
            for (unsigned i = 0; i < BVH_WIDTH; i++) {
                sketch *parent = (sketch *)sketches->data + done;
                if (parent->counts[i] <= 1) {
                    continue;
                }
                parent->node.children[i] = (uint32_t)count;
                if (!add_sketch(build->job, sketches, &count, parent->firsts[i],
                                parent->counts[i])) {
                    return 0;
                }
            }
        }
    }
    return count;
}

bvh *bvh_build(rd_job *job, bvh_item *items, size_t count) {
    buffer sketches = {0};
    size_t node_count = sketch_levels(&(builder){.job = job, .items = items}, &sketches, count);
    bvh *tree =
        node_count ? job_alloc_heirloom(job, sizeof(bvh) + node_count * sizeof(bvh_node)) : NULL;
    if (tree) {
        tree->node_count = node_count;
        for (size_t i = 0; i < node_count; i++) {
            tree->nodes[i] = ((const sketch *)sketches.data)[i].node;
        }
    }
    buffer_free(job, &sketches);
    return tree;
}

void bvh_free(rd_job *job, bvh *tree) {
    job_free_heirloom(job, tree);
}
