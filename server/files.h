/* Whole files, read into a job's memory and written all or not at all. */
#ifndef SERVER_FILES_H
#define SERVER_FILES_H

#include "protocol/bytes.h"
#include "renderer/rasterd.h"

#define SCRATCH_PREFIX ".rasterd-"

/* All return false with errno set: EFBIG past max_bytes, ENOMEM when the job refused. */
bool file_read(rd_job *job, int descriptor, size_t max_bytes, bytes *content);
bool file_write(int descriptor, const bytes *pieces, size_t count);

/* Writes a new file in `scratch_folder`, which is on the same file system, and renames it to
 * `path`. With `durable`, its bytes are on disk before that; syncing the folder is left over. */
bool file_replace(const char *path, const char *scratch_folder, const bytes *pieces, size_t count,
                  bool durable);

#endif
