/* The readers, one for each format. Each adds what it finds to the reader's result, or fails.
 *
 * Assimp reads Collada, FBX and Draco. The other formats have readers of our own, each of which
 * says what Assimp gets wrong there. */
#ifndef PROTOCOL_IMPORT_FORMATS_FORMATS_H
#define PROTOCOL_IMPORT_FORMATS_FORMATS_H

#include "protocol/import/reader/files.h"
#include "protocol/import/reader/result.h"

/* Reads the first of the reader's files, as its request says. */
void read_request(reader *reader);

void read_stl(reader *reader, file *source);
void read_obj(reader *reader, file *source);
void read_ply(reader *reader, file *source);
void read_off(reader *reader, file *source);
void read_gltf(reader *reader, file *source);
void read_collada(reader *reader, file *source);
void read_fbx(reader *reader, file *source);

/* The archive's members are among the reader's files. `source` is the root part. */
void read_3mf(reader *reader, file *source);

/* The root part of the 3MF package whose members are among the reader's files, or NULL. */
file *find_3mf_root(reader *reader);

#endif
