#include "renderer/pvs/convex.h"

#include <string.h>

rd_box box_of_corners(const rd_vec3 *corners, int count) {
    rd_box box = {corners[0], corners[0]};
    for (int i = 1; i < count; i++) {
        box = box_union(box, (rd_box){corners[i], corners[i]});
    }
    return box;
}

rd_vec3 convex_cross(const convex *shape) {
    const rd_vec3 *at = shape->corners;
    rd_vec3 sum = {0, 0, 0};
    for (int i = 2; i < shape->count; i++) {
        sum = vec3_add(sum, vec3_cross(vec3_sub(at[i - 1], at[0]), vec3_sub(at[i], at[0])));
    }
    return sum;
}

bool convex_is_sliver(const convex *shape, double width) {
    return shape->count < 3 ||
           vec3_length(convex_cross(shape)) <=
               width * vec3_length(box_sides(box_of_corners(shape->corners, shape->count)));
}

/* Heights this small are rounding errors, and cutting at them would only add corners. */
static double snapped_height(const plane *cut, rd_vec3 point) {
    double height = height_over(cut, point);
    return fabs(height) < 1e-13 ? 0 : height;
}

bool convex_clip(const convex *shape, const plane *cut, convex *part) {
    rd_vec3 kept[2 * CONVEX_MAX_CORNERS];
    int count = 0;
    if (shape->count > 0) {
        rd_vec3 before = shape->corners[shape->count - 1];
        double before_height = snapped_height(cut, before);
        for (int i = 0; i < shape->count; i++) {
            rd_vec3 corner = shape->corners[i];
            double height = snapped_height(cut, corner);
            if (height * before_height < 0) {
                kept[count++] = vec3_lerp(before, corner, before_height / (before_height - height));
            }
            if (height >= 0) {
                kept[count++] = corner;
            }
            before = corner;
            before_height = height;
        }
    }
    bool fits = count <= CONVEX_MAX_CORNERS;
    part->count = fits ? count : shape->count;
    memmove(part->corners, fits ? kept : shape->corners, (size_t)part->count * sizeof(rd_vec3));
    return fits;
}

convex convex_section(const plane *cut, rd_box box) {
    rd_vec3 n = cut->normal;
    int facing = longest_axis((rd_vec3){fabs(n.x), fabs(n.y), fabs(n.z)});
    convex shape = {.count = 4};
    for (int i = 0; i < 4; i++) {
        rd_vec3 *at = &shape.corners[i];
        int u = (facing + 1) % 3;
        int v = (facing + 2) % 3;
        *component(at, u) = along(i == 1 || i == 2 ? box.max : box.min, u);
        *component(at, v) = along(i >= 2 ? box.max : box.min, v);
        *component(at, facing) = -height_over(cut, *at) / along(n, facing);
    }
    rd_vec3 axis = {0, 0, 0};
    *component(&axis, facing) = 1;
    plane sides[] = {plane_through(box.min, axis), plane_flipped(plane_through(box.max, axis))};
    convex_clip(&shape, &sides[0], &shape);
    convex_clip(&shape, &sides[1], &shape);
    return shape;
}
