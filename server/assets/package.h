/* An upload as it is hashed and stored. These formats are permanent: see docs/operations.md. */
#ifndef SERVER_ASSETS_PACKAGE_H
#define SERVER_ASSETS_PACKAGE_H

#include "protocol/exchange.h"

enum { ASSET_ID_LENGTH = 64, MAX_NOTES_BYTES = 4096 };

typedef struct asset_id {
    char text[ASSET_ID_LENGTH + 1]; /* lower-case hexadecimal */
} asset_id;

bool asset_id_parse(const char *text, asset_id *id);

/* False if the job has failed. */
bool asset_id_of(rd_job *job, const bytes *pieces, size_t count, asset_id *id);

typedef struct package {
    const bytes *pieces; /* the one file, or a bundle of several: what the id is the hash of */
    size_t piece_count;
    bytes notes; /* how to read them, where the content does not say; may be empty */
} package;

/* Packs the exchange's files and its `model_format`, pointing into the files. It leaves them as
 * unpacking would, so that an asset reads the same now as after a restart. */
bool package_from_upload(exchange *exchange, package *package);

/* The reverse: sets the exchange's files and parameters. Absent notes are NULL, for empty ones are
 * damaged. False if the package is malformed or the job has failed. */
bool package_to_upload(bytes content, bytes notes, exchange *exchange);

#endif
