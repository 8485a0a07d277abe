#include "renderer/base/vec3.h"

rd_transform rd_transform_identity(void) {
    return (rd_transform){{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};
}

rd_transform rd_transform_place(rd_vec3 scale, rd_vec3 rotate, rd_vec3 translate) {
    double sx = rd_sin_degrees(rotate.x), cx = rd_cos_degrees(rotate.x);
    double sy = rd_sin_degrees(rotate.y), cy = rd_cos_degrees(rotate.y);
    double sz = rd_sin_degrees(rotate.z), cz = rd_cos_degrees(rotate.z);
    rd_transform placed = {{
        {cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx, translate.x},
        {sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx, translate.y},
        {-sy, cy * sx, cy * cx, translate.z},
    }};
    for (int row = 0; row < 3; row++) {
        placed.m[row][0] *= scale.x;
        placed.m[row][1] *= scale.y;
        placed.m[row][2] *= scale.z;
    }
    return placed;
}

rd_transform rd_transform_multiply(const rd_transform *outer, const rd_transform *inner) {
    rd_transform product;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 4; column++) {
            rd_vec3 down = {inner->m[0][column], inner->m[1][column], inner->m[2][column]};
            product.m[row][column] = vec3_dot(transform_row(outer, row), down);
        }
        product.m[row][3] += outer->m[row][3];
    }
    return product;
}

rd_vec3 rd_transform_point(const rd_transform *transform, rd_vec3 point) {
    return transform_point(transform, point);
}
