/* The first pass over JSON as people save it. It finds every mistake of syntax, at its true place,
 * and writes an outline in strict JSON for cJSON. What cJSON would read slowly or wrongly (numbers,
 * long strings, a mesh's arrays) is read here, and stands in the outline as a 0. */
#ifndef PROTOCOL_JSON_OUTLINE_H
#define PROTOCOL_JSON_OUTLINE_H

#include "protocol/growable.h"
#include "protocol/json/json.h"

/* What one of the outline's zeros stands for. */
typedef struct json_leaf {
    int type; /* cJSON_Number, cJSON_String, or cJSON_Raw for a packed_array */
    union {
        double number;
        void *pointer;
    };
} json_leaf;

typedef struct json_outline {
    growable text;   /* ends in a NUL */
    growable leaves; /* of json_leaf, in the order of the text */
} json_outline;

bool json_make_outline(const json_document *document, bytes utf8, json_outline *outline);

#endif
