/* Types of JSON values. One description of a request drives its checking, the wording of its
 * errors, its query parameters and its JSON Schema. */
#ifndef PROTOCOL_SCHEMA_SCHEMA_H
#define PROTOCOL_SCHEMA_SCHEMA_H

#include "protocol/json/json.h"

typedef enum value_kind {
    KIND_NUMBER,
    KIND_INTEGER,
    KIND_BOOLEAN,
    KIND_KEYWORD,
    KIND_TEXT,
    KIND_LIST,
    KIND_PACKED, /* numbers, flat or in rows, whose values are left for their reader to check */
    KIND_RECORD,
    KIND_MAP,    /* an object whose keys are the caller's own */
    KIND_CHOICE, /* one of several types that differ in their kind of JSON value */
} value_kind;

typedef struct value_type value_type;

/* Lists of names are separated by spaces. */
typedef struct field {
    const char *name;
    const value_type *type;
    const char *help;
    const char *fallback; /* the default as JSON, where it is a constant */
    bool required;
    const char *only_for; /* the keywords of the record's first field that this one goes with */
    const char *needs, *excludes;
} field;

struct value_type {
    value_kind kind;
    const char *title;    /* its name in the schema, if it has one of its own */
    const char *expected; /* what it is, in words, where the rest does not say it well */
    const char *hint;     /* added to an error */
    double min, max;      /* of a number, or of the items of a list */
    bool above_min, below_max;
    bool max_is_limit;        /* to pass it is too much work, rather than a mistake */
    const char *const *words; /* the only values of a keyword or an integer; ends in NULL */
    const char *pattern;      /* of a text, for the schema; `accepts` is the same in code */
    bool (*accepts)(const char *text);
    const value_type *item; /* of a list or a map */
    bool may_be_wrapped;    /* a list that may come as the one row of a matrix */
    packed_type packed;
    const field *fields; /* ends in one with no name */
    bool takes_one_field;
    const field *extra_field; /* one more, for a record that shares its table with another */
    const value_type *const *choices; /* ends in NULL */
};

/* Set in the cJSON type of a node that a query parameter made. */
enum { FROM_QUERY = 1 << 12 };

/* Walks a record's fields: pass NULL for the first. Returns NULL after the last. */
const field *schema_next_field(const value_type *record, const field *previous);
const field *schema_find_field(const value_type *record, const char *name); /* in any letter case */

/* The type itself, or the one of its choices, that is of the kind. NULL if there is none. */
const value_type *schema_as_kind(const value_type *type, value_kind kind);

/* Walks a list of names, which may be NULL: copies out the next one, and moves past it. */
enum { SCHEMA_NAME_BYTES = 32 };
bool schema_next_name(const char **names, char name[SCHEMA_NAME_BYTES]);
bool schema_names_include(const char *names, const char *name); /* in any letter case */

/* Whether any record may have the key, to no effect. */
bool schema_ignores(const char *key);

/* Holds the node against the type, and leaves it in plain form: numbers and booleans that came as
 * strings are converted, null members are gone, a keyword's valueint is its place among the words,
 * and what is of KIND_PACKED is packed. */
bool schema_check(const json_document *document, cJSON *node, const value_type *type);

#endif
