#include "server/commands/side_files.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char slashes[] = "/\\";

/* Adds a name to the path, as its folder spells it. Of several spellings, the exact one wins, and
 * then the first in byte order. */
static bool descend(char path[PATH_MAX], const char *name, size_t length) {
    size_t end = strlen(path);
    if (end + 1 + length >= PATH_MAX) {
        return false;
    }
    DIR *folder = opendir(path);
    char *added = path + end + 1;
    snprintf(path + end, PATH_MAX - end, "/%.*s", (int)length, name);
    bool exact = stat(path, &(struct stat){0}) == 0, found = exact;
    for (const struct dirent *entry; folder && !exact && (entry = readdir(folder));) {
        if (strcasecmp(entry->d_name, added) == 0 && (!found || strcmp(entry->d_name, added) < 0)) {
            memcpy(added, entry->d_name, length);
            found = true;
        }
    }
    if (folder) {
        closedir(folder);
    }
    return found;
}

static bool is_within(const char *folder, const char *path) {
    size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    return strncmp(path, folder, length) == 0 && (path[length] == '/' || !path[length]);
}

static int open_below(const char *folder, const char *name) {
    char path[PATH_MAX], step[PATH_MAX];
    snprintf(path, sizeof path, "%s", folder);
    while (*(name += strspn(name, slashes))) {
        size_t length = strcspn(name, slashes);
        memcpy(step, path, strlen(path) + 1);
        if (!descend(step, name, length) || !realpath(step, path) || !is_within(folder, path)) {
            return -1;
        }
        name += length;
    }
    struct stat status;
    bool regular = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return regular ? open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC) : -1;
}

int side_file_open(const char *folder, const char *name) {
    int descriptor = -1;
    while (descriptor < 0 && *(name += strspn(name, slashes))) {
        descriptor = open_below(folder, name);
        name += strcspn(name, slashes);
    }
    return descriptor;
}
