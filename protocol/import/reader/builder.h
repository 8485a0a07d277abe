/* Meshes from formats in which a corner picks its position, UV, normal and colour separately. */
#ifndef PROTOCOL_IMPORT_READER_BUILDER_H
#define PROTOCOL_IMPORT_READER_BUILDER_H

#include "protocol/import/reader/result.h"

/* Places in the builder's arrays, counted from 1; 0 is none. */
typedef struct corner {
    uint32_t position, uv, normal, color;
} corner;

/* The caller sets `reader` and fills the four arrays, at any time before the end. */
typedef struct builder {
    reader *reader;
    list positions;          /* three doubles each */
    list uvs;                /* two floats each */
    list normals, colors;    /* three floats each */
    bool colors_as_material; /* a coloured mesh gets a material, which holds a lone colour */

    list latest; /* for each position, the last vertex that was made from it */
    list vertices, indices, sizes, runs;
} builder;

static inline void builder_add_floats(builder *builder, list *array, const double *values,
                                      size_t count) {
    float *floats = list_add(builder->reader, array, 1, count * sizeof *floats);
    for (size_t i = 0; i < count; i++) {
        floats[i] = (float)values[i];
    }
}

/* Adds a polygon, a line strip or some points; a polygon of fewer than three corners is ignored.
 * Neighbours that are alike share a mesh, so triangles keep the order of the file. */
void builder_add(builder *builder, rd_primitive primitive, uint32_t material, const corner *corners,
                 size_t count);

/* Returns the meshes, as a list of pieces. All goes but the UVs, normals and colours. */
list builder_finish(builder *builder);

/* Finishes, and places each mesh once, where it is. If nothing was added, the positions are shown
 * as points, each with the normal and the colour in the same place, if all have one. */
void builder_place(builder *builder);

#endif
