/* The material files of an OBJ. */
#ifndef PROTOCOL_IMPORT_FORMATS_MTL_H
#define PROTOCOL_IMPORT_FORMATS_MTL_H

#include "protocol/import/reader/files.h"

/* The caller sets the first two fields. */
typedef struct mtl_library {
    reader *reader;
    const file *model;
    list entries;
    bool named, loaded; /* whether the model names a material file; whether one was found */
} mtl_library;

/* Reads what an `mtllib` statement names, or warns. */
void mtl_load(mtl_library *library, const char *names);

/* Returns a number, from 1, that stands for the name, which it takes over. What that means is known
 * only at the end of the model, since `usemtl` may come before `mtllib`. */
uint32_t mtl_use(mtl_library *library, char *name);

/* The result's material for one of those numbers; 0 for 0, and for a name that nothing defines. */
uint32_t mtl_material(mtl_library *library, uint32_t use);

#endif
