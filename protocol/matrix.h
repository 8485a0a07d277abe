/* The little linear algebra that reading a scene takes. */
#ifndef PROTOCOL_MATRIX_H
#define PROTOCOL_MATRIX_H

#include "renderer/rasterd.h"

/* No number in a scene may be larger than this, as given or once placed: it must fit a float. */
#define LARGEST_NUMBER 1e38

double matrix_determinant(const rd_transform *matrix);

/* Not finite if the matrix has no inverse. */
rd_transform matrix_inverse(const rd_transform *matrix);

/* The rotation, mirrored if the matrix is, that is nearest to its 3 x 3 part; with no translation.
 * Not finite if the matrix has no inverse. */
rd_transform matrix_rotation(const rd_transform *matrix);

rd_transform matrix_mix(const rd_transform *from, const rd_transform *to, double share);
rd_vec3 matrix_translation(const rd_transform *matrix);
void matrix_set_translation(rd_transform *matrix, rd_vec3 translation);

/* Whether no entry is larger than LARGEST_NUMBER, or is NaN. */
bool matrix_in_range(const rd_transform *matrix);

/* The box around a placed box. */
rd_box matrix_place_box(const rd_transform *matrix, rd_box box);

bool point_in_range(rd_vec3 point);
bool point_in_box(rd_vec3 point, rd_box box);
bool point_equals(rd_vec3 a, rd_vec3 b);

#endif
