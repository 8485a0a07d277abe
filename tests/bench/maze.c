/* Potentially visible sets, in a maze of furnished rooms. Each room is a cell. */
#include "tests/bench/ours.h"
#include "tests/bench/picture.h"
#include "tests/support/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 10, ROOMS = SIDE * SIDE, FURNITURE = 8, MAX_OBJECTS = ROOMS * (FURNITURE + 14) };
enum { CAMERAS = 1000 };

#pragma weak rd_potentially_visible

static const double room_size = 4, room_height = 3, half_wall = 0.1, half_door = 0.5;

typedef struct maze {
    ours *renderer;
    uint64_t seed;
    bool reached[ROOMS];
    bool doors[ROOMS][2]; /* in the wall towards -x, and towards -z */
    const rd_mesh *box, *furniture[3];
    rd_object objects[MAX_OBJECTS], kept[MAX_OBJECTS];
    size_t object_count;
    rd_box cells[ROOMS];
    bool *visible;
} maze;

/* A depth-first walk: there is one way between any two rooms. */
static void dig(maze *plan, int x, int z) {
    static const int steps[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    int here = z * SIDE + x;
    plan->reached[here] = true;
    uint32_t first = random_below(&plan->seed, 4);
    for (uint32_t turn = 0; turn < 4; turn++) {
        const int *step = steps[(first + turn) % 4];
        int next_x = x + step[0], next_z = z + step[1], next = next_z * SIDE + next_x;
        if (next_x >= 0 && next_x < SIDE && next_z >= 0 && next_z < SIDE && !plan->reached[next]) {
            plan->doors[next > here ? next : here][step[0] == 0] = true;
            dig(plan, next_x, next_z);
        }
    }
}

static void add_object(maze *plan, const rd_mesh *mesh, rd_vec3 centre, rd_vec3 half_size) {
    rd_object *object = &plan->objects[plan->object_count++];
    *object = (rd_object){.mesh = mesh,
                          .material = &plan->renderer->load.material,
                          .transform = rd_transform_place(half_size, (rd_vec3){0}, centre),
                          .id = (uint32_t)plan->object_count};
}

/* Part of the wall that starts at (x, z) and runs along z, or along x. */
static void add_panel(maze *plan, double x, double z, bool along_x, double from, double to,
                      double bottom) {
    double middle = (from + to) / 2, half = (to - from) / 2, rise = (room_height - bottom) / 2;
    add_object(plan, plan->box,
               (rd_vec3){along_x ? x + middle : x, bottom + rise, along_x ? z : z + middle},
               (rd_vec3){along_x ? half : half_wall, rise, along_x ? half_wall : half});
}

static void add_wall(maze *plan, double x, double z, bool along_x, bool has_door) {
    if (!has_door) {
        add_panel(plan, x, z, along_x, 0, room_size, 0);
        return;
    }
    double door = random_between(&plan->seed, 1, room_size - 1);
    add_panel(plan, x, z, along_x, 0, door - half_door, 0);
    add_panel(plan, x, z, along_x, door + half_door, room_size, 0);
    add_panel(plan, x, z, along_x, door - half_door, door + half_door, 2.1);
}

static void add_room(maze *plan, int room) {
    int column = room % SIDE, row = room / SIDE;
    double x = column * room_size, z = row * room_size, half = room_size / 2;
    add_wall(plan, x, z, false, plan->doors[room][0]);
    add_wall(plan, x, z, true, plan->doors[room][1]);
    if (column == SIDE - 1) {
        add_wall(plan, x + room_size, z, false, false);
    }
    if (row == SIDE - 1) {
        add_wall(plan, x, z + room_size, true, false);
    }
    rd_vec3 slab = {half, half_wall, half};
    add_object(plan, plan->box, (rd_vec3){x + half, -half_wall, z + half}, slab);
    add_object(plan, plan->box, (rd_vec3){x + half, room_height + half_wall, z + half}, slab);
    for (int i = 0; i < FURNITURE; i++) {
        double size = random_between(&plan->seed, 0.15, 0.4);
        rd_vec3 centre = {x, size, z};
        centre.x += random_between(&plan->seed, 0.6, room_size - 0.6);
        centre.z += random_between(&plan->seed, 0.6, room_size - 0.6);
        add_object(plan, plan->furniture[i % 3], centre, (rd_vec3){size, size, size});
    }
    plan->cells[room] = (rd_box){{x + 0.3, 1, z + 0.3}, {x + 3.7, 2, z + 3.7}};
}

static void draw_from(maze *plan, unsigned frame, bool use_sets) {
    uint64_t seed = frame;
    size_t room = random_below(&seed, ROOMS), count = 0;
    const rd_box *cell = &plan->cells[room];
    rd_vec3 eye;
    eye.x = random_between(&seed, cell->min.x, cell->max.x);
    eye.y = random_between(&seed, cell->min.y, cell->max.y);
    eye.z = random_between(&seed, cell->min.z, cell->max.z);
    double heading = random_between(&seed, 0, 2 * M_PI), rise = random_between(&seed, -0.5, 0.1);
    rd_vec3 target = {eye.x + sin(heading), eye.y + rise, eye.z + cos(heading)};
    for (size_t i = 0; i < plan->object_count; i++) {
        if (!use_sets || plan->visible[room * plan->object_count + i]) {
            plan->kept[count++] = plan->objects[i];
        }
    }
    ours *renderer = plan->renderer;
    rd_view *view = &renderer->view;
    renderer->scene.object_count = count;
    view->camera = (rd_camera){.pose = rd_pose_look_at(eye, target, (rd_vec3){0, 1, 0}),
                               .lens = rd_lens_perspective(view->width, view->height, 60)};
    ours_render(renderer, view, 1);
}

static void draw_all(void *plan, unsigned frame) {
    draw_from(plan, frame, false);
}

static void draw_visible(void *plan, unsigned frame) {
    draw_from(plan, frame, true);
}

/* Compares ids, which show any object that is missing, in small pictures. */
static unsigned count_changed_pictures(maze *plan) {
    static uint32_t with[90][160], without[90][160];
    rd_view *view = &plan->renderer->view;
    *view = (rd_view){.scene = view->scene, .width = LENGTH(*with), .height = LENGTH(with)};
    unsigned changed = 0;
    for (unsigned frame = 0; frame < CAMERAS; frame++) {
        view->pixels[RD_ID] = without;
        draw_all(plan, frame);
        view->pixels[RD_ID] = with;
        draw_visible(plan, frame);
        changed += memcmp(with, without, sizeof with) != 0;
    }
    return changed;
}

static maze *build_maze(void) {
    workload load = workload_make(BUNNY);
    load.material.cull = RD_CULL_NONE;
    maze *plan = allocate(1, sizeof *plan);
    ours *renderer = plan->renderer = ours_create(&load, settings.threads, settings.simd);
    plan->box = rd_mesh_create_shape(renderer->owner, RD_BOX, 3);
    plan->furniture[0] = rd_mesh_create_shape(renderer->owner, RD_SPHERE, 48);
    plan->furniture[1] = rd_mesh_create_shape(renderer->owner, RD_TORUS, 48);
    plan->furniture[2] = rd_mesh_create_shape(renderer->owner, RD_CYLINDER, 48);
    dig(plan, 0, 0);
    for (int room = 0; room < ROOMS; room++) {
        add_room(plan, room);
    }
    memcpy(plan->kept, plan->objects, sizeof plan->kept);
    renderer->scene.objects = plan->kept;
    renderer->scene.object_count = plan->object_count;
    renderer->scene.lights = rd_default_lights(&renderer->scene.light_count);
    plan->visible = allocate(ROOMS, plan->object_count);
    return plan;
}

void bench_pvs(void) {
    maze *plan = build_maze();
    ours *renderer = plan->renderer;
    double start = now_ms();
    if (!rd_potentially_visible(renderer->owner, &renderer->scene, plan->cells, ROOMS,
                                plan->visible)) {
        die("the visible sets could not be computed");
    }
    double compute_ms = now_ms() - start, dropped = 0;
    for (size_t i = 0; i < ROOMS * plan->object_count; i++) {
        dropped += !plan->visible[i] * 100.0 / (double)(ROOMS * plan->object_count);
    }
    contender sides[] = {{draw_all, plan, 0}, {draw_visible, plan, 0}};
    race(sides, LENGTH(sides), settings.repeats);
    picture_save(&renderer->load, "maze", renderer->view.pixels[RD_COLOR]);
    unsigned changed = count_changed_pictures(plan);

    begin_table("Potentially visible sets in a maze of 100 furnished rooms", "Measure | Result");
    printf("| computing the sets of %zu objects | %.0f ms |", plan->object_count, compute_ms);
    end_row_without_target();
    printf("| objects dropped, over all cells | %.1f%% |", dropped);
    end_row(dropped >= 80, "≥ 80%%");
    printf("| pictures changed, of %d random cameras | %u |", CAMERAS, changed);
    end_row(changed == 0, "0");
    printf("| a 1920 × 1080 frame, without and with | %.2f ms, %.2f ms |", sides[0].median_ms,
           sides[1].median_ms);
    end_row_without_target();
    ours_destroy(renderer);
    free(plan->visible);
    free(plan);
}
