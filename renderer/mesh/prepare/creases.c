/* Normals for a welded mesh: smooth across gentle edges, and split at sharp ones.
 *
 * The faces around a position are first gathered by direction, so that it does not matter how a
 * flat side was cut into triangles. Directions within the crease angle of one another are smoothed
 * together. They count equally, unless one is dwarfed by another: the narrow strips of a fillet
 * must not bend the large flat face beside them. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

#include <string.h>

enum {
    CREASE_GRAIN = 2 * GRAIN,
    FAN_LANES = 8,
    FAN_BATCH = 32,
    MAX_DIRECTIONS = 64, /* around one position; more are gathered more coarsely */
    MAX_LOOK_BACK = 16,  /* among a position's vertices, for one to share */
};

/* Angles are compared as squared distances between unit vectors, which keeps small ones precise. */
static const float COPLANAR = 4e-6F; /* about a tenth of a degree */
static const float DWARFED = 0.2F;   /* of the largest area */

typedef struct directions {
    int count;
    face faces[MAX_DIRECTIONS];
    uint64_t neighbours[MAX_DIRECTIONS]; /* the set within the crease angle, itself included */
    float normals[MAX_DIRECTIONS][3];
} directions;

typedef struct split_vertex {
    float normal[3];
    uint32_t source;
} split_vertex;

/* The vertices of the fans that start in one range of corners. */
typedef struct vertex_list {
    split_vertex *items;
    size_t count, capacity;
    size_t offset; /* of the first, in the mesh */
} vertex_list;

typedef struct creasing {
    draft *work;
    fans linked;
    float limit;
    uint32_t *corners; /* a direction, then a place in a list, and at last a vertex */
    vertex_list *lists;
} creasing;

static float separation(const float a[3], const float b[3]) {
    float x = a[0] - b[0];
    float y = a[1] - b[1];
    float z = a[2] - b[2];
    return x * x + y * y + z * z;
}

static const face *face_at(const draft *work, uint32_t corner) {
    return &work->faces[index_at(work->mesh->polygon_of, corner / 3)];
}

/* False if there are too many. A face without area has no say, and follows the first direction. */
static bool gather(const creasing *state, uint32_t first, float tolerance, directions *found) {
    int count = 0;
    for (uint32_t corner = first; corner != NOTHING; corner = state->linked.next[corner]) {
        const face *own = face_at(state->work, corner);
        int i = 0;
        if (own->area > 0) {
            while (i < count && separation(found->faces[i].normal, own->normal) > tolerance) {
                i++;
            }
            if (i < count) {
                found->faces[i].area += own->area;
            } else if (count < MAX_DIRECTIONS) {
                found->faces[count++] = *own;
            } else {
                return false;
            }
        }
        state->corners[corner] = (uint32_t)i;
    }
    found->count = count;
    return true;
}

static void blend(const directions *found, uint64_t set, float normal[3]) {
    float largest = 0;
    for (uint64_t rest = set; rest; rest &= rest - 1) {
        float area = found->faces[__builtin_ctzll(rest)].area;
        largest = area > largest ? area : largest;
    }
    double inverse = 1 / ((double)DWARFED * largest);
    rd_vec3 sum = {0, 0, 0};
    for (uint64_t rest = set; rest; rest &= rest - 1) {
        const face *own = &found->faces[__builtin_ctzll(rest)];
        double share = lesser(own->area * inverse, 1);
        sum = vec3_add(sum, vec3_scale(load_vector(own->normal), share * share));
    }
    store_unit(normal, sum, 1e-6);
}

/* All the directions that a chain of gentle steps leads to. */
static uint64_t smooth_part(const directions *found, int start) {
    uint64_t part = found->neighbours[start];
    for (uint64_t seen = 0; part != seen;) {
        int next = __builtin_ctzll(part & ~seen);
        seen |= (uint64_t)1 << next;
        part |= found->neighbours[next];
    }
    return part;
}

static void smooth(directions *found, float limit) {
    uint64_t left = 0;
    for (int i = 0; i < found->count; i++) {
        uint64_t own = (uint64_t)1 << i;
        uint64_t neighbours = own;
        for (int j = 0; j < i; j++) {
            uint64_t gentle = separation(found->faces[i].normal, found->faces[j].normal) <= limit;
            neighbours |= gentle << j;
            found->neighbours[j] |= gentle << i;
        }
        found->neighbours[i] = neighbours;
        left |= own;
    }
    while (left) {
        uint64_t part = smooth_part(found, __builtin_ctzll(left));
        float normal[3];
        blend(found, part, normal);
        left &= ~part;
        for (; part; part &= part - 1) {
            int i = __builtin_ctzll(part);
            memcpy(found->normals[i], normal, sizeof normal);
            /* At a cone's tip the chain goes all the way round, and its mean suits no face. */
            if (separation(normal, found->faces[i].normal) > limit) {
                blend(found, found->neighbours[i], found->normals[i]);
            }
        }
    }
}

static bool same_floats(const float *values, size_t width, size_t a, size_t b) {
    for (size_t i = 0; values && i < width; i++) {
        if (values[a * width + i] != values[b * width + i]) {
            return false;
        }
    }
    return true;
}

/* The place of such a vertex among those from `start` on, where it is added if need be. */
static uint32_t share_vertex(const draft *work, vertex_list *list, size_t start,
                             const float normal[3], uint32_t source) {
    const rd_mesh_desc *desc = work->desc;
    for (size_t i = list->count; i-- > start && list->count - i <= MAX_LOOK_BACK;) {
        const split_vertex *other = &list->items[i];
        if (separation(other->normal, normal) == 0 &&
            same_floats(desc->uvs, 2, other->source, source) &&
            same_floats(desc->colors, desc->color_alpha ? 4 : 3, other->source, source)) {
            return (uint32_t)i;
        }
    }
    if (list->count == list->capacity) {
        size_t bytes = list->capacity * sizeof *list->items;
        split_vertex *items = rd_resize(work->job, list->items, bytes, 2 * bytes);
        if (!items) {
            return NOTHING;
        }
        list->items = items;
        list->capacity *= 2;
    }
    list->items[list->count] = (split_vertex){{normal[0], normal[1], normal[2]}, source};
    return (uint32_t)list->count++;
}

/* The first corners of a fan, and then NOTHING. */
typedef struct short_fan {
    uint32_t corners[FAN_LANES + 1];
    int count; /* up to FAN_LANES + 1, which means too many */
} short_fan;

/* Follows several fans in step, so that their cache misses overlap. */
static void read_fans(const creasing *state, short_fan *batch, size_t count) {
    for (int step = 0; step < FAN_LANES; step++) {
        for (size_t i = 0; i < count; i++) {
            short_fan *fan = &batch[i];
            uint32_t ended = fan->corners[step] == NOTHING ? NOTHING : 0;
            uint32_t corner = (fan->corners[step] & ~ended) | (fan->corners[0] & ended);
            __builtin_prefetch(face_at(state->work, corner));
            __builtin_prefetch(&state->corners[corner]);
            fan->corners[step + 1] = state->linked.next[corner] | ended;
            fan->count += fan->corners[step + 1] != NOTHING;
        }
    }
}

/* The usual fan of a scanned or sculpted surface has a few faces, alike in size, each pair of them
 * at a gentle angle but not coplanar. The general way would give their plain sum, more slowly. */
static bool sum_plain_fan(const creasing *state, const short_fan *fan, float normal[3]) {
    float lanes[3][FAN_LANES];
    float smallest = INFINITY;
    float largest = 0;
    rd_vec3 sum = {0, 0, 0};
    for (int lane = 0; lane < FAN_LANES; lane++) { /* spare lanes repeat the first face */
        int used = lane < fan->count;
        const face *own = face_at(state->work, fan->corners[lane * used]);
        lanes[0][lane] = own->normal[0];
        lanes[1][lane] = own->normal[1];
        lanes[2][lane] = own->normal[2];
        smallest = least(smallest, own->area);
        largest = most(largest, own->area);
        sum = vec3_add(sum, vec3_scale(load_vector(own->normal), used));
    }
    store_unit(normal, sum, 1e-6);

    /* Each face after the first must be coplanar with itself alone, and sharp to none. */
    int odd[FAN_LANES / 2] = {0};
    for (int i = 1; i < fan->count; i++) {
#pragma GCC unroll 2
        for (int half = 0; half < FAN_LANES; half += FAN_LANES / 2) {
            for (int lane = 0; lane < FAN_LANES / 2; lane++) {
                float x = lanes[0][half + lane] - lanes[0][i];
                float y = lanes[1][half + lane] - lanes[1][i];
                float z = lanes[2][half + lane] - lanes[2][i];
                float apart = x * x + y * y + z * z;
                odd[lane] += (apart <= COPLANAR) + (apart > state->limit);
            }
        }
    }
    return odd[0] + odd[1] + odd[2] + odd[3] == fan->count - 1 && smallest > DWARFED * largest;
}

static bool keep_fan_whole(const creasing *state, const short_fan *fan, const float normal[3],
                           vertex_list *list) {
    const draft *work = state->work;
    bool varies = work->desc->uvs || work->desc->colors;
    size_t start = list->count;
    uint32_t place = 0;
    for (int i = 0; i < fan->count && place != NOTHING; i++) {
        if (i == 0 || varies) {
            place =
                share_vertex(work, list, start, normal, index_at(work->corners, fan->corners[i]));
        }
        state->corners[fan->corners[i]] = place;
    }
    return place != NOTHING;
}

static bool split_fan(const creasing *state, uint32_t first, vertex_list *list) {
    const draft *work = state->work;
    directions found;
    float tolerance = COPLANAR;
    while (!gather(state, first, tolerance, &found)) {
        tolerance *= 2;
        if (!rd_job_continue(work->job)) {
            return false;
        }
    }
    memset(found.normals[0], 0, sizeof found.normals[0]);
    smooth(&found, state->limit);

    size_t start = list->count;
    for (uint32_t corner = first; corner != NOTHING; corner = state->linked.next[corner]) {
        const float *normal = found.normals[state->corners[corner]];
        const face *own = face_at(work, corner);
        if (tolerance > COPLANAR && separation(normal, own->normal) > state->limit) {
            normal = own->normal;
        }
        uint32_t place = share_vertex(work, list, start, normal, index_at(work->corners, corner));
        if (place == NOTHING) {
            return false;
        }
        state->corners[corner] = place;
    }
    return true;
}

static void split_range(void *context, size_t begin, size_t end) {
    const creasing *state = context;
    vertex_list list = {.capacity = (end - begin) / 5 + 1};
    list.items = rd_alloc_array(state->work->job, list.capacity, sizeof *list.items);
    bool going = list.items != NULL;
    for (size_t corner = begin; going && corner < end;) {
        short_fan batch[FAN_BATCH];
        size_t count = 0;
        for (; corner < end && count < FAN_BATCH; corner++) {
            batch[count] = (short_fan){{(uint32_t)corner}, .count = 1};
            count += state->linked.first[corner] == corner;
        }
        read_fans(state, batch, count);
        for (const short_fan *fan = batch; going && fan < batch + count; fan++) {
            float normal[3];
            going = fan->count <= FAN_LANES && sum_plain_fan(state, fan, normal)
                        ? keep_fan_whole(state, fan, normal, &list)
                        : split_fan(state, fan->corners[0], &list);
        }
    }
    state->lists[begin / CREASE_GRAIN] = list;
}

static void finish_range(void *context, size_t begin, size_t end) {
    const creasing *state = context;
    const vertex_list *list = &state->lists[begin / CREASE_GRAIN];
    for (size_t i = 0; i < list->count; i++) {
        const split_vertex *item = &list->items[i];
        copy_vertex(state->work, list->offset + i, item->source);
        memcpy(state->work->vertices[list->offset + i].normal, item->normal, sizeof item->normal);
    }
    rd_free(state->work->job, list->items, list->capacity * sizeof *list->items);
    for (size_t corner = begin; corner < end; corner++) {
        state->corners[corner] +=
            (uint32_t)state->lists[state->linked.first[corner] / CREASE_GRAIN].offset;
    }
}

/* An edge of just the crease angle, as on a prism of twelve sides, is smooth in spite of noise. */
static float crease_limit(double angle) {
    double chord = 2 * rd_sin_degrees(lesser(angle, 180) / 2) + 1e-3;
    return (float)greater(chord * chord, COPLANAR);
}

bool weld_and_crease(draft *work) {
    rd_job *job = work->job;
    size_t count = 3 * work->mesh->info.primitive_count;
    size_t list_count = range_count(count, CREASE_GRAIN);
    creasing state = {.work = work, .limit = crease_limit(work->desc->crease_angle)};
    if (!link_fans(work, &state.linked)) {
        return false;
    }
    state.corners = rd_alloc_array(job, count, sizeof *state.corners);
    state.lists = rd_alloc_array(job, list_count, sizeof *state.lists);
    if (!state.corners || !state.lists ||
        !for_each_range(job, count, CREASE_GRAIN, split_range, &state)) {
        return false;
    }
    rd_free(job, state.linked.next, count * sizeof(uint32_t));

    size_t vertex_count = 0;
    for (size_t i = 0; i < list_count; i++) {
        state.lists[i].offset = vertex_count;
        vertex_count += state.lists[i].count;
    }
    if (!allocate_vertices(work, vertex_count) ||
        !for_each_range(job, count, CREASE_GRAIN, finish_range, &state)) {
        return false;
    }
    rd_free(job, state.linked.first, count * sizeof(uint32_t));
    rd_free(job, state.lists, list_count * sizeof *state.lists);
    rd_free(job, work->own_corners, count * sizeof(uint32_t));
    work->corners = work->own_corners = state.corners;
    return true;
}
