/* ZIP archives, which 3MF files are too. Members are unpacked only when they are read. */
#ifndef PROTOCOL_IMPORT_READER_ZIP_H
#define PROTOCOL_IMPORT_READER_ZIP_H

#include "protocol/import/reader/reader.h"

typedef struct zip_member zip_member;

/* Adds the archive's members to the reader's files. The archive must outlast them. */
void zip_add_members(reader *reader, bytes archive);

/* Returns a block of the reader's, with a zero byte after its end. */
bytes zip_unpack(reader *reader, const zip_member *member, const char *name);

#endif
