/* What a reader has found. References count from 1, and 0 is none. */
#ifndef PROTOCOL_IMPORT_READER_RESULT_H
#define PROTOCOL_IMPORT_READER_RESULT_H

#include "protocol/import/reader/reader.h"

/* The pixels must last until the result is written. */
uint32_t result_add_texture(reader *reader, rd_texture_desc texture);
rd_texture_desc result_texture(const reader *reader, uint32_t texture);

uint32_t result_add_material(reader *reader, const wire_material *material);

/* Good until the next material is added.  */
const wire_material *result_material(const reader *reader, uint32_t material);

/* The arrays must be writable and last until the result is written. What is not finite is dropped
 * with a warning, colours are clamped, and unused vertices go. Returns 0 if nothing is left. */
uint32_t result_add_mesh(reader *reader, rd_mesh_desc mesh);

/* Places a mesh, unless it is 0. A NULL transform leaves it where it is. */
void result_add_part(reader *reader, uint32_t mesh, uint32_t material,
                     const rd_transform *transform);

typedef struct piece {
    uint32_t mesh, material;
} piece;

/* Places each of a list of pieces. */
void result_add_parts(reader *reader, const list *pieces, const rd_transform *transform);

/* Call on entering each node of a hierarchy: it fails for a cycle and for an endless tree. */
void result_visit_node(reader *reader, unsigned depth);

/* Hands the result over in pieces, laid out as wire.h says. */
typedef void result_sink(void *context, const void *data, size_t size);
void result_write(const reader *reader, result_sink *sink, void *context);

#endif
