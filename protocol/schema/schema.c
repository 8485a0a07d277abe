#include "protocol/schema/schema.h"

#include <strings.h>

const field *schema_next_field(const value_type *record, const field *previous) {
    if (previous && previous == record->extra_field) {
        return NULL;
    }
    const field *next = previous ? previous + 1 : record->fields;
    return next->name ? next : record->extra_field;
}

const field *schema_find_field(const value_type *record, const char *name) {
    const field *field = schema_next_field(record, NULL);
    while (field && ((*name | 0x20) != *field->name || strcasecmp(field->name, name) != 0)) {
        field = schema_next_field(record, field);
    }
    return field;
}

const value_type *schema_as_kind(const value_type *type, value_kind kind) {
    for (const value_type *const *choice = type->choices; choice && *choice; choice++) {
        if ((*choice)->kind == kind) {
            return *choice;
        }
    }
    return type->kind == kind ? type : NULL;
}

bool schema_next_name(const char **names, char name[SCHEMA_NAME_BYTES]) {
    if (!*names || !**names) {
        return false;
    }
    size_t length = 0;
    for (; **names && **names != ' ' && length + 1 < SCHEMA_NAME_BYTES; ++*names) {
        name[length++] = **names;
    }
    name[length] = '\0';
    *names += **names == ' ';
    return true;
}

bool schema_names_include(const char *names, const char *name) {
    for (char next[SCHEMA_NAME_BYTES]; schema_next_name(&names, next);) {
        if (strcasecmp(next, name) == 0) {
            return true;
        }
    }
    return false;
}

bool schema_ignores(const char *key) {
    return key[0] == '_' || schema_names_include("name comment $schema", key);
}
