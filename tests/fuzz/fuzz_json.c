/* Packing arrays must change nothing: neither what is refused, nor where, nor any number. */
#include "protocol/json/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static packed_type always_doubles(const char *key, size_t length) {
    (void)key, (void)length;
    return PACKED_DOUBLES;
}

static void require(bool holds) {
    if (!holds) {
        abort();
    }
}

static size_t compare_numbers(const packed_array *array, size_t at, const cJSON *list) {
    for (const cJSON *item = list->child; item; item = item->next, at++) {
        require(at < array->count && cJSON_IsNumber(item));
        double value = ((const double *)array->values)[at];
        require(value == item->valuedouble || (isnan(value) && isnan(item->valuedouble)));
    }
    return at;
}

static void compare(const cJSON *packed, const cJSON *plain) {
    for (; packed && plain; packed = packed->next, plain = plain->next) {
        if (!cJSON_IsRaw(packed)) {
            require(packed->type == plain->type);
            compare(packed->child, plain->child);
            continue;
        }
        const packed_array *array = json_packed(packed);
        size_t at = array->row_sizes ? 0 : compare_numbers(array, 0, plain), rows = 0;
        for (const cJSON *row = plain->child; array->row_sizes && row; row = row->next) {
            require(rows < array->row_count &&
                    array->row_sizes[rows++] == (uint32_t)cJSON_GetArraySize(row));
            at = compare_numbers(array, at, row);
        }
        require(at == array->count && rows == array->row_count);
    }
    require(!packed && !plain);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    json_init();
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    rd_job *job = rd_job_create(&(rd_job_desc){.budget = budget});
    problem first = {0}, second = {0};
    const cJSON *packed =
        json_parse(&(json_document){job, &first, always_doubles, NULL}, (bytes){data, size});
    const cJSON *plain =
        json_parse(&(json_document){job, &second, NULL, NULL}, (bytes){data, size});
    require(first.code != PROBLEM_INTERNAL);
    if (second.code != PROBLEM_LIMIT_EXCEEDED) { /* a packed array does not count as nesting */
        require(strcmp(first.detail, second.detail) == 0);
        compare(packed, plain);
    }
    rd_job_destroy(job);
    rd_budget_destroy(budget);
    return 0;
}
