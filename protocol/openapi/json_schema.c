/* The schema describes the plain form of a request. What is only forgiven, such as "640" for 640 or
 * a key in capitals, is left for an editor to point out. */
#include "protocol/openapi/json_schema.h"

#include "protocol/json/writer.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static void write_reference(growable *out, const char *title) {
    char reference[64];
    snprintf(reference, sizeof reference, "#/components/schemas/%s", title);
    json_write_string(out, "$ref", reference);
}

static void write_member(schema_writer *writer, const char *key, const value_type *type) {
    json_open(writer->out, key, '{');
    json_schema_write(writer, type);
    json_close(writer->out, '}');
}

static void write_names(growable *out, const char *key, const char *names) {
    json_open(out, key, '[');
    for (char name[SCHEMA_NAME_BYTES]; schema_next_name(&names, name);) {
        json_write_string(out, NULL, name);
    }
    json_close(out, ']');
}

/* Writes {"required": [name]}. */
static void write_presence(growable *out, const char *key, const char *name) {
    json_open(out, key, '{');
    write_names(out, "required", name);
    json_close(out, '}');
}

/* Writes {"properties": {name: false, ...}}. */
static void write_absence(growable *out, const char *key, const char *names) {
    json_open(out, key, '{');
    json_open(out, "properties", '{');
    for (char name[SCHEMA_NAME_BYTES]; schema_next_name(&names, name);) {
        json_write_raw(out, name, "false");
    }
    json_close(out, '}');
    json_close(out, '}');
}

static void write_variant_rule(growable *out, const value_type *record, const field *field) {
    json_open(out, "if", '{');
    json_open(out, "properties", '{');
    json_open(out, record->fields->name, '{');
    write_names(out, "enum", field->only_for);
    json_close(out, '}');
    json_close(out, '}');
    json_close(out, '}');
    if (field->required) {
        write_presence(out, "then", field->name);
    }
    write_absence(out, "else", field->name);
}

/* What a field asks of the fields beside it. */
static void write_rules(growable *out, const value_type *record, const field *field) {
    json_open(out, NULL, '{');
    if (field->only_for) {
        write_variant_rule(out, record, field);
    }
    if (field->needs) {
        json_open(out, "dependentRequired", '{');
        write_names(out, field->name, field->needs);
        json_close(out, '}');
    }
    if (field->excludes) {
        json_open(out, "dependentSchemas", '{');
        write_absence(out, field->name, field->excludes);
        json_close(out, '}');
    }
    json_close(out, '}');
}

static bool has_rules(const field *field) {
    return field->only_for || field->needs || field->excludes;
}

static void write_record(schema_writer *writer, const value_type *record) {
    growable *out = writer->out;
    bool any_rules = false;
    json_open(out, "properties", '{');
    for (const field *field = NULL; (field = schema_next_field(record, field));) {
        json_open(out, field->name, '{');
        json_write_string(out, "description", field->help);
        json_schema_write(writer, field->type);
        if (field->fallback) {
            json_write_raw(out, "default", field->fallback);
        }
        json_close(out, '}');
        any_rules |= has_rules(field);
    }
    json_close(out, '}');
    json_write_raw(out, "patternProperties", "{\"^(_|(name|comment|[$]schema)$)\":true}");
    json_write_raw(out, "additionalProperties", "false");
    json_open(out, "required", '[');
    for (const field *field = NULL; (field = schema_next_field(record, field));) {
        if (field->required && !field->only_for) {
            json_write_string(out, NULL, field->name);
        }
    }
    json_close(out, ']');
    if (!any_rules && !record->takes_one_field) {
        return;
    }
    json_open(out, record->takes_one_field ? "oneOf" : "allOf", '[');
    for (const field *field = NULL; (field = schema_next_field(record, field));) {
        if (record->takes_one_field) {
            write_presence(out, NULL, field->name);
        } else if (has_rules(field)) {
            write_rules(out, record, field);
        }
    }
    json_close(out, ']');
}

static void write_words(growable *out, const value_type *type) {
    json_open(out, "enum", '[');
    for (const char *const *word = type->words; *word; word++) {
        (type->kind == KIND_INTEGER ? json_write_raw : json_write_string)(out, NULL, *word);
    }
    json_close(out, ']');
}

static void write_list(schema_writer *writer, const value_type *type) {
    write_member(writer, "items", type->item);
    if (type->min > 0) {
        json_write_number(writer->out, "minItems", type->min);
    }
    if (isfinite(type->max)) {
        json_write_number(writer->out, "maxItems", type->max);
    }
}

static void write_keywords(schema_writer *writer, const value_type *type) {
    static const char *const json_types[] = {
        [KIND_NUMBER] = "number",  [KIND_INTEGER] = "integer", [KIND_BOOLEAN] = "boolean",
        [KIND_KEYWORD] = "string", [KIND_TEXT] = "string",     [KIND_LIST] = "array",
        [KIND_PACKED] = "array",   [KIND_RECORD] = "object",   [KIND_MAP] = "object",
        [KIND_CHOICE] = NULL,
    };
    growable *out = writer->out;
    if (json_types[type->kind]) {
        json_write_string(out, "type", json_types[type->kind]);
    }
    if (type->words) {
        write_words(out, type);
    } else if (type->pattern) {
        json_write_string(out, "pattern", type->pattern);
    } else if (type->kind == KIND_NUMBER || type->kind == KIND_INTEGER) {
        json_write_number(out, type->above_min ? "exclusiveMinimum" : "minimum", type->min);
        json_write_number(out, type->below_max ? "exclusiveMaximum" : "maximum", type->max);
    } else if (type->kind == KIND_LIST) {
        write_list(writer, type);
    } else if (type->kind == KIND_PACKED) {
        json_write_raw(out, "minItems", "1");
        json_write_raw(out, "anyOf",
                       "[{\"items\":{\"type\":\"number\"}},"
                       "{\"items\":{\"type\":\"array\",\"items\":{\"type\":\"number\"}}}]");
    } else if (type->kind == KIND_RECORD) {
        write_record(writer, type);
    } else if (type->kind == KIND_MAP) {
        write_member(writer, "additionalProperties", type->item);
    } else if (type->kind == KIND_CHOICE) {
        json_open(out, "anyOf", '[');
        for (const value_type *const *choice = type->choices; *choice; choice++) {
            write_member(writer, NULL, *choice);
        }
        json_close(out, ']');
    }
}

void json_schema_write(schema_writer *writer, const value_type *type) {
    if (!type->title) {
        write_keywords(writer, type);
        return;
    }
    write_reference(writer->out, type->title);
    for (size_t i = 0; i < writer->titled_count; i++) {
        if (strcmp(writer->titled[i]->title, type->title) == 0) {
            return;
        }
    }
    assert(writer->titled_count < MOST_TITLED_TYPES);
    writer->titled[writer->titled_count++] = type;
}

void json_schema_write_titled(schema_writer *writer) {
    for (size_t i = 0; i < writer->titled_count; i++) { /* which grows on the way */
        json_open(writer->out, writer->titled[i]->title, '{');
        write_keywords(writer, writer->titled[i]);
        json_close(writer->out, '}');
    }
}
