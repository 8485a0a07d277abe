/* The material files of an OBJ. */
#ifndef PROTOCOL_IMPORT_FORMATS_MTL_H
#define PROTOCOL_IMPORT_FORMATS_MTL_H

#include "protocol/import/child/files.h"

/* The caller sets the first two fields. */
typedef struct mtl_library {
    reader *reader;
    const file *model;
    list entries;
    bool named, loaded; /* whether the model names a material file; whether one was found */
} mtl_library;

/* Reads what an `mtllib` statement names, or warns. */
void mtl_load(mtl_library *library, const char *names);

/* Returns the reference of the result's material with that name, which it frees. The material is
 * filled in by mtl_finish, since `usemtl` may come before `mtllib`. */
uint32_t mtl_use(mtl_library *library, char *name);
void mtl_finish(mtl_library *library);

#endif
