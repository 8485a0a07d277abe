/* Potentially visible sets, in a maze of furnished rooms. Each room is a cell. */
#include "tests/support/maze.h"
#include "tests/bench/ours.h"
#include "tests/bench/picture.h"
#include "tests/support/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CAMERAS = 1000 };

typedef struct tour {
    ours *renderer;
    maze rooms;
    bool *visible; /* [cell][object] */
    rd_object *kept;
} tour;

static void draw_from(const tour *walk, unsigned frame, bool use_sets) {
    const rd_scene *whole = &walk->rooms.scene;
    uint64_t seed = frame;
    size_t cell = random_below(&seed, (uint32_t)walk->rooms.cell_count);
    ours *renderer = walk->renderer;
    renderer->scene.object_count = 0;
    for (size_t i = 0; i < whole->object_count; i++) {
        if (!use_sets || walk->visible[cell * whole->object_count + i]) {
            walk->kept[renderer->scene.object_count++] = whole->objects[i];
        }
    }
    rd_view *view = &renderer->view;
    view->camera = maze_camera(&walk->rooms.cells[cell], &seed, view->width, view->height);
    ours_render(renderer, view, 1);
}

static void draw_all(void *walk, unsigned frame) {
    draw_from(walk, frame, false);
}

static void draw_visible(void *walk, unsigned frame) {
    draw_from(walk, frame, true);
}

/* Compares ids, which show any object that is missing, in small pictures. */
static unsigned count_changed_pictures(tour *walk) {
    static uint32_t with[90][160], without[90][160];
    rd_view *view = &walk->renderer->view;
    *view = (rd_view){.scene = view->scene, .width = LENGTH(*with), .height = LENGTH(with)};
    unsigned changed = 0;
    for (unsigned frame = 0; frame < CAMERAS; frame++) {
        view->pixels[RD_ID] = without;
        draw_all(walk, frame);
        view->pixels[RD_ID] = with;
        draw_visible(walk, frame);
        changed += memcmp(with, without, sizeof with) != 0;
    }
    return changed;
}

void bench_pvs(void) {
    workload load = workload_make(BUNNY); /* for the picture's size */
    ours *renderer = ours_create(&load, settings.threads, settings.simd);
    tour walk = {.renderer = renderer, .rooms = maze_create(renderer->owner, &(maze_desc){0})};
    size_t objects = walk.rooms.scene.object_count, pairs = walk.rooms.cell_count * objects;
    walk.visible = allocate(pairs, sizeof *walk.visible);
    renderer->scene.objects = walk.kept = allocate(objects, sizeof *walk.kept);
    renderer->scene.lights = rd_default_lights(&renderer->scene.light_count);

    double start = now_ms();
    if (!rd_potentially_visible(renderer->owner, &walk.rooms.scene, walk.rooms.cells,
                                walk.rooms.cell_count, walk.visible)) {
        die("the visible sets could not be computed");
    }
    double compute_ms = now_ms() - start, dropped = 0;
    for (size_t i = 0; i < pairs; i++) {
        dropped += !walk.visible[i] * 100.0 / (double)pairs;
    }
    contender sides[] = {{draw_all, &walk, 0}, {draw_visible, &walk, 0}};
    race(sides, LENGTH(sides), settings.repeats);
    picture_save(&load, "maze", renderer->view.pixels[RD_COLOR]);
    unsigned changed = count_changed_pictures(&walk);

    begin_table("Potentially visible sets in a maze of 100 furnished rooms", "Measure | Result");
    printf("| computing the sets of %zu objects | %.0f ms |", objects, compute_ms);
    end_row_without_target();
    printf("| objects dropped, over all cells | %.1f%% |", dropped);
    end_row(dropped >= 80, "≥ 80%%");
    printf("| pictures changed, of %d random cameras | %u |", CAMERAS, changed);
    end_row(changed == 0, "0");
    printf("| a 1920 × 1080 frame, without and with | %.2f ms, %.2f ms |", sides[0].median_ms,
           sides[1].median_ms);
    end_row_without_target();
    ours_destroy(renderer);
    free(walk.visible);
    free(walk.kept);
}
