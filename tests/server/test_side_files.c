#include "server/commands/side_files.h"
#include "tests/server/scratch.h"
#include "tests/support/suite.h"

#include <unistd.h>

/* The content of what the name leads to, or "nothing". */
static const char *find(const char *name) {
    static char content[32];
    int descriptor = side_file_open(scratch_path("model"), name);
    if (descriptor < 0) {
        return "nothing";
    }
    memset(content, 0, sizeof content);
    ck_assert_int_gt(read(descriptor, content, sizeof content - 1), 0);
    close(descriptor);
    return content;
}

START_TEST(names_are_taken_as_authors_write_them) {
    scratch_write("model/Maps/Oak Wood.PNG", "oak");
    scratch_write("model/a.mtl", "lower");
    scratch_write("model/A.mtl", "upper");
    ck_assert_str_eq(find("maps\\oak wood.png"), "oak");
    ck_assert_str_eq(find("./maps/../MAPS//Oak Wood.png"), "oak");
    ck_assert_str_eq(find("C:\\Users\\me\\maps\\oak wood.png"), "oak");
    ck_assert_str_eq(find("a.mtl"), "lower");
    ck_assert_str_eq(find("A.MTL"), "upper");
    ck_assert_str_eq(find("maps"), "nothing");
    ck_assert_str_eq(find(""), "nothing");
}
END_TEST

START_TEST(nothing_outside_the_folder_is_opened) {
    scratch_write("model/inside", "inside");
    scratch_write("outside", "outside");
    scratch_write("model2/sibling", "sibling");
    ck_assert_int_eq(symlink("../outside", scratch_path("model/link")), 0);
    ck_assert_int_eq(symlink("..", scratch_path("model/up")), 0);
    ck_assert_int_eq(symlink("inside", scratch_path("model/alias")), 0);
    ck_assert_int_eq(mkfifo(scratch_path("model/pipe"), 0600), 0);
    char absolute[PATH_MAX];
    snprintf(absolute, sizeof absolute, "%s/outside", scratch);
    const char *names[] = {"../outside", "..\\outside", "../model2/sibling", "link", "up/outside",
                           "pipe",       absolute};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        ck_assert_str_eq(find(names[i]), "nothing");
    }
    ck_assert_str_eq(find("alias"), "inside");
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, scratch_create, scratch_remove);
    tcase_add_test(tests, names_are_taken_as_authors_write_them);
    tcase_add_test(tests, nothing_outside_the_folder_is_opened);
}
