/* Only the directory is read here, so that ISA-L, which is faster than the zlib behind minizip and
 * libzip, can inflate each member straight into its place. */
#include "protocol/import/reader/zip.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/files.h"

#include <inttypes.h>
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>

enum { END_BYTES = 22, LOCATOR_BYTES = 20, END64_BYTES = 56, ENTRY_BYTES = 46, LOCAL_BYTES = 30 };
enum { METHOD_STORED = 0, METHOD_DEFLATE = 8, FLAG_ENCRYPTED = 1 };
enum { EXTRA_ZIP64 = 1, EXTRA_UNICODE_PATH = 0x7075 };
enum { MAX_MEMBERS = 65535 };

struct zip_member {
    bytes archive;
    uint64_t size, packed_size, offset;
    uint32_t crc;
    uint16_t flags, method;
};

/* `signature` may be NULL. */
static const uint8_t *locate(reader *reader, bytes archive, uint64_t offset, uint64_t size,
                             const char *signature) {
    if (offset > archive.size || size > archive.size - offset ||
        (signature && memcmp(archive.data + offset, signature, 4) != 0)) {
        reader_reject(reader, "is damaged: its directory does not match its content");
    }
    return archive.data + offset;
}

/* The content of the field with that tag in an entry's extra data; empty if there is none. */
static bytes find_extra(bytes extra, unsigned tag) {
    while (extra.size >= 4 && load_uint16(extra.data + 2) <= extra.size - 4) {
        bytes field = {extra.data + 4, load_uint16(extra.data + 2)};
        if (load_uint16(extra.data) == tag) {
            return field;
        }
        extra = bytes_after(extra, 4 + field.size);
    }
    return (bytes){0};
}

/* A size or offset that does not fit its field is all ones there, and stands in the extra data. */
static void widen(zip_member *member, bytes extra) {
    bytes wide = find_extra(extra, EXTRA_ZIP64);
    uint64_t *fields[] = {&member->size, &member->packed_size, &member->offset};
    for (size_t i = 0; i < 3 && wide.size >= 8; i++) {
        if (*fields[i] == UINT32_MAX) {
            *fields[i] = load_uint64(wide.data);
            wide = bytes_after(wide, 8);
        }
    }
}

/* A name in a code page may have a twin in UTF-8, after a version and the name's checksum. */
static const char *unicode_name(reader *reader, bytes name, bytes extra) {
    bytes twin = find_extra(extra, EXTRA_UNICODE_PATH);
    if (twin.size <= 5 || twin.data[0] != 1 ||
        load_uint32(twin.data + 1) != crc32_gzip_refl(0, name.data, name.size)) {
        return NULL;
    }
    return reader_copy_text(reader, (const char *)twin.data + 5, twin.size - 5);
}

/* Returns where the next entry starts. */
static uint64_t add_member(reader *reader, bytes archive, uint64_t offset) {
    const uint8_t *entry = locate(reader, archive, offset, ENTRY_BYTES, "PK\1\2");
    size_t name_bytes = load_uint16(entry + 28);
    size_t extra_bytes = load_uint16(entry + 30);
    const uint8_t *tail =
        locate(reader, archive, offset + ENTRY_BYTES, name_bytes + extra_bytes, NULL);
    char *name = reader_copy_text(reader, (const char *)tail, name_bytes);
    /* Folders have no base name, and macOS adds a "._" twin of each file for its attributes. */
    const char *base = path_base_name(name);
    if (*base && strncmp(base, "._", 2) != 0) {
        zip_member *member = reader_alloc(reader, 1, sizeof *member);
        *member = (zip_member){.archive = archive,
                               .flags = load_uint16(entry + 8),
                               .method = load_uint16(entry + 10),
                               .crc = load_uint32(entry + 16),
                               .packed_size = load_uint32(entry + 20),
                               .size = load_uint32(entry + 24),
                               .offset = load_uint32(entry + 42)};
        bytes extra = {tail + name_bytes, extra_bytes};
        widen(member, extra);
        file *added = files_add(reader, name, (bytes){0});
        added->packed = member;
        added->alias = unicode_name(reader, (bytes){tail, name_bytes}, extra);
    }
    reader_free(reader, name);
    return offset + ENTRY_BYTES + name_bytes + extra_bytes + load_uint16(entry + 32);
}

static const uint8_t *find_end(reader *reader, bytes archive) {
    for (size_t back = END_BYTES; back <= archive.size && back <= END_BYTES + UINT16_MAX; back++) {
        if (memcmp(archive.data + archive.size - back, "PK\5\6", 4) == 0) {
            return archive.data + archive.size - back;
        }
    }
    reader_reject(reader, "is cut off, or is no archive: it does not end in a ZIP directory");
}

void zip_add_members(reader *reader, bytes archive) {
    const uint8_t *end = find_end(reader, archive);
    uint64_t count = load_uint16(end + 10);
    uint64_t offset = load_uint32(end + 16);
    if (end - archive.data >= LOCATOR_BYTES && memcmp(end - LOCATOR_BYTES, "PK\6\7", 4) == 0) {
        end = locate(reader, archive, load_uint64(end - LOCATOR_BYTES + 8), END64_BYTES, "PK\6\6");
        count = load_uint64(end + 32);
        offset = load_uint64(end + 48);
    }
    if (count > MAX_MEMBERS) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "the archive has %" PRIu64 " members, and the limit is %d", count, MAX_MEMBERS);
    }
    for (uint64_t i = 0; i < count; i++) {
        offset = add_member(reader, archive, offset);
    }
}

static bool inflate_exactly(reader *reader, bytes packed, uint8_t *data, size_t size) {
    struct inflate_state *state = reader_alloc(reader, 1, sizeof *state);
    isal_inflate_init(state);
    state->next_in = (uint8_t *)packed.data;
    state->avail_in = (uint32_t)packed.size;
    state->next_out = data;
    state->avail_out = (uint32_t)size + 1;
    bool exact = isal_inflate(state) == ISAL_DECOMP_OK && state->block_state == ISAL_BLOCK_FINISH &&
                 state->total_out == size;
    reader_free(reader, state);
    return exact;
}

static void count_swelling(reader *reader, uint64_t size, const char *name) {
    uint64_t limit = reader->request.max_swollen_bytes;
    if (size >= UINT32_MAX) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "the archive's \"%s\" swells to 4 GiB or more, whatever --max-body allows",
                    name);
    }
    reader->swollen_bytes += size;
    if (limit > 0 && reader->swollen_bytes > limit) {
        reader_fail(reader, PROBLEM_LIMIT_EXCEEDED,
                    "with \"%s\" the archive swells to %" PRIu64 " bytes, and the limit is %" PRIu64
                    " (--max-body)",
                    name, reader->swollen_bytes, limit);
    }
}

bytes zip_unpack(reader *reader, const zip_member *member, const char *name) {
    if (member->flags & FLAG_ENCRYPTED) {
        reader_fail(reader, PROBLEM_INVALID_MODEL,
                    "the archive's \"%s\" is encrypted; pack it with no password", name);
    }
    if (member->method != METHOD_STORED && member->method != METHOD_DEFLATE) {
        reader_fail(reader, PROBLEM_INVALID_MODEL,
                    "the archive's \"%s\" is packed by method %u; pack it with deflate", name,
                    member->method);
    }
    count_swelling(reader, member->size, name);
    const uint8_t *local = locate(reader, member->archive, member->offset, LOCAL_BYTES, "PK\3\4");
    uint64_t offset =
        member->offset + LOCAL_BYTES + load_uint16(local + 26) + load_uint16(local + 28);
    bytes packed = {locate(reader, member->archive, offset, member->packed_size, NULL),
                    member->packed_size};
    uint8_t *data = reader_alloc(reader, member->size + 1, 1);
    bool whole = member->method == METHOD_STORED
                     ? packed.size == member->size && memcpy(data, packed.data, packed.size)
                     : inflate_exactly(reader, packed, data, member->size);
    if (!whole || crc32_gzip_refl(0, data, member->size) != member->crc) {
        reader_fail(reader, PROBLEM_INVALID_MODEL,
                    "the archive's \"%s\" is damaged: it fails its size or checksum", name);
    }
    data[member->size] = '\0';
    return (bytes){data, member->size};
}
