/* Assimp, loaded at run time and only by the nursery: the daemon itself never maps it. */
#ifndef PROTOCOL_IMPORT_FORMATS_ASSIMP_LIBRARY_H
#define PROTOCOL_IMPORT_FORMATS_ASSIMP_LIBRARY_H

#include "protocol/import/reader/reader.h"

#include <assimp/cimport.h>
#include <assimp/scene.h>

typedef struct assimp_functions {
    __typeof__(aiImportFileExWithProperties) *import;
    __typeof__(aiReleaseImport) *release;
    __typeof__(aiGetErrorString) *error;
    __typeof__(aiCreatePropertyStore) *create_properties;
    __typeof__(aiReleasePropertyStore) *release_properties;
    __typeof__(aiSetImportPropertyInteger) *set_property;
    __typeof__(aiGetMaterialFloatArray) *material_floats;
    __typeof__(aiGetMaterialTexture) *material_texture;
} assimp_functions;

/* Must come before the process is confined. Does nothing the second time. */
void assimp_load(void);

/* Fails, asking for a worker that has Assimp, if this one does not. */
const assimp_functions *assimp_require(reader *reader);

/* Looks a function up in Assimp and the libraries that it uses, once it is loaded. */
bool assimp_find(const char *name, void *function_pointer);

/* Reads `content` as a file with that extension; Assimp can open nothing else. Never NULL. */
const struct aiScene *assimp_import(reader *reader, bytes content, const char *extension);

#endif
