/* Puts primitives in an order that makes packets compact: by size, so that a large one does not
 * bloat a packet of small ones, and then along a Hilbert curve. */
#include "renderer/mesh/prepare/curve.h"
#include "renderer/mesh/prepare/draft.h"
#include "renderer/mesh/ranges.h"

enum {
    SIZE_BITS = 2,
    SIZE_SAMPLES = 31,
    CROWD = 4 * PACKET_SIZE, /* so many in one cell get a finer grid of their own */
    MAX_REFINEMENTS = 8,
};

typedef struct extent {
    float centre[3];
    float size;
} extent;

typedef struct grid {
    const draft *work;
    keyed *items;
    float large; /* the least size that does not belong with the usual ones */
    float origin[3];
    float width;
    int levels;
} grid;

static inline extent extent_of(const draft *work, size_t number) {
    const float *a = work->vertices[index_at(work->corners, 3 * number)].position;
    const float *b = work->vertices[index_at(work->corners, 3 * number + 1)].position;
    const float *c = work->vertices[index_at(work->corners, 3 * number + 2)].position;
    extent found = {.size = 0};
    for (int axis = 0; axis < 3; axis++) {
        float low = a[axis] < b[axis] ? a[axis] : b[axis];
        float high = a[axis] > b[axis] ? a[axis] : b[axis];
        low = low < c[axis] ? low : c[axis];
        high = high > c[axis] ? high : c[axis];
        found.centre[axis] = (low + high) / 2;
        found.size = found.size > high - low ? found.size : high - low;
    }
    return found;
}

/* The median of a sample. */
static float usual_size(const draft *work) {
    size_t count = work->mesh->info.primitive_count;
    float sizes[SIZE_SAMPLES];
    for (size_t i = 0; i < SIZE_SAMPLES; i++) {
        float size = extent_of(work, i * count / SIZE_SAMPLES).size;
        size_t place = i;
        for (; place > 0 && sizes[place - 1] > size; place--) {
            sizes[place] = sizes[place - 1];
        }
        sizes[place] = size;
    }
    return sizes[SIZE_SAMPLES / 2];
}

static void assign_keys(void *context, size_t begin, size_t end) {
    const grid cells = *(const grid *)context;
    float last = (float)((1 << cells.levels) - 1);
    float density = (last + 1) / cells.width;
    for (size_t i = begin; i < end; i++) {
        extent own = extent_of(cells.work, cells.items[i].value);
        uint32_t cell[3];
        for (int axis = 0; axis < 3; axis++) {
            float place = (own.centre[axis] - cells.origin[axis]) * density;
            place = place > 0 ? place : 0;
            cell[axis] = (uint32_t)(place < last ? place : last);
        }
        uint32_t size = (uint32_t)(own.size > cells.large) + (own.size > 4 * cells.large) +
                        (own.size > 16 * cells.large);
        cells.items[i].key = size << 3 * cells.levels | curve_key(cell, cells.levels);
    }
}

/* Lays the grid over the box. A surface fills about four times as many cells at each level. */
static void lay_grid(grid *cells, rd_box box, size_t count) {
    store_vector(cells->origin, box.min);
    cells->width = (float)vec3_extent(vec3_sub(box.max, box.min));
    cells->levels = 3;
    while (cells->levels < CURVE_MAX_LEVELS && (size_t)8 << 2 * cells->levels < count) {
        cells->levels++;
    }
}

static rd_box box_of_centres(const grid *cells, size_t count) {
    rd_box box = {{2, 2, 2}, {-2, -2, -2}};
    for (size_t i = 0; i < count; i++) {
        rd_vec3 centre = load_vector(extent_of(cells->work, cells->items[i].value).centre);
        box = (rd_box){vec3_min(box.min, centre), vec3_max(box.max, centre)};
    }
    return box;
}

static bool sort_in_box(grid cells, rd_box box, size_t count, int refinements) {
    rd_job *job = cells.work->job;
    lay_grid(&cells, box, count);
    if (cells.width < 1e-30F) {
        return true;
    }
    if (!for_each_range(job, count, GRAIN, assign_keys, &cells) ||
        !sort_by_key(job, cells.items, count, SIZE_BITS + 3 * cells.levels)) {
        return false;
    }
    const keyed *items = cells.items;
    for (size_t begin = 0; refinements < MAX_REFINEMENTS && begin + CROWD < count; begin++) {
        size_t end = begin + CROWD;
        if (items[begin].key != items[end].key) {
            continue;
        }
        while (end < count && items[end].key == items[begin].key) {
            end++;
        }
        grid finer = cells;
        finer.items += begin;
        if (!rd_job_continue(job) || !sort_in_box(finer, box_of_centres(&finer, end - begin),
                                                  end - begin, refinements + 1)) {
            return false;
        }
        begin = end - 1;
    }
    return true;
}

static bool sort_primitives(const draft *work, uint32_t *numbers) {
    const rd_mesh *mesh = work->mesh;
    size_t count = mesh->info.primitive_count;
    grid cells = {.work = work, .items = rd_alloc_array(work->job, count, sizeof(keyed))};
    if (!cells.items) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        cells.items[i] = (keyed){0, (uint32_t)i};
    }
    cells.large = 4 * usual_size(work);
    rd_box box = {edge_between(work, mesh->centre, mesh->info.bounds.min),
                  edge_between(work, mesh->centre, mesh->info.bounds.max)};
    if (!sort_in_box(cells, box, count, 0)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        numbers[i] = cells.items[i].value;
    }
    rd_free(work->job, cells.items, count * sizeof(keyed));
    return true;
}

bool order_primitives(draft *work) {
    rd_mesh *mesh = work->mesh;
    size_t count = mesh->info.primitive_count;
    mesh->packet_count = range_count(count, PACKET_SIZE);
    uint32_t *numbers =
        rd_alloc_array(work->job, mesh->packet_count, sizeof(uint32_t[PACKET_SIZE]));
    if (!numbers || (count > PACKET_SIZE && !sort_primitives(work, numbers))) {
        return false;
    }
    for (size_t i = 0; count <= PACKET_SIZE && i < count; i++) {
        numbers[i] = (uint32_t)i;
    }
    for (size_t i = count; i % PACKET_SIZE != 0; i++) {
        numbers[i] = numbers[count - 1];
    }
    mesh->numbers = numbers;
    return true;
}
