#include "protocol/import/reader/files.h"

#include "protocol/import/reader/zip.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Follows `name` from the folder of `from`. A ".." at the root stays there. */
static char *resolve(reader *reader, const char *from, const char *name) {
    size_t length = (size_t)(path_base_name(from) - from);
    char *path = memcpy(reader_alloc(reader, length + strlen(name) + 2, 1), from, length);
    while (*name) {
        size_t step = strcspn(name, "/\\");
        if (step == 2 && name[0] == '.' && name[1] == '.') {
            length -= length > 0;
            while (length > 0 && path[length - 1] != '/') {
                length--;
            }
        } else if (step > 1 || (step == 1 && name[0] != '.')) {
            memcpy(path + length, name, step);
            length += step;
            path[length++] = '/';
        }
        name += step + (name[step] != '\0');
    }
    path[length - (length > 0)] = '\0';
    return path;
}

/* A copy of the URI with its %XX escapes undone. */
static char *unescape(reader *reader, const char *uri) {
    char *plain = reader_alloc(reader, strlen(uri) + 1, 1);
    char *out = plain;
    for (; *uri; uri++) {
        if (uri[0] == '%' && isxdigit((unsigned char)uri[1]) && isxdigit((unsigned char)uri[2])) {
            *out++ = (char)strtol((char[]){uri[1], uri[2], '\0'}, NULL, 16);
            uri += 2;
        } else {
            *out++ = *uri;
        }
    }
    *out = '\0';
    return plain;
}

file *files_add(reader *reader, const char *name, bytes content) {
    file *file = reader_alloc(reader, 1, sizeof *file);
    *file = (struct file){.name = resolve(reader, "", name), .content = content};
    *(struct file **)list_add(reader, &reader->files, 1, sizeof(void *)) = file;
    return file;
}

bytes files_content(reader *reader, file *file) {
    if (file->packed) {
        file->content = zip_unpack(reader, file->packed, file->name);
        file->packed = NULL;
    }
    return file->content;
}

void files_discard(reader *reader, file *file) {
    reader->decoded_images.count = 0; /* a model may have named itself as a texture */
    reader_free(reader, file->content.data);
    file->content = (bytes){(uint8_t *)reader_copy_text(reader, "", 0), 0};
}

static bool same_path(const file *file, const char *path) {
    return strcmp(file->name, path) == 0;
}

static bool similar_path(const file *file, const char *path) {
    return strcasecmp(file->name, path) == 0;
}

static bool same_alias(const file *file, const char *path) {
    return file->alias && strcasecmp(file->alias, path) == 0;
}

static bool similar_base_name(const file *file, const char *path) {
    const char *base = path_base_name(path);
    return strcasecmp(path_base_name(file->name), base) == 0 ||
           (file->alias && strcasecmp(path_base_name(file->alias), base) == 0);
}

/* The rules, from the strictest to the most forgiving. */
static bool (*const MATCHES[])(const file *, const char *) = {same_path, similar_path, same_alias,
                                                              similar_base_name};

static file *search(const reader *reader, const char *path, size_t rule_count) {
    for (size_t rule = 0; *path && rule < rule_count; rule++) {
        for (size_t i = 1; i < reader->files.count; i++) {
            if (MATCHES[rule](files_at(reader, i), path)) {
                return files_at(reader, i);
            }
        }
    }
    return NULL;
}

file *files_find_path(reader *reader, const char *path) {
    char *resolved = resolve(reader, "", path);
    file *found = search(reader, resolved, 2);
    found = found ? found : search(reader, unescape(reader, resolved), 2);
    reader_free(reader, resolved);
    return found;
}

static file *fetch(reader *reader, const char *path) {
    bytes content;
    bool found =
        reader->fetch && *path && strlen(path) < PATH_MAX && reader->fetch(reader, path, &content);
    return found ? files_add(reader, path, content) : NULL;
}

static file *find_as_written(reader *reader, const file *referrer, const char *name) {
    /* Paths start from the folder of the file that was asked for. */
    char *path = resolve(reader, referrer == files_at(reader, 0) ? "" : referrer->name, name);
    const char *base = path_base_name(path);
    file *found = search(reader, path, 3);
    found = found ? found : fetch(reader, path);
    found = found ? found : search(reader, path, sizeof MATCHES / sizeof *MATCHES);
    found = found || base == path ? found : fetch(reader, base);
    reader_free(reader, path);
    return found;
}

file *files_find(reader *reader, const file *referrer, const char *name) {
    file *found = find_as_written(reader, referrer, name);
    return found || !strchr(name, '%') ? found
                                       : find_as_written(reader, referrer, unescape(reader, name));
}

file *files_find_only(const reader *reader, const char *extension) {
    file *found = NULL;
    for (size_t i = 1; i < reader->files.count; i++) {
        const char *dot = strrchr(files_at(reader, i)->name, '.');
        if (dot && strcasecmp(dot, extension) == 0) {
            if (found) {
                return NULL;
            }
            found = files_at(reader, i);
        }
    }
    return found;
}
