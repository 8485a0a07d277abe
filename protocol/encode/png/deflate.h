/* Deflates the strips of one stream apart from each other, so that they can simply be joined. */
#ifndef PROTOCOL_ENCODE_PNG_DEFLATE_H
#define PROTOCOL_ENCODE_PNG_DEFLATE_H

#include "protocol/bytes.h"

#include <stdbool.h>

enum { DEFLATE_WORK_BYTES = 384 * 1024 };

size_t deflate_bound(size_t size);

/* Writes whole deflate blocks that end on a byte; only the `last` strip closes the stream. `work`
 * is aligned to 64 bytes, and `out` has room for deflate_bound. Returns the size, or 0 if the
 * library refuses. The bytes depend on the strip alone. */
size_t deflate_fast(void *work, bytes strip, bool last, uint8_t *out);
size_t deflate_small(void *work, bytes strip, bool last, uint8_t *out);

#endif
