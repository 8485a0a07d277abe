/* The triangles of a Draco mesh that has too many vertices for 16-bit indices.
 *
 * Assimp 5.2 decodes 32-bit Draco indices and then loses them. Draco has no C interface, so this
 * calls a few of its C++ functions by their linker names. It assumes nothing of their objects but
 * that a mesh holds its faces in a std::vector, and fails cleanly where that does not hold. */
#ifndef PROTOCOL_IMPORT_FORMATS_ASSIMP_DRACO_FACES_H
#define PROTOCOL_IMPORT_FORMATS_ASSIMP_DRACO_FACES_H

#include "protocol/import/reader/reader.h"

/* Returns a list of `index_count` indices. Call it after assimp_import has read the same data. */
list draco_faces(reader *reader, bytes data, size_t index_count);

#endif
