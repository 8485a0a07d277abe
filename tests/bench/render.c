/* The render stage alone: against llvmpipe, and against itself. */
#include "tests/bench/mesa.h"
#include "tests/bench/ours.h"
#include "tests/bench/picture.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void time_ours_alone(void) {
    begin_table("Render stage", "Workload | rasterd, ms");
    for (workload_name name = BUNNY; name <= TEXTURED; name++) {
        workload load = workload_make(name);
        if (!is_selected(load.name)) {
            continue;
        }
        ours *renderer = ours_create(&load, settings.threads, settings.simd);
        contender alone = {ours_draw, renderer, 0};
        race(&alone, 1, settings.repeats);
        picture_save(&load, "rasterd", renderer->view.pixels[load.output]);
        printf("| %s | %.3f |", load.name, alone.median_ms);
        end_row_without_target();
        ours_destroy(renderer);
    }
}

enum { LLVMPIPE, BEST, AVX2, SIDE_COUNT };

typedef struct result {
    const char *name; /* NULL: not run */
    double ms[SIDE_COUNT];
    bool prepass;
} result;

static result race_llvmpipe(const workload *load) {
    mesa *peer = mesa_create(load);
    void *expected = picture_allocate(load);
    mesa_draw(peer, 1);
    mesa_read(peer, expected);
    contender sides[SIDE_COUNT] = {[LLVMPIPE] = {mesa_draw, peer, 0}};
    int last = settings.simd > RD_SIMD_AVX2 ? AVX2 : BEST;
    for (int side = BEST; side <= last; side++) {
        ours *renderer =
            ours_create(load, settings.threads, side == BEST ? settings.simd : RD_SIMD_AVX2);
        ours_draw(renderer, 1);
        picture_compare(load, renderer->view.pixels[load->output], "llvmpipe", expected);
        sides[side] = (contender){ours_draw, renderer, 0};
    }
    race(sides, SIDE_COUNT, settings.repeats);
    result times = {load->name, {sides[LLVMPIPE].median_ms}, mesa_uses_prepass(peer)};
    for (int side = BEST; side <= last; side++) {
        times.ms[side] = sides[side].median_ms;
        ours_destroy(sides[side].context);
    }
    free(expected);
    mesa_destroy(peer);
    return times;
}

static void print_results(const result *results, int side, rd_simd simd) {
    double each = simd == RD_SIMD_AVX512 ? 8 : 4, mean = simd == RD_SIMD_AVX512 ? 12 : 5;
    char title[64];
    snprintf(title, sizeof title, "Render stage against llvmpipe, with %s", rd_simd_name(simd));
    begin_table(title, "Workload | llvmpipe, ms | rasterd, ms | Speed-up");
    double product = 1;
    for (workload_name name = BUNNY; name <= TEXTURED; name++) {
        const result *row = &results[name];
        if (!row->name) {
            continue;
        }
        double ratio = row->ms[LLVMPIPE] / row->ms[side];
        printf("| %s | %.1f%s | %.2f |", row->name, row->ms[LLVMPIPE],
               row->prepass ? " (depth pre-pass)" : "", row->ms[side]);
        if (name == TEXTURED && side != BEST) {
            printf(" %.2f× |", ratio);
            end_row_without_target();
        } else {
            end_row_at_least(ratio, name == TEXTURED ? 4 : each);
        }
        product *= ratio;
        if (name == THUMBNAIL && !settings.workload) {
            printf("| geometric mean of these five | | |");
            end_row_at_least(pow(product, 1.0 / 5), mean);
        }
    }
}

void bench_render(void) {
    if (settings.ours_only) {
        time_ours_alone();
        return;
    }
    result results[TEXTURED + 1] = {0};
    for (workload_name name = BUNNY; name <= TEXTURED; name++) {
        workload load = workload_make(name);
        if (is_selected(load.name)) {
            results[name] = race_llvmpipe(&load);
        }
    }
    print_results(results, BEST, settings.simd);
    if (settings.simd > RD_SIMD_AVX2) {
        print_results(results, AVX2, RD_SIMD_AVX2);
    }
    printf("\nThe peer is %s.\n", mesa_version());
}

static void race_pair(ours *first, ours *second, double ms[2]) {
    contender sides[] = {{ours_draw, first, 0}, {ours_draw, second, 0}};
    race(sides, LENGTH(sides), settings.repeats);
    ms[0] = sides[0].median_ms;
    ms[1] = sides[1].median_ms;
    ours_destroy(first);
    ours_destroy(second);
}

void bench_threads(void) {
    begin_table("Threads", "Workload | One, ms | Two, ms | Speed-up");
    for (workload_name name = BUNNY; name <= LAYERS; name++) {
        workload load = workload_make(name);
        if (is_selected(load.name)) {
            double ms[2];
            race_pair(ours_create(&load, 1, settings.simd), ours_create(&load, 2, settings.simd),
                      ms);
            printf("| %s | %.2f | %.2f |", load.name, ms[0], ms[1]);
            end_row_at_least(ms[0] / ms[1], 1.8);
        }
    }
}

static ours *bunny(void) {
    workload load = workload_make(BUNNY);
    return ours_create(&load, settings.threads, settings.simd);
}

static ours *bunny_on_floor(void) {
    ours *renderer = bunny();
    rd_object *floor = &renderer->objects[renderer->scene.object_count++];
    *floor = renderer->objects[0];
    floor->mesh = rd_mesh_create_shape(renderer->owner, RD_PLANE, 3);
    floor->transform = rd_transform_place((rd_vec3){6, 1, 6}, (rd_vec3){0}, (rd_vec3){0, -0.84, 0});
    return renderer;
}

void bench_outputs(void) {
    begin_table("What features add to the bunny", "Feature | Without, ms | With, ms | Cost");
    double ms[2];
    ours *all = bunny();
    ours_add_output(all, RD_DEPTH);
    ours_add_output(all, RD_ID);
    race_pair(bunny(), all, ms);
    printf("| depth and id beside colour | %.2f | %.2f |", ms[0], ms[1]);
    end_row_at_most(ms[1] / ms[0], 1.3);

    ours *plain = bunny_on_floor(), *shadowed = bunny_on_floor();
    shadowed->load.lights[1].shadows = true;
    ours_draw(plain, 0);
    ours_draw(shadowed, 0);
    if (memcmp(plain->view.pixels[RD_COLOR], shadowed->view.pixels[RD_COLOR],
               (size_t)4 * plain->view.width * plain->view.height) == 0) {
        die("the light casts no shadow");
    }
    picture_save(&shadowed->load, "shadowed", shadowed->view.pixels[RD_COLOR]);
    race_pair(plain, shadowed, ms);
    printf("| on a floor, shadows from the directional light | %.2f | %.2f |", ms[0], ms[1]);
    end_row_at_most(ms[1] / ms[0], 5);

    ours *srgb = bunny();
    srgb->scene.gamma = RD_GAMMA_SRGB;
    race_pair(bunny(), srgb, ms);
    printf("| sRGB, the default `gamma` | %.2f | %.2f | %.2f× |", ms[0], ms[1], ms[1] / ms[0]);
    end_row_without_target();
}

void bench_methods(void) {
    static const char *const names[] = {"zbuffer", "scanline", "painter", "warnock", "raycast"};
    begin_table("Visibility methods on the bunny", "Method | Time, ms");
    ours *reference = bunny();
    ours_draw(reference, 0);
    for (rd_visibility method = RD_ZBUFFER; method <= RD_RAYCAST; method++) {
        ours *renderer = bunny();
        renderer->view.visibility = method;
        ours_draw(renderer, 0);
        picture_compare(&renderer->load, reference->view.pixels[RD_COLOR], names[method],
                        renderer->view.pixels[RD_COLOR]);
        contender alone = {ours_draw, renderer, 0};
        race(&alone, 1, settings.repeats);
        printf("| `%s` | %.1f |", names[method], alone.median_ms);
        end_row(alone.median_ms < 1000, "< 1000 ms");
        ours_destroy(renderer);
    }
    ours_destroy(reference);
}
