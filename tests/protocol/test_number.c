/* Numbers are held against the C library's strtod, and base64 against RFC 4648. */
#include "protocol/text/base64.h"
#include "protocol/text/number.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void expect_as_strtod(const char *text) {
    char *expected_end;
    double value = 0, expected = strtod(text, &expected_end);
    const char *end = number_parse(text, text + strlen(text), &value);
    if (end != expected_end || bits_of(value) != bits_of(expected)) {
        ck_abort_msg("%s gave %a, not %a", text, value, expected);
    }
}

START_TEST(hard_cases_round_correctly) {
    static const char *const cases[] = {"0",
                                        "-0",
                                        "-0.0e5",
                                        "+1",
                                        ".5",
                                        "5.",
                                        "007",
                                        "1e",
                                        "1e+",
                                        "1.5,2",
                                        "12345678",
                                        "123456789]",
                                        "0.1",
                                        "1e22",
                                        "1e23",
                                        "9007199254740993",
                                        "9007199254740995",
                                        "9007199254740993.0000001",
                                        "18446744073709551615",
                                        "18446744073709551616",
                                        "9999999999999999999",
                                        "1e55",
                                        "1e56",
                                        "1e-55",
                                        "9999999999999999999e55",
                                        "0.000000000000000000000000000001",
                                        "4.9e-324",
                                        "2.4703282292062327e-324",
                                        "2.4703282292062328e-324",
                                        "2.2250738585072011e-308",
                                        "1.7976931348623157e308",
                                        "1.7976931348623159e308",
                                        "1e999",
                                        "-1e999",
                                        "1e-999",
                                        "1e99999999999999999999999",
                                        "0e99999999999999999999999",
                                        "0.99999999999999999",
                                        "1.00000000000000011102230246251565404236316680908203125"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        expect_as_strtod(cases[i]);
    }
}
END_TEST

START_TEST(a_far_digit_breaks_a_tie) {
    char text[2048];
    snprintf(text, sizeof text, "9007199254740993.%01500d", 0);
    expect_as_strtod(text);
    snprintf(text, sizeof text, "9007199254740993.%01500d", 1);
    expect_as_strtod(text);
    snprintf(text, sizeof text, "0.%01500de1500", 7);
    expect_as_strtod(text);
}
END_TEST

START_TEST(random_numbers_round_correctly) {
    uint64_t seed = 1;
    char text[96];
    for (int i = 0; i < 50000; i++) {
        double value = ldexp(random_between(&seed, -1, 1), (int)random_below(&seed, 400) - 200);
        snprintf(text, sizeof text, "%.*g", 1 + (int)random_below(&seed, 21), value);
        expect_as_strtod(text);
        snprintf(text, sizeof text, "%.*f", (int)random_below(&seed, 20),
                 random_between(&seed, -99, 99));
        expect_as_strtod(text);
        long double tie = ((long double)value + nextafter(value, 0)) / 2;
        snprintf(text, sizeof text, "%.18Le", tie);
        expect_as_strtod(text);
    }
}
END_TEST

START_TEST(what_is_no_number_is_refused) {
    static const char *const cases[] = {"", "-", ".", "-.", "e5", "--1", " 1", "nan"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double value;
        ck_assert_ptr_null(number_parse(cases[i], strchr(cases[i], '\0'), &value));
    }
}
END_TEST

START_TEST(nothing_is_read_past_the_end) {
    const char text[] = "1234567890123";
    double value, expected = 0;
    for (size_t length = 1; length < sizeof text; length++) {
        expected = expected * 10 + (double)(length % 10);
        ck_assert_ptr_eq(number_parse(text, text + length, &value), text + length);
        ck_assert_double_eq(value, expected);
    }
}
END_TEST

START_TEST(formatted_numbers_read_back) {
    char text[NUMBER_TEXT_BYTES];
    ck_assert_str_eq(number_format(0.1, text), "0.1");
    ck_assert_str_eq(number_format(0.1 + 0.2, text), "0.30000000000000004");
    ck_assert_str_eq(number_format(4294967295, text), "4294967295");
    uint64_t seed = 2;
    for (int i = 0; i < 2000; i++) {
        double value = ldexp(random_between(&seed, -1, 1), (int)random_below(&seed, 2000) - 1000);
        ck_assert_double_eq(strtod(number_format(value, text), NULL), value);
    }
}
END_TEST

START_TEST(base64_decodes) {
    static const char *const cases[][2] = {{"", ""},
                                           {"Zg==", "f"},
                                           {"Zm8=", "fo"},
                                           {"Zm9v", "foo"},
                                           {"Zm9vYg==", "foob"},
                                           {"Zm9vYmE", "fooba"},
                                           {"Zm9vYmFy", "foobar"},
                                           {" Zm9vY\r\nmFyZm9vYg= =\n", "foobarfoob"},
                                           {"+/+/-_-_", "\xfb\xff\xbf\xfb\xff\xbf"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        size_t size, length = strlen(cases[i][0]);
        uint8_t *data = malloc(base64_capacity(length));
        ck_assert(base64_decode(cases[i][0], length, data, &size));
        ck_assert_uint_eq(size, strlen(cases[i][1]));
        ck_assert_mem_eq(data, cases[i][1], size);
        free(data);
    }
}
END_TEST

START_TEST(base64_names_the_place_of_a_fault) {
    static const struct {
        const char *text;
        size_t place;
    } cases[] = {{"Zm9v*mFy", 4}, {"Zm9vY", 5}, {"Zg==Zg==", 2}, {"Zm9vYmF\xc3", 7}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        uint8_t data[16];
        size_t place;
        ck_assert(!base64_decode(cases[i].text, strlen(cases[i].text), data, &place));
        ck_assert_uint_eq(place, cases[i].place);
    }
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_test(tests, hard_cases_round_correctly);
    tcase_add_test(tests, a_far_digit_breaks_a_tie);
    tcase_add_test(tests, random_numbers_round_correctly);
    tcase_add_test(tests, what_is_no_number_is_refused);
    tcase_add_test(tests, nothing_is_read_past_the_end);
    tcase_add_test(tests, formatted_numbers_read_back);
    tcase_add_test(tests, base64_decodes);
    tcase_add_test(tests, base64_names_the_place_of_a_fault);
}
