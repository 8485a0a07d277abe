/* How far each workload is from the time that its arithmetic and its output alone would take. */
#include "tests/bench/ours.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Operations on one value, as the kernels do them, with every lane of every vector in use. */
enum {
    TO_PROJECT = 23,      /* a vertex */
    TO_SET_UP = 110,      /* a triangle that faces the eye: box, edges, depth plane */
    TO_INTERPOLATE = 135, /* the same, in colour: the planes of its normal */
    TO_TEST = 17,         /* a covered sample, once */
    TO_SHADE = 115,       /* a covered pixel: position, normal, mirror direction, levels */
    FOR_DIRECTIONAL = 18, /* and for each light, without its highlight */
    FOR_POINT = 39,
    CHAINS = 12,
    ROUNDS = 200000,
};

/* Enough chains of products to keep the multipliers busy. Returns values a millisecond. */
#define DEFINE_THROUGHPUT(name, bytes, attributes)                                                 \
    attributes static double name(void) {                                                          \
        typedef float vector __attribute__((vector_size(bytes)));                                  \
        volatile float one = 1;                                                                    \
        vector factor = (vector){0} + one, chains[CHAINS], sum = {0};                              \
        for (int i = 0; i < CHAINS; i++) {                                                         \
            chains[i] = factor * (one + (float)i);                                                 \
        }                                                                                          \
        double start = now_ms();                                                                   \
        for (int round = 0; round < ROUNDS; round++) {                                             \
            _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) {                            \
                chains[i] *= factor;                                                               \
            }                                                                                      \
        }                                                                                          \
        for (int i = 0; i < CHAINS; i++) {                                                         \
            sum += chains[i];                                                                      \
        }                                                                                          \
        one = sum[0] + sum[1];                                                                     \
        return (double)CHAINS * ROUNDS * (bytes) / sizeof(float) / (now_ms() - start);             \
    }

DEFINE_THROUGHPUT(baseline_throughput, 16, )
#if defined(__x86_64__)
DEFINE_THROUGHPUT(avx2_throughput, 32, __attribute__((target("avx2"))))
DEFINE_THROUGHPUT(avx512_throughput, 64, __attribute__((target("avx512f"))))
#endif

static double operations_per_ms(void) {
    double (*measure)(void) = baseline_throughput;
#if defined(__x86_64__)
    measure = settings.simd == RD_SIMD_AVX512 ? avx512_throughput
              : settings.simd == RD_SIMD_AVX2 ? avx2_throughput
                                              : measure;
#endif
    double best = 0;
    for (int i = 0; i < 20; i++) {
        double rate = measure();
        best = rate > best ? rate : best;
    }
    return best;
}

static size_t count_facing(const workload *load) {
    const geometry *mesh = load->geometry;
    rd_vec3 eye = workload_eye(load, 0);
    size_t facing = 0;
    for (size_t k = 0; k < load->placement_count; k++) {
        rd_transform place = placement_transform(load->placements[k]);
        for (size_t i = 0; i < mesh->index_count; i += 3) {
            rd_vec3 p[3];
            for (size_t corner = 0; corner < 3; corner++) {
                const float *at = mesh->positions + 3 * (size_t)mesh->indices[i + corner];
                rd_vec3 world = rd_transform_point(&place, (rd_vec3){at[0], at[1], at[2]});
                p[corner] = (rd_vec3){world.x - eye.x, world.y - eye.y, world.z - eye.z};
            }
            facing += p[0].x * (p[1].y * p[2].z - p[1].z * p[2].y) +
                          p[0].y * (p[1].z * p[2].x - p[1].x * p[2].z) +
                          p[0].z * (p[1].x * p[2].y - p[1].y * p[2].x) <
                      0;
        }
    }
    return facing;
}

static size_t count_covered(const workload *load) {
    ours *renderer = ours_create(load, settings.threads, settings.simd);
    ours_add_output(renderer, RD_ID);
    ours_draw(renderer, 0);
    size_t covered = 0;
    for (size_t i = 0; i < (size_t)load->width * load->height; i++) {
        covered += ((const uint32_t *)renderer->view.pixels[RD_ID])[i] != 0;
    }
    ours_destroy(renderer);
    return covered;
}

static void fill_image(void *context, unsigned frame) {
    const ours *renderer = context;
    memset(renderer->view.pixels[renderer->load.output], (int)frame,
           (size_t)renderer->load.width * renderer->load.height * 4);
}

void bench_floor(void) {
    double rate = operations_per_ms();
    begin_table("Distance from the floor",
                "Workload | Vertices | Facing triangles | Covered pixels | Million operations | MB "
                "written | Floor, ms | rasterd, ms | Times the floor");
    for (workload_name name = BUNNY; name <= THUMBNAIL; name++) {
        workload load = workload_make(name);
        if (!is_selected(load.name)) {
            continue;
        }
        bool color = load.output == RD_COLOR;
        size_t vertices = load.geometry->vertex_count * load.placement_count;
        size_t facing = count_facing(&load), covered = count_covered(&load);
        size_t per_pixel = TO_TEST * load.samples + (color ? TO_SHADE : 0);
        for (size_t i = 0; color && i < load.light_count; i++) {
            rd_light_type type = load.lights[i].type;
            per_pixel += type == RD_POINT         ? FOR_POINT
                         : type == RD_DIRECTIONAL ? FOR_DIRECTIONAL
                                                  : 0;
        }
        double operations =
            (double)(vertices * TO_PROJECT + facing * (TO_SET_UP + (color ? TO_INTERPOLATE : 0)) +
                     covered * per_pixel);
        ours *renderer = ours_create(&load, settings.threads, settings.simd);
        contender filling = {fill_image, renderer, 0}, drawing = {ours_draw, renderer, 0};
        race(&filling, 1, settings.repeats);
        race(&drawing, 1, settings.repeats);
        double floor_ms = (operations / rate + filling.median_ms) / settings.threads;
        printf("| %s | %zu | %zu | %zu | %.0f | %.1f | %.2f | %.2f | %.1f× |", load.name, vertices,
               facing, covered, operations / 1e6, load.width * load.height * 4 / 1e6, floor_ms,
               drawing.median_ms, drawing.median_ms / floor_ms);
        end_row_without_target();
        ours_destroy(renderer);
    }
    printf("\nOne core does %.0f billion operations on floats a second.\n", rate / 1e6);
}
