#include "protocol/schema/complaints.h"

#include "protocol/matrix.h"
#include "protocol/text/number.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { ECHO_BYTES = 40 };

typedef struct sentence {
    char text[PROBLEM_TEXT_BYTES];
} sentence;

__attribute__((format(printf, 2, 3))) static void say(sentence *sentence, const char *format, ...) {
    size_t length = strlen(sentence->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence->text + length, sizeof sentence->text - length, format, arguments);
    va_end(arguments);
}

/* The fewest letters to add, drop, change or swap, with letter case set aside. */
static size_t edit_distance(const char *a, const char *b) {
    size_t a_length = strnlen(a, ECHO_BYTES), b_length = strnlen(b, ECHO_BYTES);
    uint8_t costs[ECHO_BYTES + 1][ECHO_BYTES + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i && j) {
                bool differ = tolower((uint8_t)a[i - 1]) != tolower((uint8_t)b[j - 1]);
                bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
                size_t ways[] = {costs[i - 1][j - 1] + (size_t)differ, costs[i - 1][j] + 1U,
                                 costs[i][j - 1] + 1U, swapped ? costs[i - 2][j - 2] + 1U : best};
                for (size_t way = 0; way < 4; way++) {
                    best = ways[way] < best ? ways[way] : best;
                }
            }
            costs[i][j] = (uint8_t)best;
        }
    }
    return costs[a_length][b_length];
}

/* Other programs' names for our fields and keywords, where spelling alone would mislead. */
static bool is_other_name(const char *given, const char *word) {
    static const char *const names[][2] = {
        {"alpha", "opacity"},    {"color", "diffuse"},
        {"color", "material"},   {"cube", "box"},
        {"eye", "position"},     {"faces", "polygons"},
        {"focal", "intrinsics"}, {"geometry", "mesh"},
        {"K", "intrinsics"},     {"location", "translate"},
        {"look_at", "target"},   {"lookat", "target"},
        {"mask", "id"},          {"position", "translate"},
        {"radius", "scale"},     {"rgb", "color"},
        {"size", "scale"},       {"sun", "directional"},
        {"transform", "matrix"}, {"triangles", "indices"},
        {"type", "shape"},       {"vertices", "positions"},
    };
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (strcasecmp(names[i][0], given) == 0 && strcmp(names[i][1], word) == 0) {
            return true;
        }
    }
    return false;
}

typedef struct nearest {
    const char *given, *word;
    size_t distance;
} nearest;

static void consider(nearest *nearest, const char *word) {
    size_t distance = is_other_name(nearest->given, word) ? 1 : edit_distance(nearest->given, word);
    if (distance > 2 && strlen(word) > 2 && strlen(nearest->given) > 2 &&
        (strcasestr(nearest->given, word) || strcasestr(word, nearest->given))) {
        distance = 2; /* "vertex_normals" means "normals" */
    }
    if (!nearest->word || distance < nearest->distance) {
        nearest->word = word;
        nearest->distance = distance;
    }
}

static void say_range(sentence *sentence, const value_type *type, bool in_full) {
    bool has_min = in_full || type->min > -LARGEST_NUMBER;
    bool has_max = in_full || type->max < LARGEST_NUMBER;
    char min[NUMBER_TEXT_BYTES], max[NUMBER_TEXT_BYTES];
    number_format(type->min, min);
    number_format(type->max, max);
    if (has_min) {
        say(sentence, " %s %s", type->above_min ? "above" : "from", min);
    }
    if (has_max) {
        say(sentence, " %s %s",
            type->below_max   ? "and below"
            : type->above_min ? "up to"
                              : "to",
            max);
    }
}

static void say_type(sentence *sentence, const value_type *type, bool with_full_range) {
    if (type->expected) {
        say(sentence, "%s", type->expected);
    } else if (type->words) {
        for (const char *const *word = type->words; *word; word++) {
            say(sentence, "%s%s", word == type->words ? "" : word[1] ? ", " : " or ", *word);
        }
    } else if (type->kind == KIND_NUMBER || type->kind == KIND_INTEGER) {
        say(sentence, type->kind == KIND_NUMBER ? "a number" : "a whole number");
        say_range(sentence, type, with_full_range);
    } else if (type->kind == KIND_CHOICE) {
        for (const value_type *const *choice = type->choices; *choice; choice++) {
            say(sentence, "%s", choice == type->choices ? "" : ", or ");
            say_type(sentence, *choice, false);
        }
    } else if (type->kind == KIND_RECORD) {
        say(sentence, "an object with fields such as \"%s\"", type->fields->name);
    } else {
        say(sentence, type->kind == KIND_MAP ? "an object of names" : "a list");
    }
}

static void say_value(sentence *sentence, const cJSON *node) {
    char number[NUMBER_TEXT_BYTES];
    if (cJSON_IsString(node)) {
        bool cut = strnlen(node->valuestring, ECHO_BYTES + 1) > ECHO_BYTES;
        say(sentence, "\"%.*s%s\"", ECHO_BYTES, node->valuestring, cut ? "..." : "");
    } else if (cJSON_IsNumber(node)) {
        double value = node->valuedouble;
        say(sentence, "%s",
            isnan(value)   ? "NaN"
            : isinf(value) ? "infinity"
                           : number_format(value, number));
    } else if (cJSON_IsArray(node)) {
        say(sentence, "a list of %d", cJSON_GetArraySize(node));
    } else if (cJSON_IsObject(node)) {
        say(sentence, node->child ? "this object" : "an empty object");
    } else if (cJSON_IsBool(node)) {
        say(sentence, cJSON_IsTrue(node) ? "true" : "false");
    } else {
        say(sentence, cJSON_IsNull(node) ? "null" : "a list of numbers");
    }
}

bool complain_of_value(const json_document *document, const cJSON *node, const value_type *type) {
    sentence sentence = {"must be "};
    say_type(&sentence, type, fabs(node->valuedouble) > LARGEST_NUMBER);
    say(&sentence, ", not ");
    say_value(&sentence, node);
    if (type->kind == KIND_KEYWORD && cJSON_IsString(node)) {
        nearest nearest = {.given = node->valuestring};
        for (const char *const *word = type->words; *word; word++) {
            consider(&nearest, *word);
        }
        if (nearest.distance <= 2) {
            say(&sentence, "; did you mean \"%s\"?", nearest.word);
        }
    } else if (type->hint) {
        say(&sentence, "; %s", type->hint);
    }
    return json_fail(document, node, PROBLEM_INVALID_FIELD, "%s", sentence.text);
}

bool complain_of_missing(const json_document *document, const cJSON *record, const field *field) {
    sentence sentence = {""};
    say_type(&sentence, field->type, false);
    return json_fail_below(document, record, field->name, PROBLEM_INVALID_FIELD,
                           "is missing; it must be %s", sentence.text);
}

bool complain_of_unknown(const json_document *document, const cJSON *member,
                         const value_type *record) {
    nearest nearest = {.given = member->string};
    sentence all = {" The fields here are"};
    for (const field *field = NULL; (field = schema_next_field(record, field));) {
        consider(&nearest, field->name);
        say(&all, "%s %s", field == record->fields ? "" : ",", field->name);
    }
    if (nearest.distance > 1 && 2 * nearest.distance >= strlen(member->string)) {
        return json_fail(document, member, PROBLEM_UNKNOWN_FIELD,
                         "is not a known field; the nearest is \"%s\".%s", nearest.word, all.text);
    }
    return json_fail(document, member, PROBLEM_UNKNOWN_FIELD,
                     "is not a known field; did you mean \"%s\"?%s", nearest.word,
                     nearest.distance > 1 ? all.text : "");
}

bool complain_of_name(const json_document *document, const cJSON *node, const cJSON *map,
                      const char *map_name) {
    nearest nearest = {.given = node->valuestring};
    const cJSON *entry = map ? map->child : NULL;
    for (int tried = 0; entry && tried < 10000; entry = entry->next, tried++) {
        consider(&nearest, entry->string);
    }
    sentence sentence = {"names "};
    say_value(&sentence, node);
    say(&sentence, ", which is not in \"%s\"; ", map_name);
    if (nearest.word) {
        say(&sentence, "did you mean \"%.*s\"?", ECHO_BYTES, nearest.word);
    } else {
        say(&sentence, "define it there, or give its fields here");
    }
    return json_fail(document, node, PROBLEM_INVALID_FIELD, "%s", sentence.text);
}
