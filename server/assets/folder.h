/* The folder of --asset-dir, which any number of processes may share. These calls wait on disk. */
#ifndef SERVER_ASSETS_FOLDER_H
#define SERVER_ASSETS_FOLDER_H

#include "server/assets/package.h"

typedef struct file_stamp {
    uint64_t inode, modified_ns, bytes; /* all 0 if there is no file */
} file_stamp;

/* Changes whenever one of an asset's files does. */
typedef struct folder_stamp {
    file_stamp content, notes;
} folder_stamp;

/* Makes the folder if need be, checks its version, and clears away writes that were cut off. */
bool folder_prepare(const char *folder, problem *problem);

/* These return false with errno set, to ENOENT if there is no such asset. */
bool folder_find(const char *folder, const asset_id *id, folder_stamp *stamp);
bool folder_read(const char *folder, const asset_id *id, rd_job *job, bytes *content, bytes *notes);
bool folder_write(const char *folder, const asset_id *id, const package *package);
bool folder_remove(const char *folder, const asset_id *id);

#endif
