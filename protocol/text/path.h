/* Paths as files name them, with either kind of slash. */
#ifndef PROTOCOL_TEXT_PATH_H
#define PROTOCOL_TEXT_PATH_H

static inline const char *path_base_name(const char *path) {
    const char *base = path;
    for (; *path; path++) {
        base = *path == '/' || *path == '\\' ? path + 1 : base;
    }
    return base;
}

#endif
