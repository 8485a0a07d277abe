/* A ZIP archive that stores its files as they are, as NumPy's .npz does. */
#ifndef PROTOCOL_ENCODE_ZIP_H
#define PROTOCOL_ENCODE_ZIP_H

#include "protocol/encode/file.h"

/* The archive refers to the files' pieces. It may pass 4 GiB (it is then ZIP64); a file may not,
 * and there are fewer than 65535 of them. */
bool encode_zip(rd_job *job, const encoded_file *files, size_t count, encoded_file *archive);

size_t encoded_file_size(const encoded_file *file);

#endif
