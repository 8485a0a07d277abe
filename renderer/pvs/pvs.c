/* Potentially visible sets: space.h cuts up the scene once, and sight.h looks from each cell. */
#include "renderer/mesh/mesh.h"
#include "renderer/pvs/sight.h"

/* Beyond this many units, doubles no longer tell a seam from a rounding error. */
static const rd_box HORIZON = {{-1e3, -1e3, -1e3}, {1e3, 1e3, 1e3}};

typedef struct survey {
    space world;
    const rd_scene *scene;
    const rd_box *cells;
    size_t cell_count;
    bool *visible;
    target *targets;
    rd_box *nodes;
    size_t target_count;
} survey;

static bool is_within(rd_box box, rd_box limits) {
    return box.min.x >= limits.min.x && box.min.y >= limits.min.y && box.min.z >= limits.min.z &&
           box.max.x <= limits.max.x && box.max.y <= limits.max.y && box.max.z <= limits.max.z &&
           !box_is_empty(box);
}

static rd_box box_into_space(const space *world, rd_box box) {
    return (rd_box){into_space(world, box.min), into_space(world, box.max)};
}

/* A geometric mean, good to a factor of two, which a few huge boxes cannot sway. */
typedef struct usual_size {
    double exponents, count;
} usual_size;

static void note_size(usual_size *usual, double size) {
    if (size > 0 && isfinite(size)) {
        usual->exponents += ilogb(size);
        usual->count++;
    }
}

static double size_of(usual_size usual) {
    return usual.count > 0 ? ldexp(1, (int)floor(usual.exponents / usual.count)) : 0;
}

/* The unit is the size of everything, unless a vast floor or a far star would then make the seams
 * as wide as doors. */
static void choose_units(survey *state) {
    usual_size cells = {0};
    usual_size objects = {0};
    rd_box all = state->cells[0];
    for (size_t i = 0; i < state->cell_count; i++) {
        all = box_union(all, state->cells[i]);
        note_size(&cells, vec3_extent(box_sides(state->cells[i])));
    }
    state->world.origin = box_centre(all);
    for (size_t i = 0; i < state->target_count; i++) {
        all = box_union(all, state->targets[i].box);
        note_size(&objects, vec3_extent(box_sides(state->targets[i].box)));
    }
    state->world.unit =
        lesser(vec3_extent(box_sides(all)), 64 * greater(size_of(cells), size_of(objects)));
}

/* Points and lines are as wide as their pixels, however far away: no box holds them. */
static bool measure_objects(survey *state) {
    for (size_t i = 0; i < state->scene->object_count; i++) {
        const rd_object *object = &state->scene->objects[i];
        rd_mesh_info info = object->mesh->info;
        if (info.primitive == RD_TRIANGLES && info.primitive_count > 0) {
            state->targets[state->target_count++] = (target){object_bounds(object), i};
        }
        state->visible[i] = info.primitive_count > 0;
        if (i % 256 == 0 && !rd_job_continue(state->world.job)) {
            return false;
        }
    }
    return true;
}

/* Leaves as targets those that can be judged, and starts every cell's set with the others. */
static void settle_targets(survey *state) {
    space *world = &state->world;
    size_t count = 0;
    world->bounds = (rd_box){{0, 0, 0}, {0, 0, 0}};
    for (size_t i = 0; i < state->target_count; i++) {
        target own = {box_into_space(world, state->targets[i].box), state->targets[i].object};
        if (is_within(own.box, HORIZON)) {
            world->bounds = box_union(world->bounds, own.box);
            state->visible[own.object] = false;
            state->targets[count++] = own;
        }
    }
    state->target_count = count;
    size_t width = state->scene->object_count;
    for (size_t i = width; i < state->cell_count * width; i++) {
        state->visible[i] = state->visible[i - width];
    }
}

/* Takes the cells into the bounds, and returns the mean of their middle sides. */
static double settle_cells(survey *state) {
    double width = 0;
    for (size_t i = 0; i < state->cell_count; i++) {
        rd_box cell = box_into_space(&state->world, state->cells[i]);
        if (is_within(cell, HORIZON)) {
            state->world.bounds = box_union(state->world.bounds, cell);
            rd_vec3 sides = box_sides(cell);
            width += greater(lesser(sides.x, sides.y), lesser(greater(sides.x, sides.y), sides.z));
        }
    }
    state->world.bounds = box_grown(state->world.bounds, 1.0 / 16);
    return width / (double)state->cell_count;
}

static void survey_cell(void *context, size_t index, unsigned worker) {
    (void)worker;
    const survey *state = context;
    bool *visible = state->visible + index * state->scene->object_count;
    rd_box cell = box_into_space(&state->world, state->cells[index]);
    if (is_within(cell, HORIZON)) {
        target_tree tree = {state->targets, state->nodes, state->target_count};
        look_from_cell(&state->world, &tree, cell, visible);
        return;
    }
    for (size_t i = 0; i < state->target_count; i++) {
        visible[state->targets[i].object] = true;
    }
}

static bool run_survey(survey *state) {
    space *world = &state->world;
    if (!measure_objects(state)) {
        return false;
    }
    choose_units(state);
    settle_targets(state);
    if (state->target_count == 0) {
        return true;
    }
    build_target_tree(state->targets, state->target_count, state->nodes);
    return choose_occluders(world, state->scene, settle_cells(state)) && partition_space(world) &&
           open_portals(world) &&
           rd_parallel_for(world->job, state->cell_count, survey_cell, state);
}

bool rd_potentially_visible(rd_job *job, const rd_scene *scene, const rd_box *cells,
                            size_t cell_count, bool *visible) {
    size_t count = scene->object_count;
    if (cell_count == 0 || count == 0) {
        return true;
    }
    survey state = {.world.job = job,
                    .scene = scene,
                    .cells = cells,
                    .cell_count = cell_count,
                    .visible = visible,
                    .targets = rd_alloc_array(job, count, sizeof(target)),
                    .nodes = rd_alloc_array(job, count, sizeof(rd_box[2]))};
    bool done = state.targets && state.nodes && run_survey(&state);
    rd_free(job, state.targets, count * sizeof(target));
    rd_free(job, state.nodes, count * sizeof(rd_box[2]));
    list *lists[] = {&state.world.occluders, &state.world.nodes, &state.world.covers,
                     &state.world.portals, &state.world.corners};
    for (size_t i = 0; i < sizeof lists / sizeof(list *); i++) {
        list_free(job, lists[i]);
    }
    return done;
}
