#include "tests/support/maze.h"

#include "renderer/base/vec3.h"
#include "renderer/mesh/mesh.h"
#include "tests/support/random.h"

#include <stdlib.h>

static const double ROOM = 5, HEIGHT = 3, THICKNESS = 0.2, DOOR_WIDTH = 1, DOOR_HEIGHT = 2.1;

enum { EAST, SOUTH, WALL_PIECES = 5, MATERIALS = 7 };

typedef struct site {
    rd_job *job;
    maze_desc desc;
    uint64_t seed;
    bool (*doors)[2]; /* by room, then EAST or SOUTH */
    const rd_mesh *shapes[RD_TORUS + 1];
    rd_material *materials; /* the first is the walls' */
    rd_object *objects;
    size_t count;
} site;

static void *present(const void *pointer) {
    if (!pointer) {
        abort();
    }
    return (void *)pointer;
}

/* A random walk that backs up from dead ends, and so reaches each room by one route. */
static void dig(site *plot) {
    int side = (int)plot->desc.side;
    bool *reached = present(rd_alloc_zeroed(plot->job, (size_t)side * side, sizeof *reached));
    int *path = present(rd_alloc_zeroed(plot->job, (size_t)side * side, sizeof *path));
    reached[0] = true;
    for (int length = 1; length > 0;) {
        int room = path[length - 1];
        int neighbours[] = {room % side > 0 ? room - 1 : room, room >= side ? room - side : room,
                            room % side < side - 1 ? room + 1 : room,
                            room / side < side - 1 ? room + side : room};
        int choices[4];
        uint32_t count = 0;
        for (int i = 0; i < 4; i++) {
            choices[count] = neighbours[i];
            count += !reached[neighbours[i]];
        }
        if (count == 0) {
            length--;
            continue;
        }
        int next = choices[random_below(&plot->seed, count)];
        plot->doors[room < next ? room : next][abs(next - room) == 1 ? EAST : SOUTH] = true;
        reached[next] = true;
        path[length++] = next;
    }
}

static void place(site *plot, const rd_mesh *mesh, int material, rd_transform transform) {
    plot->objects[plot->count++] =
        (rd_object){.mesh = mesh, .material = &plot->materials[material], .transform = transform};
}

/* A box, or a quad where it has no thickness. */
static void add_slab(site *plot, rd_vec3 min, rd_vec3 max) {
    rd_vec3 half = vec3_scale(vec3_sub(max, min), 0.5);
    rd_vec3 centre = vec3_add(min, half);
    rd_vec3 turn = {half.z == 0 ? 90 : 0, 0, half.x == 0 ? 90 : 0};
    rd_vec3 scale = half.x == 0   ? (rd_vec3){half.y, 1, half.z}
                    : half.z == 0 ? (rd_vec3){half.x, 1, half.y}
                                  : (rd_vec3){half.x, half.y == 0 ? 1 : half.y, half.z};
    rd_shape shape = half.x * half.y * half.z == 0 ? RD_PLANE : RD_BOX;
    place(plot, plot->shapes[shape], 0, rd_transform_place(scale, turn, centre));
}

/* Along x at z = line, or along z at x = line. */
static void add_piece(site *plot, bool along_x, double line, double from, double to, double bottom,
                      double top) {
    double half = plot->desc.thin_walls ? 0 : THICKNESS / 2;
    if (along_x) {
        add_slab(plot, (rd_vec3){from, bottom, line - half}, (rd_vec3){to, top, line + half});
    } else {
        add_slab(plot, (rd_vec3){line - half, bottom, from}, (rd_vec3){line + half, top, to});
    }
}

/* Quads are all cut at the height of a door, so that they meet corner to corner. */
static void add_solid(site *plot, bool along_x, double line, double from, double to) {
    double cut = plot->desc.thin_walls ? DOOR_HEIGHT : HEIGHT;
    add_piece(plot, along_x, line, from, to, 0, cut);
    if (cut < HEIGHT) {
        add_piece(plot, along_x, line, from, to, cut, HEIGHT);
    }
}

static void add_wall(site *plot, bool along_x, uint32_t line, uint32_t room) {
    uint32_t side = plot->desc.side;
    double overlap = plot->desc.thin_walls ? 0 : THICKNESS / 2;
    double from = room * ROOM;
    bool door = line > 0 && line < side &&
                ((along_x ? plot->doors[(line - 1) * side + room][SOUTH]
                          : plot->doors[room * side + line - 1][EAST]) ||
                 random_between(&plot->seed, 0, 1) < plot->desc.extra_doors);
    if (!door) {
        add_solid(plot, along_x, line * ROOM, from - overlap, from + ROOM + overlap);
        return;
    }
    double jamb = from + random_between(&plot->seed, 0.5, ROOM - DOOR_WIDTH - 0.5);
    add_solid(plot, along_x, line * ROOM, from - overlap, jamb);
    add_solid(plot, along_x, line * ROOM, jamb + DOOR_WIDTH, from + ROOM + overlap);
    add_piece(plot, along_x, line * ROOM, jamb, jamb + DOOR_WIDTH, DOOR_HEIGHT, HEIGHT);
}

/* In floats, as a model file would have it. */
static void merge_objects(site *plot, const rd_transform *turn) {
    float *positions = present(rd_alloc_array(plot->job, plot->count, sizeof(float[36][3])));
    size_t count = 0;
    for (size_t i = 0; i < plot->count; i++) {
        const rd_mesh *mesh = plot->objects[i].mesh;
        for (size_t j = 0; j < 3 * mesh->info.primitive_count; j++, count++) {
            rd_vec3 at = mesh->positions[mesh->corners[j / 3][j % 3]];
            at = transform_point(turn, transform_point(&plot->objects[i].transform, at));
            positions[3 * count] = (float)at.x;
            positions[3 * count + 1] = (float)at.y;
            positions[3 * count + 2] = (float)at.z;
        }
    }
    rd_mesh_desc merged = {.vertex_count = count, .float_positions = positions};
    plot->count = 0;
    place(plot, present(rd_mesh_create(plot->job, &merged)), 0, rd_transform_identity());
}

static void build_shell(site *plot) {
    uint32_t side = plot->desc.side;
    for (uint32_t line = 0; line <= side; line++) {
        for (uint32_t room = 0; room < side; room++) {
            add_wall(plot, true, line, room);
            add_wall(plot, false, line, room);
        }
    }
    for (int level = 0; level < 2 && !plot->desc.open; level++) {
        double bottom = level * HEIGHT - (level || plot->desc.thin_walls ? 0 : THICKNESS);
        add_slab(
            plot, (rd_vec3){0, bottom, 0},
            (rd_vec3){side * ROOM, bottom + (plot->desc.thin_walls ? 0 : THICKNESS), side * ROOM});
    }
}

static void furnish(site *plot, rd_vec3 corner) {
    static const rd_shape shapes[] = {RD_BOX, RD_BOX, RD_SPHERE, RD_CYLINDER, RD_CONE, RD_TORUS};
    for (uint32_t i = 0; i < plot->desc.furniture; i++) {
        const rd_mesh *mesh = plot->shapes[shapes[random_below(&plot->seed, 6)]];
        mesh = plot->desc.furnishing ? plot->desc.furnishing : mesh;
        double width = random_between(&plot->seed, 0.2, 0.45);
        rd_vec3 scale = {width, random_between(&plot->seed, 0.2, 0.8), width};
        rd_vec3 turn = {0, random_between(&plot->seed, 0, 360), 0};
        rd_vec3 at = {random_between(&plot->seed, 0.8, ROOM - 0.8),
                      -scale.y * mesh->info.bounds.min.y, 0};
        at.z = random_between(&plot->seed, 0.8, ROOM - 0.8);
        place(plot, mesh, 1 + (int)random_below(&plot->seed, MATERIALS - 1),
              rd_transform_place(scale, turn, vec3_add(corner, at)));
    }
}

static rd_box cell_of(const site *plot, rd_vec3 corner, const rd_transform *turn) {
    double inset = plot->desc.thin_walls ? 0 : THICKNESS / 2;
    rd_vec3 half = {ROOM / 2 - inset, HEIGHT / 2, ROOM / 2 - inset};
    if (vec3_extent(plot->desc.rotate) > 0) {
        half = (rd_vec3){0.85, 0.85, 0.85};
    }
    rd_vec3 centre =
        transform_point(turn, vec3_add(corner, (rd_vec3){ROOM / 2, HEIGHT / 2, ROOM / 2}));
    return (rd_box){vec3_sub(centre, half), vec3_add(centre, half)};
}

static void gather_supplies(site *plot) {
    size_t side = plot->desc.side;
    size_t most = 2 * side * (side + 1) * WALL_PIECES + 2 + side * side * plot->desc.furniture;
    plot->objects = present(rd_alloc_array(plot->job, most, sizeof *plot->objects));
    plot->doors = present(rd_alloc_zeroed(plot->job, side * side, sizeof *plot->doors));
    plot->materials = present(rd_alloc_array(plot->job, MATERIALS, sizeof *plot->materials));
    for (int i = 0; i < MATERIALS; i++) {
        rd_color color = {i & 1 ? 0.3F : 0.8F, i & 2 ? 0.3F : 0.8F, i & 4 ? 0.3F : 0.8F, false};
        plot->materials[i] = (rd_material){.diffuse = color,
                                           .ambient = color,
                                           .shininess = 32,
                                           .opacity = 1,
                                           .cull = i == 0 ? plot->desc.cull : RD_CULL_NONE};
    }
    for (rd_shape shape = RD_SPHERE; shape <= RD_TORUS; shape++) {
        plot->shapes[shape] = present(rd_mesh_create_shape(plot->job, shape, 48));
    }
}

maze maze_create(rd_job *job, const maze_desc *desc) {
    site plot = {.job = job, .desc = *desc, .seed = desc->seed};
    uint32_t side = plot.desc.side = desc->side ? desc->side : 10;
    plot.desc.furniture = desc->furniture ? desc->furniture : 8;
    gather_supplies(&plot);
    dig(&plot);
    build_shell(&plot);
    rd_transform turn = rd_transform_place((rd_vec3){1, 1, 1}, desc->rotate, (rd_vec3){0, 0, 0});
    if (desc->one_mesh) {
        merge_objects(&plot, &turn);
    }
    rd_box *cells = present(rd_alloc_array(job, (size_t)side * side, sizeof *cells));
    for (uint32_t z = 0; z < side; z++) {
        for (uint32_t x = 0; x < side; x++) {
            furnish(&plot, (rd_vec3){x * ROOM, 0, z * ROOM});
            cells[z * side + x] = cell_of(&plot, (rd_vec3){x * ROOM, 0, z * ROOM}, &turn);
        }
    }
    for (size_t i = 0; i < plot.count; i++) {
        plot.objects[i].id = (uint32_t)i + 1;
        if (i > 0 || !desc->one_mesh) {
            plot.objects[i].transform = rd_transform_multiply(&turn, &plot.objects[i].transform);
        }
    }
    return (maze){
        {.objects = plot.objects, .object_count = plot.count}, cells, (size_t)side * side};
}

rd_camera maze_camera(const rd_box *cell, uint64_t *seed, uint32_t width, uint32_t height) {
    rd_vec3 eye = {.x = random_between(seed, cell->min.x, cell->max.x)};
    eye.y = random_between(seed, cell->min.y, cell->max.y);
    eye.z = random_between(seed, cell->min.z, cell->max.z);
    double angle = random_between(seed, 0, 360);
    double slope = random_between(seed, -1.2, 1.2);
    rd_vec3 ahead = {rd_sin_degrees(angle), slope * slope * slope, rd_cos_degrees(angle)};
    return (rd_camera){.pose = rd_pose_look_at(eye, vec3_add(eye, ahead), (rd_vec3){0, 1, 0}),
                       .lens = rd_lens_perspective(width, height, random_between(seed, 40, 90))};
}
