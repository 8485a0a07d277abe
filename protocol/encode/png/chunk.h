/* PNG chunks, written by libpng, each into a block of its own. */
#ifndef PROTOCOL_ENCODE_PNG_CHUNK_H
#define PROTOCOL_ENCODE_PNG_CHUNK_H

#include "protocol/encode/png/samples.h"

/* Any thread may call these. Both return no data when memory runs out. */
bytes chunk_write(rd_job *job, const char *name, bytes content);
bytes chunk_write_header(rd_job *job, uint32_t width, uint32_t height,
                         const sample_format *samples); /* the signature and IHDR */

#endif
