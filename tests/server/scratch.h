/* A folder of files for one test. */
#ifndef TESTS_SERVER_SCRATCH_H
#define TESTS_SERVER_SCRATCH_H

#include <check.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static char scratch[PATH_MAX / 2];

static inline void scratch_create(void) {
    char pattern[] = "/tmp/rasterd-test-XXXXXX", real[PATH_MAX];
    ck_assert(mkdtemp(pattern) && realpath(pattern, real) && strlen(real) < sizeof scratch);
    memcpy(scratch, real, strlen(real) + 1);
}

/* Lasts until the next call. */
static inline char *scratch_path(const char *name) {
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", scratch, name);
    return path;
}

static inline void scratch_write(const char *name, const char *text) {
    char *path = scratch_path(name);
    for (char *slash = path + strlen(scratch); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static inline int scratch_remove_one(const char *path, const struct stat *status, int type,
                                     struct FTW *place) {
    (void)status, (void)type, (void)place;
    return remove(path);
}

static inline void scratch_remove(void) {
    ck_assert_int_eq(nftw(scratch, scratch_remove_one, 8, FTW_DEPTH | FTW_PHYS), 0);
}

#endif
