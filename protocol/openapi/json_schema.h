/* Types of requests, written as JSON Schema 2020-12. */
#ifndef PROTOCOL_OPENAPI_JSON_SCHEMA_H
#define PROTOCOL_OPENAPI_JSON_SCHEMA_H

#include "protocol/growable.h"
#include "protocol/schema/schema.h"

enum { MOST_TITLED_TYPES = 48 };

typedef struct schema_writer {
    growable *out;
    const value_type *titled[MOST_TITLED_TYPES]; /* those referred to so far */
    size_t titled_count;
} schema_writer;

/* Writes the type's keywords into the open object, or a reference if it has a title. */
void json_schema_write(schema_writer *writer, const value_type *type);

/* Writes each type that has been referred to as a member of the open object, components/schemas. */
void json_schema_write_titled(schema_writer *writer);

#endif
