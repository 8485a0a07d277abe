/* Finds the portals in each cut: its section through its node, less the occluders that lie in it,
 * shared out among the leaves on both sides. Each way through is taken by itself, since a face
 * that is culled from behind closes only one. */
#include "renderer/pvs/space.h"

enum { MAX_SUBTRACTIONS = 96 }; /* deep; beyond it, what is left stays open */

typedef struct opening {
    space *world;
    const space_node *node;
    plane way;    /* the cut, facing the way through */
    int from;     /* the side that the way starts on */
    list pending; /* const occluder *: a stack of runs */
} opening;

static bool add_portal(opening *state, const convex *shape, uint32_t from, uint32_t to) {
    space *world = state->world;
    portal *added = list_add(world->job, &world->portals, sizeof *added);
    if (!added) {
        return false;
    }
    *added = (portal){.box = box_of_corners(shape->corners, shape->count),
                      .base = state->way,
                      .from = from,
                      .to = to,
                      .first_corner = (uint32_t)world->corners.count,
                      .corner_count = shape->count};
    for (int i = 0; i < shape->count; i++) {
        rd_vec3 *corner = list_add(world->job, &world->corners, sizeof *corner);
        if (!corner) {
            return false;
        }
        *corner = shape->corners[i];
    }
    return world->portals.count % 256 != 0 || rd_job_continue(world->job);
}

/* Takes the shape down the tree on the near side to each leaf, and from there down the far side. */
static bool share_out(opening *state, const convex *shape, uint32_t from, uint32_t to) {
    const space_node *nodes = state->world->nodes.room.data;
    bool near = !is_leaf(&nodes[from]);
    const space_node *node = &nodes[near ? from : to];
    if (is_leaf(node)) {
        return add_portal(state, shape, from, to);
    }
    for (int side = BACK; side <= FRONT; side++) {
        plane inward = side == FRONT ? node->cut : plane_flipped(node->cut);
        uint32_t child = node->children[side];
        convex part;
        convex_clip(shape, &inward, &part);
        if (!convex_is_sliver(&part, SEAM) &&
            !share_out(state, &part, near ? child : from, near ? to : child)) {
            return false;
        }
    }
    return true;
}

/* Stands on the edge that starts at `corner`, across the cut, and faces out of the occluder. An
 * edge too short to have a sure direction gives a plane that nothing is in front of. */
static plane edge_plane(const opening *state, const occluder *cover, int corner) {
    const convex *shape = &cover->shape;
    rd_vec3 start = shape->corners[corner];
    rd_vec3 edge = vec3_sub(shape->corners[(corner + 1) % shape->count], start);
    rd_vec3 out = vec3_cross(edge, state->way.normal);
    double length = vec3_length(out);
    if (length < 1e-4 * SEAM) {
        return (plane){{0, 0, 0}, 1};
    }
    bool facing = vec3_dot(cover->base.normal, state->way.normal) > 0;
    return plane_through(start, vec3_scale(out, (facing ? 1 : -1) / length));
}

static bool overlaps(const opening *state, const occluder *cover, const convex *shape,
                     const rd_box *box) {
    rd_box own = box_of_corners(cover->shape.corners, cover->shape.count);
    if (!boxes_touch(&own, box)) {
        return false;
    }
    convex common = *shape;
    for (int corner = 0; corner < cover->shape.count && common.count > 0; corner++) {
        plane inward = plane_flipped(edge_plane(state, cover, corner));
        convex_clip(&common, &inward, &common);
    }
    return !convex_is_sliver(&common, SEAM / 16);
}

static bool add_pending(opening *state, const occluder *cover) {
    const occluder **added = list_add(state->world->job, &state->pending, sizeof(occluder *));
    if (added) {
        *added = cover;
    }
    return added != NULL;
}

static const occluder *pending_at(const opening *state, size_t place) {
    return ((const occluder **)state->pending.room.data)[place];
}

/* Shares out what is left of the shape without the pending occluders from `first` on. The one in
 * the middle goes first: they are in spatial order, so each remnant keeps only a part of the rest.
 */
static bool subtract(opening *state, convex shape, size_t first, int depth) {
    size_t end = state->pending.count;
    rd_box box = box_grown(box_of_corners(shape.corners, shape.count), 2 * SEAM);
    for (size_t i = first; i < end; i++) {
        if (overlaps(state, pending_at(state, i), &shape, &box) &&
            !add_pending(state, pending_at(state, i))) {
            return false;
        }
    }
    size_t count = state->pending.count - end;
    bool done = true;
    if (count == 0 || depth == MAX_SUBTRACTIONS) {
        const uint32_t *children = state->node->children;
        done = share_out(state, &shape, children[state->from], children[!state->from]);
    } else {
        const occluder **run = (const occluder **)state->pending.room.data + end;
        const occluder *cover = run[count / 2];
        run[count / 2] = run[0];
        done = count < 16 || rd_job_continue(state->world->job);
        for (int corner = 0; done && corner < cover->shape.count; corner++) {
            plane outward = edge_plane(state, cover, corner);
            plane inward = plane_flipped(outward);
            convex remnant;
            convex_clip(&shape, &outward, &remnant);
            convex_clip(&shape, &inward, &shape);
            done = convex_is_sliver(&remnant, SEAM) || subtract(state, remnant, end + 1, depth + 1);
        }
    }
    state->pending.count = end;
    return done;
}

static convex section_of(const space *world, uint32_t number) {
    const space_node *nodes = world->nodes.room.data;
    convex shape = convex_section(&nodes[number].cut, world->bounds);
    for (; number > 0; number = nodes[number].parent) {
        const space_node *parent = &nodes[nodes[number].parent];
        plane inward = parent->children[FRONT] == number ? parent->cut : plane_flipped(parent->cut);
        convex_clip(&shape, &inward, &shape);
    }
    return shape;
}

static bool open_cut(opening *state, const convex *section, int from) {
    const space *world = state->world;
    const space_node *node = state->node;
    state->from = from;
    state->way = from == BACK ? node->cut : plane_flipped(node->cut);
    state->pending.count = 0;
    for (uint32_t i = node->first; i < node->first + node->count; i++) {
        const occluder *cover = (const occluder *)world->occluders.room.data +
                                ((const uint32_t *)world->covers.room.data)[i];
        double facing = vec3_dot(cover->base.normal, state->way.normal);
        if (fabs(facing) > 0.5 && cover->blocks[facing > 0 ? BACK : FRONT] &&
            !convex_is_sliver(&cover->shape, SEAM / 16) && !add_pending(state, cover)) {
            return false;
        }
    }
    return subtract(state, *section, 0, 0);
}

static bool group_by_leaf(space *world) {
    space_node *nodes = world->nodes.room.data;
    const portal *portals = world->portals.room.data;
    size_t count = world->portals.count;
    portal *grouped = rd_alloc_array(world->job, count, sizeof *grouped);
    if (!grouped) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        nodes[portals[i].from].count++;
    }
    uint32_t end = 0;
    for (size_t i = 0; i < world->nodes.count; i++) {
        end += is_leaf(&nodes[i]) ? nodes[i].count : 0;
        nodes[i].first = is_leaf(&nodes[i]) ? end : nodes[i].first;
    }
    for (size_t i = 0; i < count; i++) {
        grouped[--nodes[portals[i].from].first] = portals[i];
    }
    list_free(world->job, &world->portals);
    world->portals = (list){{grouped, count * sizeof *grouped}, count};
    return true;
}

bool open_portals(space *world) {
    opening state = {.world = world};
    bool done = true;
    for (uint32_t number = 0; done && number < world->nodes.count; number++) {
        state.node = (const space_node *)world->nodes.room.data + number;
        if (!is_leaf(state.node)) {
            convex section = section_of(world, number);
            done = convex_is_sliver(&section, SEAM) ||
                   (rd_job_continue(world->job) && open_cut(&state, &section, BACK) &&
                    open_cut(&state, &section, FRONT));
        }
    }
    list_free(world->job, &state.pending);
    return done && group_by_leaf(world);
}
