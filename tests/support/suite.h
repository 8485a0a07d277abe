/* What each test program defines; main.c runs it. */
#ifndef TESTS_SUPPORT_SUITE_H
#define TESTS_SUPPORT_SUITE_H

#include <check.h>

/* Adds the program's tests to the case. */
void test_suite(TCase *tests);

#endif
