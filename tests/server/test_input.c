#include "server/input/gzip.h"
#include "server/input/multipart.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>
#include <zlib.h>

static rd_budget *budget;
static rd_job *job;
static problem failure;

static void set_up(void) {
    budget = rd_budget_create(&(rd_budget_desc){.limit_bytes = 16 << 20});
    job = rd_job_create(&(rd_job_desc){.budget = budget});
}

static void tear_down(void) {
    rd_job_destroy(job);
    rd_budget_destroy(budget);
}

static const named_file *split(const char *type, const char *body, size_t size, size_t *count) {
    failure = (problem){0};
    return multipart_split(job, type, (bytes){(const uint8_t *)body, size}, count, &failure);
}

static void assert_file(const named_file *file, const char *field, const char *name,
                        const char *content) {
    ck_assert_str_eq(file->field, field);
    ck_assert_str_eq(file->name, name);
    ck_assert_uint_eq(file->content.size, strlen(content));
    ck_assert_mem_eq(file->content.data, content, strlen(content));
}

static const char form[] = "preamble\r\n--b c\r\n"
                           "content-disposition: form-data; filename=\"x;name=y\\z\"; NAME=bare\r\n"
                           "Content-Type: text/plain\r\n\r\n"
                           "\r\none\r\n--b cd\r\n\r\n--b c \t\r\n"
                           "Content-Disposition: form-data; name=\"empty\"\r\n\r\n\r\n--b c\r\n"
                           "\r\nnameless\r\n--b c--";
static const char form_type[] = "multipart/form-data; charset=utf-8; Boundary=\"b c\"";

START_TEST(parts_are_found_in_place) {
    size_t count;
    const named_file *files = split(form_type, form, strlen(form), &count);
    ck_assert(files && count == 3);
    assert_file(&files[0], "bare", "x;name=y\\z", "\r\none\r\n--b cd\r\n");
    assert_file(&files[1], "empty", "", "");
    assert_file(&files[2], "", "", "nameless");
    ck_assert_ptr_eq(files[2].content.data, strstr(form, "nameless"));
}
END_TEST

START_TEST(a_form_with_bare_line_feeds_keeps_its_carriage_returns) {
    static const char body[] = "--b\nContent-Disposition: form-data; name=a\n\nx\r\n--b--\n";
    size_t count;
    const named_file *files = split("multipart/form-data;boundary=b", body, strlen(body), &count);
    ck_assert(files && count == 1);
    assert_file(files, "a", "", "x\r");
}
END_TEST

START_TEST(a_form_cut_anywhere_is_refused) {
    for (size_t size = 0, count; size < strlen(form); size++) {
        ck_assert_ptr_null(split(form_type, form, size, &count));
        ck_assert_int_eq(failure.code, PROBLEM_BAD_REQUEST);
    }
}
END_TEST

/* Appends one member, made by zlib. */
static size_t add_member(uint8_t *packed, size_t size, const uint8_t *plain, size_t plain_size) {
    z_stream stream = {.next_in = (uint8_t *)plain,
                       .avail_in = plain_size,
                       .next_out = packed + size,
                       .avail_out = 1 << 20};
    ck_assert_int_eq(deflateInit2(&stream, 1, Z_DEFLATED, 31, 8, Z_DEFAULT_STRATEGY), Z_OK);
    deflateSetHeader(&stream, &(gz_header){.name = (uint8_t *)"scene.json"});
    ck_assert_int_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return size + stream.total_out;
}

static uint8_t plain[700000], packed[2 << 20];

static problem_code undo(size_t size, size_t max_bytes, bytes *content) {
    tear_down();
    set_up();
    failure = (problem){0};
    *content = (bytes){packed, size};
    ck_assert(gzip_undo(job, content, max_bytes, &failure) == (failure.code == PROBLEM_NONE));
    return failure.code;
}

START_TEST(gzip_gives_back_what_zlib_packed) {
    uint64_t seed = _i;
    size_t plain_size = _i ? random_below(&seed, sizeof plain) : 0, size = 0;
    for (size_t i = 0; i < plain_size; i++) {
        plain[i] = random_below(&seed, 1 << (_i % 9));
    }
    size_t first = _i % 2 ? plain_size / 3 : plain_size;
    size = add_member(packed, size, plain, first);
    if (first < plain_size) {
        size = add_member(packed, size, plain + first, plain_size - first);
    }
    bytes content;
    ck_assert_int_eq(undo(size, plain_size, &content), PROBLEM_NONE);
    ck_assert(content.size == plain_size && memcmp(content.data, plain, plain_size) == 0);
    if (plain_size) {
        ck_assert_int_eq(undo(size, plain_size - 1, &content), PROBLEM_LIMIT_EXCEEDED);
    }
}
END_TEST

START_TEST(gzip_that_is_cut_or_damaged_is_refused) {
    size_t size = add_member(packed, 0, (const uint8_t *)form, sizeof form);
    bytes content;
    packed[size] = 0;
    ck_assert_int_eq(undo(size + 1, 999, &content), PROBLEM_NONE);
    packed[size] = 'x';
    ck_assert_int_eq(undo(size + 1, 999, &content), PROBLEM_BAD_REQUEST);
    packed[size - 6] ^= 1; /* in the checksum */
    for (size_t cut = 3; cut <= size; cut++) {
        ck_assert_msg(undo(cut, 999, &content) == PROBLEM_BAD_REQUEST, "cut at %zu", cut);
    }
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, parts_are_found_in_place);
    tcase_add_test(tests, a_form_with_bare_line_feeds_keeps_its_carriage_returns);
    tcase_add_test(tests, a_form_cut_anywhere_is_refused);
    tcase_add_loop_test(tests, gzip_gives_back_what_zlib_packed, 0, 12);
    tcase_add_test(tests, gzip_that_is_cut_or_damaged_is_refused);
}
