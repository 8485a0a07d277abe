#include "protocol/schema/schema.h"

#include "protocol/schema/complaints.h"
#include "protocol/text/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_FIELDS = 64 };

static const char blanks[] = " \t\r\n";

static void change_type(cJSON *node, int type) {
    node->type = type | (node->type & FROM_QUERY);
}

/* Drops the space around a string. */
static void trim(cJSON *node) {
    char *text = node->valuestring + strspn(node->valuestring, blanks);
    size_t length = strlen(text);
    while (length > 0 && strchr(blanks, text[length - 1])) {
        length--;
    }
    text[length] = '\0';
    node->valuestring = text;
}

/* Turns "640" into 640. Returns whether the node is a number. */
static bool make_number(cJSON *node) {
    if (cJSON_IsString(node)) {
        trim(node);
        const char *end = strchr(node->valuestring, '\0');
        if (packed_parse_number(node->valuestring, end, &node->valuedouble) == end) {
            change_type(node, cJSON_Number);
        }
    }
    return cJSON_IsNumber(node);
}

static int find_word(const char *const *words, const char *text) {
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(words[i], text) == 0) {
            return i;
        }
    }
    return -1;
}

static bool complain_of_limit(const json_document *document, const cJSON *node, double amount,
                              const value_type *type) {
    return json_fail(
        document, node, PROBLEM_LIMIT_EXCEEDED, "%s %.15g%s, past the fixed limit of %.15g",
        cJSON_IsArray(node) ? "has" : "is", amount, cJSON_IsArray(node) ? " items" : "", type->max);
}

static bool check_number(const json_document *document, cJSON *node, const value_type *type) {
    if (!make_number(node)) {
        return complain_of_value(document, node, type);
    }
    double value = node->valuedouble;
    if (type->max_is_limit && value > type->max && isfinite(value)) {
        return complain_of_limit(document, node, value, type);
    }
    char text[NUMBER_TEXT_BYTES];
    bool valid = (type->above_min ? value > type->min : value >= type->min) &&
                 (type->below_max ? value < type->max : value <= type->max) &&
                 (type->kind == KIND_NUMBER || value == floor(value)) &&
                 (!type->words || find_word(type->words, number_format(value, text)) >= 0);
    return valid || complain_of_value(document, node, type);
}

static bool check_boolean(const json_document *document, cJSON *node, const value_type *type) {
    static const char *const words[] = {"false", "true", NULL};
    int truth = -1;
    if (make_number(node)) {
        truth = node->valuedouble == 0 ? 0 : node->valuedouble == 1 ? 1 : -1;
    } else if (cJSON_IsString(node)) {
        truth = find_word(words, node->valuestring);
    }
    if (truth >= 0) {
        change_type(node, truth ? cJSON_True : cJSON_False);
    }
    return cJSON_IsBool(node) || complain_of_value(document, node, type);
}

static bool check_text(const json_document *document, cJSON *node, const value_type *type) {
    bool valid = cJSON_IsString(node);
    if (valid && type->words) {
        trim(node);
        node->valueint = find_word(type->words, node->valuestring);
        valid = node->valueint >= 0;
    } else if (valid && type->accepts) {
        trim(node);
        valid = type->accepts(node->valuestring);
    }
    return valid || complain_of_value(document, node, type);
}

static bool is_query_text(const cJSON *node) {
    return cJSON_IsString(node) && (node->type & FROM_QUERY);
}

/* Turns a query's "1,2,3" into a list. */
static bool split_at_commas(const json_document *document, cJSON *node) {
    if (!is_query_text(node)) {
        return true;
    }
    change_type(node, cJSON_Array);
    for (char *rest = *node->valuestring ? node->valuestring : NULL; rest;) {
        cJSON *item = json_add(document, node, NULL, cJSON_String);
        if (!item) {
            return false;
        }
        item->valuestring = strsep(&rest, ",");
    }
    return true;
}

static bool check_list(const json_document *document, cJSON *node, const value_type *type) {
    if (!split_at_commas(document, node)) {
        return false;
    }
    if (!cJSON_IsArray(node)) {
        return complain_of_value(document, node, type);
    }
    if (type->may_be_wrapped && cJSON_IsArray(node->child) && !node->child->next) {
        node->child = node->child->child;
    }
    double count = cJSON_GetArraySize(node);
    if (type->max_is_limit && count > type->max) {
        return complain_of_limit(document, node, count, type);
    }
    if (count < type->min || count > type->max) {
        return complain_of_value(document, node, type);
    }
    size_t done = 0;
    for (cJSON *item = node->child; item; item = item->next) {
        if (!schema_check(document, item, type->item) ||
            (++done % 256 == 0 && !json_continue(document))) {
            return false;
        }
    }
    return true;
}

static bool pack_items(const json_document *document, cJSON *list, packed_array *array) {
    static const value_type number = {KIND_NUMBER, .expected = "a number"};
    for (cJSON *item = list->child; item; item = item->next) {
        if (!make_number(item)) {
            return complain_of_value(document, item, &number);
        }
        packed_store(array->type, array->values, array->count++, item->valuedouble);
        if (array->count % 16384 == 0 && !json_continue(document)) {
            return false;
        }
    }
    return true;
}

/* Packs an array that the fast path left as nodes: one with comments or quoted numbers. */
static bool check_packed(const json_document *document, cJSON *node, const value_type *type) {
    static const value_type row_type = {KIND_LIST, .expected = "a list of numbers, like the first"};
    if (!split_at_commas(document, node)) {
        return false;
    }
    if (!cJSON_IsArray(node)) {
        return cJSON_IsRaw(node) || complain_of_value(document, node, type);
    }
    bool nested = cJSON_IsArray(node->child);
    size_t count = 0, row_count = 0;
    for (const cJSON *item = node->child; item; item = item->next) {
        if (nested && !cJSON_IsArray(item)) {
            return complain_of_value(document, item, &row_type);
        }
        count += nested ? (size_t)cJSON_GetArraySize(item) : 1;
        row_count += nested;
    }
    packed_array *array = json_alloc(document, 1, sizeof *array);
    if (!array) {
        return false;
    }
    array->type = type->packed;
    if (!packed_allocate(document->job, array, count, row_count)) {
        return problem_from_job(document->problem, document->job);
    }
    array->count = 0;
    uint32_t *size = array->row_sizes;
    for (cJSON *row = nested ? node->child : NULL; row; row = row->next) {
        *size++ = (uint32_t)cJSON_GetArraySize(row);
        if (!pack_items(document, row, array)) {
            return false;
        }
    }
    if (!nested && !pack_items(document, node, array)) {
        return false;
    }
    change_type(node, cJSON_Raw);
    node->valuestring = (char *)array;
    node->child = NULL;
    return true;
}

static bool is_null(const cJSON *node) {
    return cJSON_IsNull(node) ||
           (is_query_text(node) && strcasecmp(node->valuestring, "null") == 0);
}

/* Of two fields that exclude each other, one from the query wins over one from the body. */
static bool check_exclusions(const json_document *document, cJSON *record, const value_type *type) {
    for (cJSON *member = record->child; member;) {
        const field *field = schema_find_field(type, member->string);
        cJSON *other = field->excludes ? record->child : NULL;
        while (other && !schema_names_include(field->excludes, other->string)) {
            other = other->next;
        }
        if (!other) {
            member = member->next;
        } else if ((member->type ^ other->type) & FROM_QUERY) {
            cJSON_DetachItemViaPointer(record, member->type & FROM_QUERY ? other : member);
            member = record->child;
        } else {
            return json_fail(document, member, PROBLEM_CONFLICTING_FIELDS,
                             "contradicts \"%s\"; give only one of them", other->string);
        }
    }
    return true;
}

/* Leaves only the members that are fields with a value. */
static bool check_keys(const json_document *document, cJSON *record, const value_type *type) {
    const field *seen[MOST_FIELDS];
    size_t seen_count = 0;
    for (cJSON *member = record->child, *next; member; member = next) {
        next = member->next;
        const field *field = schema_find_field(type, member->string);
        if (!field && !schema_ignores(member->string)) {
            return complain_of_unknown(document, member, type);
        }
        for (size_t i = 0; i < seen_count; i++) {
            if (seen[i] == field) {
                return json_fail(document, member, PROBLEM_INVALID_FIELD,
                                 "is a duplicate key; give \"%s\" once", field->name);
            }
        }
        if (field) {
            seen[seen_count++] = field;
        }
        if (!field || is_null(member)) {
            cJSON_DetachItemViaPointer(record, member);
        }
    }
    return true;
}

static bool check_presence(const json_document *document, const cJSON *record,
                           const value_type *type, const field *field) {
    const cJSON *member = cJSON_GetObjectItem(record, field->name);
    if (field->only_for) {
        const char *variant = cJSON_GetObjectItem(record, type->fields->name)->valuestring;
        if (!schema_names_include(field->only_for, variant)) {
            return !member || json_fail(document, member, PROBLEM_CONFLICTING_FIELDS,
                                        "does not go with \"%s\": \"%s\"; it is for: %s",
                                        type->fields->name, variant, field->only_for);
        }
    }
    if (!member) {
        return !field->required || complain_of_missing(document, record, field);
    }
    const char *needs = field->needs;
    for (char name[SCHEMA_NAME_BYTES]; schema_next_name(&needs, name);) {
        if (!cJSON_GetObjectItem(record, name)) {
            return json_fail(document, member, PROBLEM_CONFLICTING_FIELDS, "needs \"%s\" beside it",
                             name);
        }
    }
    return true;
}

static bool check_record(const json_document *document, cJSON *node, const value_type *type) {
    if (!cJSON_IsObject(node)) {
        return complain_of_value(document, node, type);
    }
    if (!check_keys(document, node, type) || !check_exclusions(document, node, type)) {
        return false;
    }
    if (type->takes_one_field && cJSON_GetArraySize(node) != 1) {
        return complain_of_value(document, node, type);
    }
    for (cJSON *member = node->child; member; member = member->next) {
        if (!schema_check(document, member, schema_find_field(type, member->string)->type)) {
            return false;
        }
    }
    for (const field *field = NULL; (field = schema_next_field(type, field));) {
        if ((field->required || field->only_for || field->needs) &&
            !check_presence(document, node, type, field)) {
            return false;
        }
    }
    return true;
}

/* Here "name" and "_old" are names like any other, unless they hold a remark. */
static bool check_map(const json_document *document, cJSON *node, const value_type *type) {
    if (!cJSON_IsObject(node)) {
        return complain_of_value(document, node, type);
    }
    size_t done = 0;
    for (cJSON *member = node->child, *next; member; member = next) {
        next = member->next;
        if (is_null(member) || (!cJSON_IsObject(member) && schema_ignores(member->string))) {
            cJSON_DetachItemViaPointer(node, member);
        } else if (!schema_check(document, member, type->item) ||
                   (++done % 256 == 0 && !json_continue(document))) {
            return false;
        }
    }
    return true;
}

static bool suits(const cJSON *node, value_kind kind) {
    bool is_list = cJSON_IsArray(node) || cJSON_IsRaw(node);
    switch (kind) {
    case KIND_LIST:
    case KIND_PACKED:
        return is_list || (is_query_text(node) && strchr(node->valuestring, ','));
    case KIND_RECORD:
        return cJSON_IsObject(node);
    default:
        return cJSON_IsString(node) || (kind == KIND_NUMBER && cJSON_IsNumber(node));
    }
}

/* A choice puts its list first, so that a query's commas are seen before its text is. */
static bool check_choice(const json_document *document, cJSON *node, const value_type *type) {
    for (const value_type *const *choice = type->choices; *choice; choice++) {
        if (suits(node, (*choice)->kind)) {
            return schema_check(document, node, *choice);
        }
    }
    return complain_of_value(document, node, type);
}

bool schema_check(const json_document *document, cJSON *node, const value_type *type) {
    static bool (*const checks[])(const json_document *, cJSON *, const value_type *) = {
        [KIND_NUMBER] = check_number, [KIND_INTEGER] = check_number, [KIND_BOOLEAN] = check_boolean,
        [KIND_KEYWORD] = check_text,  [KIND_TEXT] = check_text,      [KIND_LIST] = check_list,
        [KIND_PACKED] = check_packed, [KIND_RECORD] = check_record,  [KIND_MAP] = check_map,
        [KIND_CHOICE] = check_choice,
    };
    return checks[type->kind](document, node, type);
}
