/* The playground's files and the example scenes, which scripts/embed builds into the program. */
#ifndef SERVER_PLAYGROUND_FILES_H
#define SERVER_PLAYGROUND_FILES_H

#include "protocol/bytes.h"

typedef struct playground_file {
    const char *name, *content_type;
    bytes content;
} playground_file;

extern const playground_file playground_files[]; /* ends at a NULL name */

#endif
