#include "server/files.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

static bool fail_with(int error) {
    errno = error;
    return false;
}

bool file_read(rd_job *job, int descriptor, size_t max_bytes, bytes *content) {
    struct stat status;
    size_t expected = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    uint8_t *data = NULL;
    size_t size = 0, capacity = 0;
    while (size <= max_bytes && expected <= max_bytes) {
        if (size == capacity) {
            /* One byte over, so that meeting the end does not double the buffer. */
            size_t larger = size < expected ? expected + 1 : 2 * size + 65536;
            data = rd_resize(job, data, capacity, larger);
            capacity = larger;
            if (!data) {
                return fail_with(ENOMEM);
            }
        }
        ssize_t got = read(descriptor, data + size, capacity - size);
        if (got == 0) {
            *content = (bytes){data, size};
            return true;
        }
        if (got > 0) {
            size += (size_t)got;
        } else if (errno != EINTR) {
            return false;
        }
    }
    return fail_with(EFBIG);
}

bool file_write(int descriptor, const bytes *pieces, size_t count) {
    for (const bytes *piece = pieces; piece < pieces + count; piece++) {
        for (size_t done = 0; done < piece->size;) {
            ssize_t written = write(descriptor, piece->data + done, piece->size - done);
            if (written >= 0) {
                done += (size_t)written;
            } else if (errno != EINTR) {
                return false;
            }
        }
    }
    return true;
}

static bool write_and_rename(const char *scratch, const char *path, const bytes *pieces,
                             size_t count, bool durable) {
    int descriptor = open(scratch, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        return false;
    }
    bool written = file_write(descriptor, pieces, count) && (!durable || fsync(descriptor) == 0);
    if (close(descriptor) == 0 && written && rename(scratch, path) == 0) {
        return true;
    }
    int error = errno;
    unlink(scratch);
    return fail_with(error);
}

bool file_replace(const char *path, const char *scratch_folder, const bytes *pieces, size_t count,
                  bool durable) {
    uint64_t unique;
    char scratch[PATH_MAX];
    if (getrandom(&unique, sizeof unique, 0) < 0) {
        return false;
    }
    if (snprintf(scratch, sizeof scratch, "%s/" SCRATCH_PREFIX "%016" PRIx64, scratch_folder,
                 unique) >= PATH_MAX) {
        return fail_with(ENAMETOOLONG);
    }
    return write_and_rename(scratch, path, pieces, count, durable);
}
