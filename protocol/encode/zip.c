/* The records are those of PKWARE's APPNOTE.TXT, sections 4.3 and 4.5.3. */
#include "protocol/encode/zip.h"

#include <isa-l/crc.h>
#include <string.h>

enum {
    NAME_BYTES = sizeof((encoded_file){0}.name),
    LOCAL_BYTES = 30 + NAME_BYTES,
    CENTRAL_BYTES = 46 + NAME_BYTES + 12,
    END_BYTES = 56 + 20 + 22,
    VERSION_PLAIN = 20,
    VERSION_ZIP64 = 45,
    MADE_ON_UNIX = 3 << 8,
    FILE_MODE = 0100644,
    FIRST_OF_JANUARY_1980 = 1 << 5 | 1, /* a fixed date keeps the bytes repeatable */
};

typedef struct zip_entry {
    const encoded_file *file;
    uint32_t crc;
    uint64_t offset;
    uint8_t local_header[LOCAL_BYTES];
} zip_entry;

size_t encoded_file_size(const encoded_file *file) {
    size_t size = 0;
    for (size_t i = 0; i < file->piece_count; i++) {
        size += file->pieces[i].size;
    }
    return size;
}

static void compute_crc(void *context, size_t index, unsigned worker) {
    (void)worker;
    zip_entry *entry = (zip_entry *)context + index;
    for (size_t i = 0; i < entry->file->piece_count; i++) {
        bytes piece = entry->file->pieces[i];
        entry->crc = crc32_gzip_refl(entry->crc, piece.data, piece.size);
    }
}

static bool needs_zip64(uint64_t offset) {
    return offset >= UINT32_MAX;
}

static uint8_t *put_offset(uint8_t *out, uint64_t offset) {
    return put_little_endian(out, needs_zip64(offset) ? UINT32_MAX : offset, 4);
}

/* What the local and the central header share: from the version needed to the name's length. */
static uint8_t *put_description(uint8_t *out, const zip_entry *entry) {
    size_t size = encoded_file_size(entry->file);
    out = put_little_endian(out, needs_zip64(entry->offset) ? VERSION_ZIP64 : VERSION_PLAIN, 2);
    out = put_little_endian(out, 0, 6); /* no flags, stored, midnight */
    out = put_little_endian(out, FIRST_OF_JANUARY_1980, 2);
    out = put_little_endian(out, entry->crc, 4);
    out = put_little_endian(out, size, 4);
    out = put_little_endian(out, size, 4);
    return put_little_endian(out, strlen(entry->file->name), 2);
}

static uint8_t *put_name(uint8_t *out, const zip_entry *entry) {
    return mempcpy(out, entry->file->name, strlen(entry->file->name));
}

static bytes local_header(zip_entry *entry) {
    uint8_t *out = put_little_endian(entry->local_header, 0x04034b50, 4);
    out = put_description(out, entry);
    out = put_little_endian(out, 0, 2); /* no extra field */
    out = put_name(out, entry);
    return (bytes){entry->local_header, (size_t)(out - entry->local_header)};
}

static uint8_t *put_central_header(uint8_t *out, const zip_entry *entry) {
    bool zip64 = needs_zip64(entry->offset);
    out = put_little_endian(out, 0x02014b50, 4);
    out = put_little_endian(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
    out = put_description(out, entry);
    out = put_little_endian(out, zip64 ? 12 : 0, 2);
    out = put_little_endian(out, 0, 6); /* no comment, disk 0, binary */
    out = put_little_endian(out, (uint64_t)FILE_MODE << 16, 4);
    out = put_offset(out, entry->offset);
    out = put_name(out, entry);
    if (zip64) {
        out = put_little_endian(out, 1, 2); /* the extra field's tag and size */
        out = put_little_endian(out, 8, 2);
        out = put_little_endian(out, entry->offset, 8);
    }
    return out;
}

/* `size` and `offset` are the central directory's. */
static uint8_t *put_end(uint8_t *out, size_t count, uint64_t size, uint64_t offset) {
    if (needs_zip64(offset)) {
        out = put_little_endian(out, 0x06064b50, 4);
        out = put_little_endian(out, 44, 8); /* the rest of this record */
        out = put_little_endian(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
        out = put_little_endian(out, VERSION_ZIP64, 2);
        out = put_little_endian(out, 0, 8); /* all on disk 0 */
        out = put_little_endian(out, count, 8);
        out = put_little_endian(out, count, 8);
        out = put_little_endian(out, size, 8);
        out = put_little_endian(out, offset, 8);

        out = put_little_endian(out, 0x07064b50, 4);
        out = put_little_endian(out, 0, 4); /* the record above is on disk 0, */
        out = put_little_endian(out, offset + size, 8);
        out = put_little_endian(out, 1, 4); /* of one */
    }
    out = put_little_endian(out, 0x06054b50, 4);
    out = put_little_endian(out, 0, 4); /* all on disk 0 */
    out = put_little_endian(out, count, 2);
    out = put_little_endian(out, count, 2);
    out = put_little_endian(out, size, 4);
    out = put_offset(out, offset);
    return put_little_endian(out, 0, 2); /* no comment */
}

bool encode_zip(rd_job *job, const encoded_file *files, size_t count, encoded_file *archive) {
    size_t piece_count = count + 1;
    for (size_t i = 0; i < count; i++) {
        piece_count += files[i].piece_count;
    }
    zip_entry *entries = rd_alloc_zeroed(job, count, sizeof *entries);
    uint8_t *directory = rd_alloc(job, count * CENTRAL_BYTES + END_BYTES);
    bytes *pieces = rd_alloc_array(job, piece_count, sizeof *pieces);
    if (!entries || !directory || !pieces) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        entries[i].file = &files[i];
    }
    if (!rd_parallel_for(job, count, compute_crc, entries)) {
        return false;
    }
    *archive = (encoded_file){.pieces = pieces, .piece_count = piece_count};
    uint8_t *end = directory;
    uint64_t offset = 0;
    for (size_t i = 0; i < count; i++) {
        entries[i].offset = offset;
        end = put_central_header(end, &entries[i]);
        *pieces = local_header(&entries[i]);
        offset += pieces->size + encoded_file_size(&files[i]);
        pieces = mempcpy(pieces + 1, files[i].pieces, files[i].piece_count * sizeof *pieces);
    }
    end = put_end(end, count, (uint64_t)(end - directory), offset);
    *pieces = (bytes){directory, (size_t)(end - directory)};
    return true;
}
