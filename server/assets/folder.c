#include "server/assets/folder.h"

#include "server/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char version[] = "rasterd-assets 1\n";
static const char notes_suffix[] = ".notes";

/* A younger scratch file may be another replica's write in progress. */
enum { ABANDONED_SECONDS = 3600, LONGEST_FOLDER = PATH_MAX - 512 };

typedef struct path {
    char text[PATH_MAX];
} path;

static path path_in(const char *folder, const char *name, const char *suffix) {
    path path;
    snprintf(path.text, sizeof path.text, "%.*s/%s%s", LONGEST_FOLDER, folder, name, suffix);
    return path;
}

static bool sync_folder(const char *folder) {
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool synced = fsync(descriptor) == 0 || errno == EINVAL; /* some file systems have no need */
    return close(descriptor) == 0 && synced;
}

static bool reads_as(int descriptor, const bytes *pieces, size_t count) {
    uint8_t block[1 << 16];
    for (const bytes *piece = pieces; piece < pieces + count; piece++) {
        for (size_t done = 0; done < piece->size;) {
            size_t left = piece->size - done;
            ssize_t got = read(descriptor, block, left < sizeof block ? left : sizeof block);
            if (got <= 0 || memcmp(block, piece->data + done, (size_t)got) != 0) {
                return false;
            }
            done += (size_t)got;
        }
    }
    return read(descriptor, block, 1) == 0;
}

static bool is_on_disk(const char *file, const bytes *pieces, size_t count) {
    int descriptor = open(file, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool same = reads_as(descriptor, pieces, count) && fsync(descriptor) == 0;
    return close(descriptor) == 0 && same;
}

/* A file that is right already needs no room on the disk. A damaged one is mended. */
static bool put(const char *folder, const char *file, const bytes *pieces, size_t count) {
    if (is_on_disk(file, pieces, count)) {
        return sync_folder(folder);
    }
    path scratch = path_in(folder, "tmp", "");
    return (mkdir(scratch.text, 0777) == 0 || errno == EEXIST) &&
           file_replace(file, scratch.text, pieces, count, true) && sync_folder(folder);
}

static bool make_folders(const char *folder) {
    path partial = path_in(folder, "", "");
    for (char *slash = partial.text; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial.text, 0777) == 0) {
            sync_folder(path_in(partial.text, "..", "").text);
        } else if (errno != EEXIST) {
            return false;
        }
        *slash = '/';
    }
    return true;
}

static void clear_scratch(const char *folder) {
    DIR *scratch = opendir(path_in(folder, "tmp", "").text);
    if (!scratch) {
        return;
    }
    struct stat status;
    for (const struct dirent *file; (file = readdir(scratch));) {
        if (strncmp(file->d_name, SCRATCH_PREFIX, strlen(SCRATCH_PREFIX)) == 0 &&
            fstatat(dirfd(scratch), file->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            time(NULL) - status.st_mtime > ABANDONED_SECONDS) {
            unlinkat(dirfd(scratch), file->d_name, 0);
        }
    }
    closedir(scratch);
}

bool folder_prepare(const char *folder, problem *problem) {
    if (strlen(folder) > LONGEST_FOLDER) {
        return problem_set(problem, PROBLEM_STORAGE, "the path of --asset-dir is too long");
    }
    path marker = path_in(folder, "version", "");
    FILE *file = fopen(marker.text, "re");
    if (file) {
        char line[sizeof version];
        bool known = fgets(line, sizeof line, file) && strcmp(line, version) == 0;
        fclose(file);
        clear_scratch(folder);
        return known || problem_set(problem, PROBLEM_STORAGE,
                                    "%s does not say \"rasterd-assets 1\": --asset-dir names a "
                                    "folder of a later release, or of another program",
                                    marker.text);
    }
    bytes content = {(const uint8_t *)version, strlen(version)};
    return (errno == ENOENT && make_folders(folder) && put(folder, marker.text, &content, 1)) ||
           problem_set(problem, PROBLEM_STORAGE, "cannot use --asset-dir %s: %m", folder);
}

static bool stamp_file(const char *file, file_stamp *stamp) {
    struct stat status = {0};
    bool found = stat(file, &status) == 0;
    *stamp = (file_stamp){.inode = status.st_ino,
                          .bytes = (uint64_t)status.st_size,
                          .modified_ns = (uint64_t)status.st_mtim.tv_sec * 1000000000 +
                                         (uint64_t)status.st_mtim.tv_nsec};
    return found;
}

bool folder_find(const char *folder, const asset_id *id, folder_stamp *stamp) {
    return stamp_file(path_in(folder, id->text, "").text, &stamp->content) &&
           (stamp_file(path_in(folder, id->text, notes_suffix).text, &stamp->notes) ||
            errno == ENOENT);
}

static bool get(const char *file, rd_job *job, bytes *content) {
    int descriptor = open(file, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool complete = file_read(job, descriptor, SIZE_MAX, content);
    close(descriptor);
    return complete;
}

bool folder_read(const char *folder, const asset_id *id, rd_job *job, bytes *content,
                 bytes *notes) {
    *notes = (bytes){0};
    return get(path_in(folder, id->text, "").text, job, content) &&
           (get(path_in(folder, id->text, notes_suffix).text, job, notes) || errno == ENOENT);
}

/* The content is what makes an asset exist, so it comes last and goes first. */
bool folder_write(const char *folder, const asset_id *id, const package *package) {
    path notes = path_in(folder, id->text, notes_suffix);
    bool noted = package->notes.size ? put(folder, notes.text, &package->notes, 1)
                                     : unlink(notes.text) == 0 || errno == ENOENT;
    return noted &&
           put(folder, path_in(folder, id->text, "").text, package->pieces, package->piece_count);
}

bool folder_remove(const char *folder, const asset_id *id) {
    if (unlink(path_in(folder, id->text, "").text) != 0) {
        return false;
    }
    unlink(path_in(folder, id->text, notes_suffix).text);
    return sync_folder(folder);
}
