#include "protocol/schema/values.h"

#include <math.h>

double number_in(const cJSON *record, const char *name, double absent) {
    const cJSON *node = member_of(record, name);
    return node ? node->valuedouble : absent;
}

int keyword_in(const cJSON *record, const char *name) {
    const cJSON *node = member_of(record, name);
    return node ? node->valueint : 0;
}

bool flag_in(const cJSON *record, const char *name, bool absent) {
    const cJSON *node = member_of(record, name);
    return node ? cJSON_IsTrue(node) : absent;
}

rd_vec3 vector_in(const cJSON *record, const char *name, rd_vec3 absent) {
    const cJSON *node = member_of(record, name);
    if (!node) {
        return absent;
    }
    double numbers[3] = {node->valuedouble, node->valuedouble, node->valuedouble};
    numbers_of(node, numbers);
    return (rd_vec3){numbers[0], numbers[1], numbers[2]};
}

void numbers_of(const cJSON *list, double *numbers) {
    for (const cJSON *item = first_of(list); item; item = item->next) {
        *numbers++ = item->valuedouble;
    }
}

bool transform_of(const json_document *document, const cJSON *rows, rd_transform *transform) {
    const cJSON *row = rows->child;
    *transform = (rd_transform){0};
    for (int i = 0; i < 3; i++, row = row->next) {
        numbers_of(row, transform->m[i]);
    }
    double last[4] = {0, 0, 0, 1};
    numbers_of(row, last);
    if (fabs(last[0]) + fabs(last[1]) + fabs(last[2]) + fabs(last[3] - 1) > 1e-6) {
        return json_fail(document, row, PROBLEM_INVALID_FIELD,
                         "must be [0, 0, 0, 1]: the matrix acts on column vectors, so its "
                         "translation is the last column. If it is in this row, transpose it");
    }
    return true;
}
