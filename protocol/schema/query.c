#include "protocol/schema/query.h"

#include "protocol/schema/complaints.h"

#include <stdlib.h>
#include <string.h>

/* Marks a node that a parameter gave its value, as against one that a path only passed through. */
enum { SET_BY_QUERY = FROM_QUERY << 1 };

typedef struct cursor {
    cJSON *node;
    const value_type *type;
} cursor;

static bool step_into_list(const json_document *document, cursor *cursor, const char *step) {
    size_t digits = strspn(step, "0123456789");
    int count = cJSON_GetArraySize(cursor->node);
    long index = digits > 0 && digits < 10 && !step[digits] ? strtol(step, NULL, 10) : -1;
    if (index < 0 || index > count) {
        return json_fail(document, cursor->node, PROBLEM_INVALID_FIELD,
                         "is a list, so the query must follow it with a number from 0 to %d, not "
                         "\"%.40s\"",
                         count, step);
    }
    cursor->type = cursor->type->item;
    cursor->node = index < count ? cJSON_GetArrayItem(cursor->node, (int)index)
                                 : json_add(document, cursor->node, NULL, cJSON_NULL);
    return cursor->node != NULL;
}

static bool step_into_object(const json_document *document, cursor *cursor, const char *step) {
    bool is_map = cursor->type->kind == KIND_MAP;
    cJSON *member = is_map ? cJSON_GetObjectItemCaseSensitive(cursor->node, step)
                           : cJSON_GetObjectItem(cursor->node, step);
    member = member ? member : json_add(document, cursor->node, step, cJSON_NULL);
    if (!member) {
        return false;
    }
    const field *field = is_map ? NULL : schema_find_field(cursor->type, step);
    if (!is_map && !field && !schema_ignores(step)) {
        return complain_of_unknown(document, member, cursor->type);
    }
    *cursor = (struct cursor){member, is_map ? cursor->type->item : field ? field->type : NULL};
    return true;
}

/* Moves to the named child, making what is missing on the way. An ignored key leaves no type. */
static bool step_into(const json_document *document, cursor *cursor, const char *step) {
    const value_type *list = schema_as_kind(cursor->type, KIND_LIST);
    const value_type *object = schema_as_kind(cursor->type, KIND_RECORD);
    object = object ? object : schema_as_kind(cursor->type, KIND_MAP);
    bool into_list = list && (!object || (*step >= '0' && *step <= '9'));
    cJSON *node = cursor->node;
    int wanted = into_list ? cJSON_Array : cJSON_Object;
    if (!list && !object) {
        return json_fail(document, node, PROBLEM_UNKNOWN_FIELD,
                         "has no fields, so the query cannot set \"%.40s\" in it", step);
    }
    if (cJSON_IsNull(node)) {
        node->type = wanted | FROM_QUERY;
    } else if ((node->type & 0xff) != wanted) {
        return json_fail(document, node, PROBLEM_CONFLICTING_FIELDS,
                         "is not %s here, so the query cannot set \"%.40s\" in it; set it whole",
                         into_list ? "a list" : "an object", step);
    }
    cursor->type = into_list ? list : object;
    return into_list ? step_into_list(document, cursor, step)
                     : step_into_object(document, cursor, step);
}

static bool set_value(const json_document *document, cJSON *node, const char *text) {
    if (node->type & SET_BY_QUERY) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "is in the query twice; give it once, with commas in a list");
    }
    cJSON value = {.type = cJSON_String};
    if (*text == '[' || *text == '{') {
        const cJSON *parsed = json_parse(document, (bytes){(const uint8_t *)text, strlen(text)});
        if (!parsed) {
            return json_blame(document, node);
        }
        value = *parsed;
    } else {
        value.valuestring = json_copy_text(document, text, strlen(text));
        if (!value.valuestring) {
            return false;
        }
    }
    node->type = value.type | FROM_QUERY | SET_BY_QUERY;
    node->child = value.child;
    node->valuestring = value.valuestring;
    return true;
}

bool query_apply(const json_document *document, const value_type *type, parameter parameter) {
    char *path = json_copy_text(document, parameter.name, strlen(parameter.name));
    if (!path) {
        return false;
    }
    cursor cursor = {document->root, type};
    for (unsigned depth = 0; path && cursor.type; depth++) {
        if (depth == JSON_MAX_DEPTH) {
            return problem_set(
                document->problem, PROBLEM_LIMIT_EXCEEDED,
                "a query parameter is nested deeper than the fixed limit of %d levels",
                JSON_MAX_DEPTH);
        }
        if (!step_into(document, &cursor, strsep(&path, "."))) {
            return false;
        }
    }
    return !cursor.type || set_value(document, cursor.node, parameter.value ? parameter.value : "");
}
