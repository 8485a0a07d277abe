/* What a daemon costs in time and memory. Each figure comes from one that was started for it. */
#include "tests/bench/request.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct cost {
    double request_ms, render_ms, peak_mib;
} cost;

static cost measure(const workload *load, bool is_inline, const char *object) {
    daemon_link link = daemon_start();
    request call = request_create(&link, load, is_inline, object);
    contender alone = {request_send, &call, 0};
    race(&alone, 1, settings.repeats / 4 + 1);
    cost found = {alone.median_ms, request_median_ms(&call, RENDER), daemon_peak_mib(&link)};
    request_destroy(&call);
    daemon_stop(&link);
    return found;
}

static double first_picture_ms(void) {
    static char scene[] = "{\"width\":256,\"objects\":[{\"shape\":\"torus\"}]}";
    double *times = allocate(settings.repeats, sizeof *times);
    for (unsigned i = 0; i < settings.repeats; i++) {
        double start = now_ms();
        daemon_link link = daemon_start();
        daemon_post(&link, "/v1/render", &(body){scene, sizeof scene - 1}, 1);
        times[i] = now_ms() - start;
        daemon_stop(&link);
    }
    double result = median(times, settings.repeats);
    free(times);
    return result;
}

void bench_footprint(void) {
    begin_table("Footprint", "Measure | Result");
    workload bunny = workload_make(BUNNY), crowd = workload_make(CROWD);
    double mib = measure(&bunny, true, NULL).peak_mib;
    printf("| peak memory: bunny, inline as JSON | %.1f MiB |", mib);
    end_row(mib < 64, "< 64 MiB");
    mib = measure(&crowd, false, NULL).peak_mib;
    printf("| peak memory: crowd, by asset | %.1f MiB |", mib);
    end_row(mib < 128, "< 128 MiB");
    double ms = first_picture_ms();
    printf("| from starting the daemon to a 256 × 256 torus | %.1f ms |", ms);
    end_row(ms < 20, "< 20 ms");
}

/* Ends a row with its growth over the one before, if there is one. */
static void print_step(cost now, cost *before, bool has_target) {
    printf(" %.1f | %.1f | %.0f |", now.request_ms, now.render_ms, now.peak_mib);
    if (before->request_ms == 0) {
        printf(" |");
        end_row_without_target();
    } else {
        double time = now.request_ms / before->request_ms, memory = now.peak_mib / before->peak_mib;
        printf(" %.1f×, %.1f× |", time, memory);
        if (has_target) {
            end_row(time <= 11 && memory <= 11, "≤ 11×");
        } else {
            end_row_without_target();
        }
    }
    *before = now;
}

void bench_scaling(void) {
    begin_table("Scaling", "Scene | Request, ms | Render, ms | Peak, MiB | Growth in time, memory");
    workload load = workload_make(BUNNY);
    cost before = {0};
    for (uint64_t triangles = 50000; triangles <= 5000000; triangles *= 10) {
        uint32_t segments = 3;
        while (rd_shape_triangles(RD_SPHERE, segments) < triangles) {
            segments++;
        }
        char object[64];
        snprintf(object, sizeof object, "\"shape\":\"sphere\",\"segments\":%u", segments);
        printf("| a sphere of %.2f M triangles, made in each request |",
               (double)rd_shape_triangles(RD_SPHERE, segments) / 1e6);
        print_step(measure(&load, false, object), &before, true);
    }
    before = (cost){0};
    for (int step = -1; step <= 1; step++) {
        workload sized = load;
        sized.width = (uint32_t)lround(load.width * pow(10, step / 2.0));
        sized.height = (uint32_t)lround(load.height * pow(10, step / 2.0));
        printf("| the bunny at %u × %u |", sized.width, sized.height);
        print_step(measure(&sized, false, NULL), &before, true);
    }
    before = (cost){0};
    for (size_t lights = 2; lights < RD_MAX_LIGHTS; lights *= 5) {
        workload_ring_of_lights(&load, lights);
        printf("| the bunny with %zu point lights |", lights);
        print_step(measure(&load, false, NULL), &before, false);
    }
}
