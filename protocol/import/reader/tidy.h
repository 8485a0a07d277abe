/* Makes a mesh, as a file has it, fit for the renderer. */
#ifndef PROTOCOL_IMPORT_READER_TIDY_H
#define PROTOCOL_IMPORT_READER_TIDY_H

#include "protocol/import/reader/reader.h"

/* May rewrite the indices, polygon sizes and colours in place; other arrays, which meshes may
 * share, are replaced. Returns whether there is anything left to draw. */
bool tidy_mesh(reader *reader, rd_mesh_desc *mesh);

#endif
