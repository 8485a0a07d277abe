#include "protocol/matrix.h"

#include <math.h>

static double cofactor(const rd_transform *matrix, int row, int column) {
    const double *a = matrix->m[(row + 1) % 3], *b = matrix->m[(row + 2) % 3];
    int left = (column + 1) % 3, right = (column + 2) % 3;
    return a[left] * b[right] - a[right] * b[left];
}

double matrix_determinant(const rd_transform *matrix) {
    const double *top = matrix->m[0];
    return top[0] * cofactor(matrix, 0, 0) + top[1] * cofactor(matrix, 0, 1) +
           top[2] * cofactor(matrix, 0, 2);
}

rd_transform matrix_inverse(const rd_transform *matrix) {
    rd_transform inverse = {0};
    double determinant = matrix_determinant(matrix);
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            inverse.m[row][column] = cofactor(matrix, column, row) / determinant;
            inverse.m[row][3] -= inverse.m[row][column] * matrix->m[column][3];
        }
    }
    return inverse;
}

/* Newton's iteration for the polar decomposition: the mean of a matrix and its inverse transpose
 * halves a large stretch, and squares a small error. */
rd_transform matrix_rotation(const rd_transform *matrix) {
    rd_transform rotation = *matrix;
    double change = 1;
    for (int step = 0; step < 200 && change > 1e-9; step++) {
        rd_transform next = {0};
        double determinant = matrix_determinant(&rotation);
        change = 0;
        for (int row = 0; row < 3; row++) {
            for (int column = 0; column < 3; column++) {
                double entry = rotation.m[row][column];
                next.m[row][column] = (entry + cofactor(&rotation, row, column) / determinant) / 2;
                change += fabs(next.m[row][column] - entry);
            }
        }
        rotation = next;
    }
    return rotation;
}

rd_transform matrix_mix(const rd_transform *from, const rd_transform *to, double share) {
    rd_transform mixed = *from;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 4; column++) {
            mixed.m[row][column] += (to->m[row][column] - from->m[row][column]) * share;
        }
    }
    return mixed;
}

rd_vec3 matrix_translation(const rd_transform *matrix) {
    return (rd_vec3){matrix->m[0][3], matrix->m[1][3], matrix->m[2][3]};
}

void matrix_set_translation(rd_transform *matrix, rd_vec3 translation) {
    matrix->m[0][3] = translation.x;
    matrix->m[1][3] = translation.y;
    matrix->m[2][3] = translation.z;
}

bool matrix_in_range(const rd_transform *matrix) {
    bool in_range = true;
    for (int column = 0; column < 4; column++) {
        in_range &= point_in_range(
            (rd_vec3){matrix->m[0][column], matrix->m[1][column], matrix->m[2][column]});
    }
    return in_range;
}

rd_box matrix_place_box(const rd_transform *matrix, rd_box box) {
    const double from[3] = {box.min.x, box.min.y, box.min.z};
    const double to[3] = {box.max.x, box.max.y, box.max.z};
    double low[3], high[3];
    for (int row = 0; row < 3; row++) {
        low[row] = high[row] = matrix->m[row][3];
        for (int column = 0; column < 3; column++) {
            double a = matrix->m[row][column] * from[column];
            double b = matrix->m[row][column] * to[column];
            low[row] += a < b ? a : b;
            high[row] += a < b ? b : a;
        }
    }
    return (rd_box){{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
}

bool point_in_range(rd_vec3 point) {
    return fabs(point.x) <= LARGEST_NUMBER && fabs(point.y) <= LARGEST_NUMBER &&
           fabs(point.z) <= LARGEST_NUMBER;
}

bool point_in_box(rd_vec3 point, rd_box box) {
    return point.x >= box.min.x && point.y >= box.min.y && point.z >= box.min.z &&
           point.x <= box.max.x && point.y <= box.max.y && point.z <= box.max.z;
}

bool point_equals(rd_vec3 a, rd_vec3 b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}
