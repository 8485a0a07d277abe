/* Values from a tree that has passed schema_check. Any record or node may be NULL. */
#ifndef PROTOCOL_SCHEMA_VALUES_H
#define PROTOCOL_SCHEMA_VALUES_H

#include "protocol/json/json.h"

static inline const cJSON *member_of(const cJSON *record, const char *name) {
    return cJSON_GetObjectItem(record, name);
}

static inline const cJSON *first_of(const cJSON *list) {
    return list ? list->child : NULL;
}

double number_in(const cJSON *record, const char *name, double absent);
int keyword_in(const cJSON *record, const char *name); /* the first word, if absent */
bool flag_in(const cJSON *record, const char *name, bool absent);
rd_vec3 vector_in(const cJSON *record, const char *name, rd_vec3 absent); /* a number: all three */

/* Fills as many numbers as the list has. */
void numbers_of(const cJSON *list, double *numbers);

/* Reads three or four rows of up to four numbers. A fourth row must be 0, 0, 0, 1. */
bool transform_of(const json_document *document, const cJSON *rows, rd_transform *transform);

#endif
