/* Copies ordered primitives into packets, and bounds each by a sphere and a cone of normals.
 * The loops over lanes have no branches, so that the compiler makes vector code of them. */
#include "renderer/base/ranges.h"
#include "renderer/mesh/prepare/draft.h"

#include <string.h>

typedef struct packing {
    const draft *work;
    uint32_t (*corners)[3];
    packet *packets, *normals;
    cluster *clusters;
} packing;

static float add(float a, float b) {
    return a + b;
}

static inline float reduce(const float lanes[PACKET_SIZE], float (*join)(float, float)) {
    float four[4];
    for (int i = 0; i < 4; i++) {
        four[i] = join(join(lanes[i], lanes[i + 4]), join(lanes[i + 8], lanes[i + 12]));
    }
    return join(join(four[0], four[2]), join(four[1], four[3]));
}

static void bound_by_sphere(const packet *own, cluster *bounds, size_t slot) {
    float centre[3];
    for (int axis = 0; axis < 3; axis++) {
        float low[PACKET_SIZE];
        float high[PACKET_SIZE];
        for (int lane = 0; lane < PACKET_SIZE; lane++) {
            float a = own->corners[0][axis][lane];
            float b = own->corners[1][axis][lane];
            float c = own->corners[2][axis][lane];
            low[lane] = least(a, least(b, c));
            high[lane] = most(a, most(b, c));
        }
        centre[axis] = (reduce(low, least) + reduce(high, most)) / 2;
        bounds->centre[axis][slot] = centre[axis];
    }
    float squares[PACKET_SIZE] = {0};
    for (int corner = 0; corner < 3; corner++) {
        for (int lane = 0; lane < PACKET_SIZE; lane++) {
            float x = own->corners[corner][0][lane] - centre[0];
            float y = own->corners[corner][1][lane] - centre[1];
            float z = own->corners[corner][2][lane] - centre[2];
            squares[lane] = most(squares[lane], x * x + y * y + z * z);
        }
    }
    /* The margins cover rounding, and squares too small for a float. */
    bounds->radius[slot] = sqrtf(reduce(squares, most)) * 1.000001F + 1e-18F;
}

/* Unit, or zero without area. In double, where even a sliver's cross product is exact enough. */
static void find_normals(const packet *own, float normals[restrict 3][PACKET_SIZE]) {
    for (int lane = 0; lane < PACKET_SIZE; lane++) {
        const float(*at)[3][PACKET_SIZE] = own->corners;
        rd_vec3 a = {at[0][0][lane], at[0][1][lane], at[0][2][lane]};
        rd_vec3 b = {at[1][0][lane], at[1][1][lane], at[1][2][lane]};
        rd_vec3 c = {at[2][0][lane], at[2][1][lane], at[2][2][lane]};
        rd_vec3 cross = vec3_cross(vec3_sub(b, a), vec3_sub(c, a));
        double inverse = 1 / (vec3_length(cross) + 1e-300);
        normals[0][lane] = (float)(cross.x * inverse);
        normals[1][lane] = (float)(cross.y * inverse);
        normals[2][lane] = (float)(cross.z * inverse);
    }
}

static void bound_by_cone(const packet *own, cluster *bounds, size_t slot) {
    float normals[3][PACKET_SIZE];
    find_normals(own, normals);
    float axis[3];
    rd_vec3 sum = {reduce(normals[0], add), reduce(normals[1], add), reduce(normals[2], add)};
    store_unit(axis, sum, 1e-3);

    /* Chords keep narrow cones precise, where cosines would all round to 1. */
    float chords[PACKET_SIZE];
    for (int lane = 0; lane < PACKET_SIZE; lane++) {
        float x = normals[0][lane];
        float y = normals[1][lane];
        float z = normals[2][lane];
        float counts = x * x + y * y + z * z;
        x -= axis[0];
        y -= axis[1];
        z -= axis[2];
        chords[lane] = (x * x + y * y + z * z) * counts;
    }
    float square = reduce(chords, most);
    bool narrow = square < 1.999F && vec3_length(sum) > 1e-3;
    bounds->cone_sine[slot] = narrow ? least(sqrtf(square * (1 - square / 4)) + 2e-6F, 1) : 2;
    for (int i = 0; i < 3; i++) {
        bounds->axis[i][slot] = axis[i];
    }
}

static void order_corners(void *context, size_t begin, size_t end) {
    const packing *state = context;
    const uint32_t *numbers = state->work->mesh->numbers;
    const uint32_t *corners = state->work->corners;
    for (size_t index = begin * PACKET_SIZE; index < end * PACKET_SIZE; index++) {
        for (size_t corner = 0; corner < 3; corner++) {
            state->corners[index][corner] = index_at(corners, 3 * (size_t)numbers[index] + corner);
        }
    }
}

static void fill_range(void *context, size_t begin, size_t end) {
    const packing *state = context;
    const vertex *vertices = state->work->vertices;
    for (size_t i = begin; i < end; i++) {
        packet *own = &state->packets[i];
        for (int corner = 0; corner < 3; corner++) {
            for (size_t lane = 0; lane < PACKET_SIZE; lane++) {
                const vertex *at = &vertices[state->corners[i * PACKET_SIZE + lane][corner]];
                for (int axis = 0; axis < 3; axis++) {
                    own->corners[corner][axis][lane] = at->position[axis];
                    state->normals[i].corners[corner][axis][lane] = at->normal[axis];
                }
            }
        }
        cluster *bounds = &state->clusters[i / CLUSTER_PACKETS];
        if (i % CLUSTER_PACKETS == 0) {
            memset(bounds, 0, sizeof *bounds);
        }
        bound_by_sphere(own, bounds, i % CLUSTER_PACKETS);
        bound_by_cone(own, bounds, i % CLUSTER_PACKETS);
    }
}

bool fill_packets(draft *work) {
    rd_job *job = work->job;
    rd_mesh *mesh = work->mesh;
    size_t count = mesh->packet_count;
    packing state = {.work = work,
                     .corners = rd_alloc_array(job, count, sizeof(uint32_t[PACKET_SIZE][3]))};
    mesh->corners = (const uint32_t(*)[3])state.corners;
    if (!state.corners || !for_each_range(job, count, GRAIN / PACKET_SIZE, order_corners, &state)) {
        return false;
    }
    /* The packets are the peak of a large mesh's memory, so this goes first. */
    rd_free(job, work->own_corners, mesh->info.primitive_count * sizeof(uint32_t[3]));
    mesh->packets = state.packets = rd_alloc_array(job, count, sizeof(packet));
    mesh->normals = state.normals = rd_alloc_array(job, count, sizeof(packet));
    mesh->clusters = state.clusters =
        rd_alloc_array(job, range_count(count, CLUSTER_PACKETS), sizeof(cluster));
    return state.packets && state.normals && state.clusters &&
           for_each_range(job, count, GRAIN / PACKET_SIZE, fill_range, &state);
}
