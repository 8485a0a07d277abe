#include "server/commands/output.h"

#include "server/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct extension {
    const char *name, *format;
    const char *content_type; /* a part of the reply's */
} extension;

static const extension extensions[] = {
    {".png", "png", "png"},    {".jpg", "jpeg", "jpeg"},        {".jpeg", "jpeg", "jpeg"},
    {".webp", "webp", "webp"}, {".raw", "raw", "octet-stream"}, {".npy", "npy", "application/"},
    {".apng", "apng", "png"},  {".zip", NULL, "zip"},           {".npz", "npy", "zip"},
};

static const char *suffix_of(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') ? dot : NULL;
}

static const extension *extension_of(const char *path) {
    const char *suffix = suffix_of(path);
    for (size_t i = 0; suffix && i < sizeof extensions / sizeof *extensions; i++) {
        if (strcasecmp(suffix, extensions[i].name) == 0) {
            return &extensions[i];
        }
    }
    return NULL;
}

bool output_choose_format(const char *path, const char **format, problem *problem) {
    const extension *extension = extension_of(path);
    *format = extension ? extension->format : NULL;
    return extension || !suffix_of(path) ||
           problem_set(problem, PROBLEM_BAD_REQUEST,
                       "%s names no format; end OUT in .png, .jpg, .webp, .raw, .npy, .apng, .zip "
                       "or .npz, or add format=NAME",
                       suffix_of(path));
}

bool output_is_archive(const char *path) {
    const extension *extension = extension_of(path);
    return extension && strcmp(extension->content_type, "zip") == 0;
}

static bool cannot_write(const char *path, problem *problem) {
    return problem_set(problem, PROBLEM_STORAGE, "cannot write %s: %m",
                       strcmp(path, "-") == 0 ? "the standard output" : path);
}

bool output_check(const char *path, problem *problem) {
    if (strcmp(path, "-") == 0) {
        return !isatty(STDOUT_FILENO) ||
               problem_set(problem, PROBLEM_BAD_REQUEST,
                           "the standard output is a terminal; redirect it, or give -o a file");
    }
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return access(path, W_OK) == 0 || (errno == ENOENT && access(dirname(copy), W_OK) == 0) ||
           cannot_write(path, problem);
}

static bool check_name(const char *path, const reply *reply, problem *problem) {
    const extension *extension = extension_of(path);
    if (!extension) {
        return true;
    }
    if (strstr(reply->content_type, "zip") && !output_is_archive(path)) {
        return problem_set(problem, PROBLEM_BAD_REQUEST,
                           "%s cannot hold several images; end OUT in .zip, .npz or .apng", path);
    }
    return strstr(reply->content_type, extension->content_type) ||
           problem_set(problem, PROBLEM_BAD_REQUEST,
                       "format= makes %s, which %s would misname; leave it out",
                       reply->content_type, path);
}

/* Keeps a link and the file's permissions. A signal waits, so that no scratch file is left. */
static bool replace_file(const char *path, const struct stat *earlier, const reply *reply) {
    char target[PATH_MAX], folder[PATH_MAX];
    if (!realpath(path, target)) {
        snprintf(target, sizeof target, "%s", path);
    }
    memcpy(folder, target, strlen(target) + 1);
    if (earlier) {
        umask(~earlier->st_mode & 0777);
    }
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    bool replaced = file_replace(target, dirname(folder), reply->pieces, reply->piece_count, false);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return replaced;
}

static bool write_reply(const char *path, const reply *reply) {
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        return file_write(STDOUT_FILENO, reply->pieces, reply->piece_count);
    }
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (!exists || S_ISREG(status.st_mode)) {
        return replace_file(path, exists ? &status : NULL, reply);
    }
    int device = open(path, O_WRONLY | O_CLOEXEC);
    if (device < 0) {
        return false;
    }
    bool written = file_write(device, reply->pieces, reply->piece_count);
    return close(device) == 0 && written;
}

bool output_write(const char *path, const reply *reply, problem *problem) {
    return check_name(path, reply, problem) &&
           (write_reply(path, reply) || cannot_write(path, problem));
}
