#include "tests/support/suite.h"

#include <stdlib.h>

/* Only the programs that link the importer have it. */
void importer_main_if_child(int argc, char **argv) __attribute__((weak));

int main(int argc, char **argv) {
    if (importer_main_if_child) {
        importer_main_if_child(argc, argv);
    }
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 120);
    test_suite(tests);
    Suite *suite = suite_create(argv[0]);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
