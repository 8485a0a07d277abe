/* The files that a worker has: those that were sent, and the members of an archive. A name in a
 * model is only ever looked up here. */
#ifndef PROTOCOL_IMPORT_READER_FILES_H
#define PROTOCOL_IMPORT_READER_FILES_H

#include "protocol/import/reader/reader.h"
#include "protocol/text/path.h"

typedef struct file {
    const char *name;                /* a path with forward slashes, and no "." or ".." */
    const char *alias;               /* its form field, or its name in UTF-8; may be NULL */
    bytes content;                   /* see files_content */
    const struct zip_member *packed; /* until it is first read */
} file;

/* The content is a block of the reader's, with a zero byte after its end. */
file *files_add(reader *reader, const char *name, bytes content);

static inline file *files_at(const reader *reader, size_t index) {
    return ((file **)reader->files.items)[index];
}

/* Unpacks the file if need be. The bytes are writable, and followed by a zero. */
bytes files_content(reader *reader, file *file);

/* Frees the content of a file that will not be read again. */
void files_discard(reader *reader, file *file);

/* The file with that path from the root, in any letter case, or NULL. */
file *files_find_path(reader *reader, const char *path);

/* The file that `referrer` most likely means by `name`, or NULL. Paths on the author's machine,
 * backslashes, %XX escapes and another letter case are all forgiven. */
file *files_find(reader *reader, const file *referrer, const char *name);

/* The only file with that extension, or NULL. */
file *files_find_only(const reader *reader, const char *extension);

#endif
