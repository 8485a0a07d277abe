#include "protocol/growable.h"
#include "protocol/json/json.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static problem found;
static json_document document;

static packed_type by_first_letter(const char *key, size_t length) {
    (void)length;
    return *key == 'd'   ? PACKED_DOUBLES
           : *key == 'f' ? PACKED_FLOATS
           : *key == 'i' ? PACKED_INDICES
                         : PACKED_NONE;
}

/* From a block of exactly its size, so that a sanitizer sees any read past the end. */
static cJSON *parse_in(rd_job *owner, const void *text, size_t size) {
    void *copy = malloc(size ? size : 1);
    memcpy(copy, text, size);
    json_init();
    found = (problem){0};
    document = (json_document){owner, &found, by_first_letter, NULL};
    document.root = json_parse(&document, (bytes){copy, size});
    free(copy);
    return document.root;
}

static cJSON *parse(const char *text) {
    return parse_in(job, text, strlen(text));
}

static void expect_refused(const char *text, const char *detail) {
    ck_assert_msg(!parse(text), "%s was taken", text);
    ck_assert_int_eq(found.code, PROBLEM_INVALID_JSON);
    ck_assert_msg(strstr(found.detail, detail), "%s: %s", text, found.detail);
}

static void put(growable *out, const char *text) {
    growable_append(out, text, strlen(text));
}

START_TEST(json_as_people_save_it) {
    cJSON *root =
        parse("\xef\xbb\xbf// one\r{/* two */\"a\"\xc2\xa0: [1, TRUE, Null,],\r\n\"b\":\"//\",}//");
    ck_assert(cJSON_Compare(
        root, cJSON_GetObjectItem(parse("{\"x\":{\"a\":[1,true,null],\"b\":\"//\"}}"), "x"), true));
    ck_assert_double_eq(root->child->child->valuedouble, 1);
    ck_assert_str_eq(root->child->next->valuestring, "//");
}
END_TEST

START_TEST(every_encoding_gives_the_same) {
    static const uint32_t utf32[] = {0xfeff, '[', '"', 0xe9, 0x1f600, '"', ']', 0};
    static const uint32_t utf16[] = {0xfeff, '[', '"', 0xe9, 0xd83d, 0xde00, '"', ']', 0};
    size_t unit = _i & 1 ? 4 : 2, size = 0;
    uint8_t text[64];
    for (const uint32_t *at = (unit == 4 ? utf32 : utf16) + (_i >> 2); *at; at++) {
        for (size_t byte = 0; byte < unit; byte++) {
            text[size++] = (uint8_t)(*at >> 8 * (_i & 2 ? unit - 1 - byte : byte));
        }
    }
    ck_assert_ptr_nonnull(parse_in(job, text, size));
    ck_assert_str_eq(document.root->child->valuestring, "\xc3\xa9\xf0\x9f\x98\x80");
}
END_TEST

START_TEST(mistakes_have_their_true_place) {
    expect_refused("{\"a\": 1\n \"b\": 2}", "line 2, column 2: expected a comma or }");
    expect_refused("\r\n\r[\"\xc3\xa9\" 1]", "line 3, column 6");
    expect_refused("{\"d\": [1,\n2,\n3], /*\n*/ x}", "line 4, column 4");
    expect_refused("{\"d\": [1,\n2 3]}", "line 2, column 3");
    expect_refused("{\"d\": [1,,2]}", "line 1, column 10: expected a value");
    expect_refused("{\"d\": [[1],[2]]]}", "line 1, column 16");
    expect_refused("{\"d\": [[1] [2]]}", "line 1, column 12");
    expect_refused("{\"d\": [[1],[2]}", "line 1, column 15");
    expect_refused("{\"d\": [1,2],[3]}", "line 1, column 13");
    expect_refused("{\"d\": [,]}", "line 1, column 8");
    expect_refused("{'a': 1}", "double quotes");
    expect_refused("[None]", "not None");
    expect_refused("[\"a\nb\"]", "line 1, column 4");
    expect_refused("[1] /* open", "line 1, column 5: this comment has no closing");
    expect_refused("[\"C:\\models\"]", "backslash");
}
END_TEST

START_TEST(a_text_cut_anywhere_is_refused) {
    const char text[] = "{\"d\":[[1.5e-3,-2],[NaN,4]],/*c*/"
                        "\"i\":[12345678,0],\"s\":\"\\ud83d\\ude00\\n\",\"t\":[true]}";
    for (size_t size = 0; size < sizeof text - 1; size++) {
        ck_assert_ptr_null(parse_in(job, text, size));
        ck_assert_int_eq(found.code, PROBLEM_INVALID_JSON);
    }
    ck_assert_ptr_nonnull(parse(text));
}
END_TEST

/* Each of these shows what cJSON does alone, and then that it does not reach us. */

static bool cjson_gives_string(const char *text, const char *expected) {
    cJSON *alone = cJSON_Parse(text);
    bool same = cJSON_IsString(alone) && strcmp(alone->valuestring, expected) == 0;
    cJSON_Delete(alone);
    return same;
}

START_TEST(cjson_would_cut_strings) {
    ck_assert(cjson_gives_string("\"a\\u0000b\"", "a"));
    expect_refused("\"a\\u0000b\"", "\\u0000");
    expect_refused("\"a\\u00zzb\"", "escape");
    expect_refused("\"\\ud83d.\"", "surrogate");
    expect_refused("\"\\ude00\"", "surrogate");
}
END_TEST

START_TEST(cjson_would_ignore_what_trails) {
    ck_assert(cjson_gives_string("\"a\" garbage", "a"));
    expect_refused("\"a\" garbage", "column 5: expected the end of the text");
    ck_assert_ptr_null(parse_in(job, "[1]\0[2]", 7));
}
END_TEST

START_TEST(cjson_passes_invalid_utf8_which_errors_clean) {
    ck_assert(cjson_gives_string("\"\xff\"", "\xff"));
    const cJSON *member = parse("{\"\xff\\n\xc3\xa9/~\\\"\": 1}")->child;
    json_fail(&document, member, PROBLEM_UNKNOWN_FIELD, "is %s", "\xc3");
    char json[PROBLEM_JSON_BYTES];
    size_t length = problem_to_json(&found, json);
    ck_assert_uint_eq(length, strlen(json));
    ck_assert_str_eq(
        json, "{\"status\":422,\"code\":\"unknown_field\",\"title\":\"Unknown field\","
              "\"detail\":\"/??\xc3\xa9~1~0\\\" is ?\",\"pointer\":\"/??\xc3\xa9~1~0\\\"\"}\n");
}
END_TEST

START_TEST(cjson_keeps_duplicates_and_infinity_for_the_schema_to_refuse) {
    cJSON *alone = cJSON_Parse("{\"a\":1e999,\"a\":4294967295}");
    ck_assert(isinf(alone->child->valuedouble));
    ck_assert_int_eq(alone->child->next->valueint, INT32_MAX);
    cJSON_Delete(alone);
    cJSON *root = parse("{\"a\":1e999,\"a\":4294967295}");
    ck_assert(isinf(root->child->valuedouble));
    ck_assert_double_eq(root->child->next->valuedouble, 4294967295);
}
END_TEST

START_TEST(a_number_may_be_of_any_length) {
    char text[256];
    snprintf(text, sizeof text, "[0.%0200de200]", 5);
    ck_assert_double_eq(parse(text)->child->valuedouble, 5);
}
END_TEST

START_TEST(nesting_has_a_limit) {
    char text[2 * JSON_MAX_DEPTH + 2];
    memset(text, '[', JSON_MAX_DEPTH + 1);
    memset(text + JSON_MAX_DEPTH + 1, ']', JSON_MAX_DEPTH + 1);
    ck_assert_ptr_nonnull(parse_in(job, text + 1, sizeof text - 2));
    ck_assert_ptr_null(parse_in(job, text, sizeof text));
    ck_assert_int_eq(found.code, PROBLEM_LIMIT_EXCEEDED);
}
END_TEST

START_TEST(nodes_count_against_the_budget_and_packed_numbers_take_none) {
    enum { COUNT = 200000 };
    growable text = {.job = job};
    put(&text, "{\"i\":[");
    for (int i = 0; i < COUNT; i++) {
        put(&text, "0,");
    }
    put(&text, "0]}");
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.limit_bytes = COUNT * sizeof(cJSON) / 2});
    rd_job *small = rd_job_create(&(rd_job_desc){.budget = budget});
    ck_assert_ptr_nonnull(parse_in(small, text.data, text.size));
    ((char *)text.data)[2] = 'x';
    ck_assert_ptr_null(parse_in(small, text.data, text.size));
    ck_assert_int_eq(found.code, PROBLEM_LIMIT_EXCEEDED);
    ck_assert_ptr_nonnull(strstr(found.detail, "--max-memory"));
    rd_job_destroy(small);
    ck_assert_uint_eq(rd_budget_used(budget), 0);
    rd_budget_destroy(budget);

    rd_job_cancel(job);
    ck_assert_ptr_null(parse_in(job, text.data, text.size));
    ck_assert_int_eq(found.code, PROBLEM_CANCELLED);
}
END_TEST

static double value_at(const packed_array *array, size_t at) {
    return array->type == PACKED_DOUBLES  ? ((const double *)array->values)[at]
           : array->type == PACKED_FLOATS ? (double)((const float *)array->values)[at]
                                          : (double)((const uint32_t *)array->values)[at];
}

/* Many chunks, on several threads, with every kind of spacing and trailing comma. */
START_TEST(long_arrays_are_packed) {
    enum { ROWS = 8000 };
    static const char *const keys[] = {"{\"d\":[", "{\"f\" : [ ", "{\"i\":\n["};
    static const char *const commas[] = {",", ", ", " ,\r\n\t"};
    static double expected[5 * ROWS];
    static uint32_t sizes[ROWS];
    bool nested = _i >= 3;
    uint64_t seed = (uint64_t)_i;
    size_t count = 0;
    growable text = {.job = job};
    put(&text, keys[_i % 3]);
    for (int row = 0; row < ROWS; row++) {
        put(&text, nested ? "[" : "");
        sizes[row] = 1 + random_below(&seed, 5);
        for (uint32_t i = 0; i < sizes[row]; i++) {
            char number[32];
            double value = _i % 3 == 2
                               ? (double)(random_next(&seed) >> (32 + random_below(&seed, 32)))
                               : random_between(&seed, -9, 9);
            snprintf(number, sizeof number, i == 2 ? "%.16e" : "%.17g", value);
            expected[count++] = _i % 3 == 1 ? (float)value : value;
            put(&text, number);
            put(&text, i + 1 < sizes[row] || (nested && row % 7 == 0) ? commas[row % 3] : "");
        }
        put(&text, nested ? "]" : "");
        put(&text, row + 1 < ROWS || _i % 2 ? commas[row % 3] : "");
    }
    put(&text, "], // the end\n}");
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 3});
    rd_job *shared = rd_job_create(&(rd_job_desc){.pool = pool, .budget = rd_job_budget(job)});
    ck_assert_msg(parse_in(shared, text.data, text.size), "%s", found.detail);
    ck_assert(cJSON_IsRaw(document.root->child));
    const packed_array *array = json_packed(document.root->child);
    ck_assert_uint_eq(array->count, count);
    ck_assert_uint_eq(array->row_count, nested ? ROWS : 0);
    ck_assert(!nested || memcmp(array->row_sizes, sizes, sizeof sizes) == 0);
    for (size_t i = 0; i < count; i++) {
        if (value_at(array, i) != expected[i]) {
            ck_abort_msg("number %zu is %.17g, not %.17g", i, value_at(array, i), expected[i]);
        }
    }
    rd_job_destroy(shared);
    rd_pool_destroy(pool);
}
END_TEST

START_TEST(what_is_no_index_is_marked) {
    const packed_array *array = json_packed(parse("{\"i\":[-1,0.5,4294967296,NaN,2.0]}")->child);
    for (size_t i = 0; i < 4; i++) {
        ck_assert_double_eq(value_at(array, i), UINT32_MAX);
    }
    ck_assert_double_eq(value_at(array, 4), 2);
}
END_TEST

START_TEST(warnings_are_joined_once_and_fit_a_header) {
    warnings warnings = {""};
    warnings_add(&warnings, "no %s", "a.png\r\nX: \xc3\xa9");
    warnings_add(&warnings, "two");
    warnings_add(&warnings, "two");
    warnings_add(&warnings, "no");
    ck_assert_str_eq(warnings.text, "no a.png??X: ??; two; no");
    for (int i = 0; i < WARNINGS_BYTES; i++) {
        warnings_add(&warnings, "%d", i);
    }
    ck_assert_str_eq(warnings.text + WARNINGS_BYTES - 4, "...");
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, json_as_people_save_it);
    tcase_add_loop_test(tests, every_encoding_gives_the_same, 0, 8);
    tcase_add_test(tests, mistakes_have_their_true_place);
    tcase_add_test(tests, a_text_cut_anywhere_is_refused);
    tcase_add_test(tests, cjson_would_cut_strings);
    tcase_add_test(tests, cjson_would_ignore_what_trails);
    tcase_add_test(tests, cjson_passes_invalid_utf8_which_errors_clean);
    tcase_add_test(tests, cjson_keeps_duplicates_and_infinity_for_the_schema_to_refuse);
    tcase_add_test(tests, a_number_may_be_of_any_length);
    tcase_add_test(tests, nesting_has_a_limit);
    tcase_add_test(tests, nodes_count_against_the_budget_and_packed_numbers_take_none);
    tcase_add_loop_test(tests, long_arrays_are_packed, 0, 6);
    tcase_add_test(tests, what_is_no_index_is_marked);
    tcase_add_test(tests, warnings_are_joined_once_and_fit_a_header);
}
