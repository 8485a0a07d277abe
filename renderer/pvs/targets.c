#include "renderer/pvs/targets.h"

#include "renderer/mesh/mesh.h"

static rd_box bounds_of_parts(const rd_object *object) {
    const rd_mesh *mesh = object->mesh;
    const rd_transform *transform = &object->transform;
    rd_box box = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
    for (size_t i = 0; i < 3 * mesh->info.primitive_count; i++) {
        rd_vec3 at = transform_point(transform, mesh->positions[mesh->corners[i / 3][i % 3]]);
        box = box_union(box, (rd_box){at, at});
    }
    return box;
}

rd_box object_bounds(const rd_object *object) {
    enum { FEW_PRIMITIVES = 256 };
    if (object->mesh->info.primitive_count <= FEW_PRIMITIVES) {
        return bounds_of_parts(object);
    }
    rd_box own = object->mesh->info.bounds;
    rd_vec3 corners[8];
    for (int i = 0; i < 8; i++) {
        rd_vec3 corner = {i & 1 ? own.max.x : own.min.x, i & 2 ? own.max.y : own.min.y,
                          i & 4 ? own.max.z : own.min.z};
        corners[i] = transform_point(&object->transform, corner);
    }
    return box_of_corners(corners, 8);
}

static double place_of(const target *own, int axis) {
    return along(box_centre(own->box), axis);
}

/* Hoare's selection: afterwards none before the middle lies beyond any after it. */
static void split_at_median(target *targets, size_t count, int axis) {
    ptrdiff_t middle = (ptrdiff_t)count / 2;
    for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
        double pivot = place_of(&targets[middle], axis);
        ptrdiff_t i = low;
        ptrdiff_t j = high;
        while (i <= j) {
            while (place_of(&targets[i], axis) < pivot) {
                i++;
            }
            while (place_of(&targets[j], axis) > pivot) {
                j--;
            }
            if (i <= j) {
                target swapped = targets[i];
                targets[i++] = targets[j];
                targets[j--] = swapped;
            }
        }
        low = j < middle ? i : low;
        high = middle < i ? j : high;
    }
}

void build_target_tree(target *targets, size_t count, rd_box *nodes) {
    rd_box centres = {box_centre(targets[0].box), box_centre(targets[0].box)};
    nodes[0] = targets[0].box;
    for (size_t i = 1; i < count; i++) {
        rd_vec3 centre = box_centre(targets[i].box);
        centres = box_union(centres, (rd_box){centre, centre});
        nodes[0] = box_union(nodes[0], targets[i].box);
    }
    if (count > 1) {
        size_t half = count / 2;
        split_at_median(targets, count, longest_axis(box_sides(centres)));
        build_target_tree(targets, half, nodes + 1);
        build_target_tree(targets + half, count - half, nodes + 2 * half);
    }
}
