#include "server/assets/package.h"

#include "server/input/multipart.h"

#include <ctype.h>
#include <nettle/base16.h>
#include <nettle/sha2.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char bundle_start[] = "rasterd-bundle 1\n";
static const char notes_start[] = "rasterd-notes 1\n";
static const char checksum_key[] = "sha256 ";

enum {
    HASH_STEP_BYTES = 1 << 20,
    CHECKSUM_LINE_BYTES = sizeof checksum_key + ASSET_ID_LENGTH,
    SIZE_TEXT_BYTES = 24
};

static bytes text_bytes(const char *text) {
    return (bytes){(const uint8_t *)text, strlen(text)};
}

static bool skip(bytes *text, const char *prefix) {
    size_t size = strlen(prefix);
    if (text->size < size || memcmp(text->data, prefix, size) != 0) {
        return false;
    }
    *text = bytes_after(*text, size);
    return true;
}

bool asset_id_parse(const char *text, asset_id *id) {
    *id = (asset_id){0};
    for (size_t i = 0; i < ASSET_ID_LENGTH; i++) {
        if (!isxdigit((unsigned char)text[i])) {
            return false;
        }
        id->text[i] = (char)tolower((unsigned char)text[i]);
    }
    return text[ASSET_ID_LENGTH] == '\0';
}

bool asset_id_of(rd_job *job, const bytes *pieces, size_t count, asset_id *id) {
    struct sha256_ctx hash;
    sha256_init(&hash);
    for (const bytes *piece = pieces; piece < pieces + count; piece++) {
        for (size_t done = 0; done < piece->size; done += HASH_STEP_BYTES) {
            size_t left = piece->size - done;
            sha256_update(&hash, left < HASH_STEP_BYTES ? left : HASH_STEP_BYTES,
                          piece->data + done);
            if (!rd_job_continue(job)) {
                return false;
            }
        }
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_digest(&hash, sizeof digest, digest);
    base16_encode_update(id->text, sizeof digest, digest);
    id->text[ASSET_ID_LENGTH] = '\0';
    return true;
}

/* ---- Packing ---- */

/* A part with no file name goes by its field. */
static named_file as_stored(named_file file) {
    return (named_file){*file.name ? file.name : file.field, "", file.content};
}

static int by_name(const void *left, const void *right) {
    return strcmp(((const named_file *)left)->name, ((const named_file *)right)->name);
}

static void bring_to_front(named_file *files, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++) {
        named_file file = files[i];
        if (strcmp(file.name, name) == 0) {
            memmove(files + 1, files, i * sizeof *files);
            *files = file;
            return;
        }
    }
}

static bool pack_bundle(exchange *exchange, package *package) {
    size_t count = exchange->file_count;
    named_file *sorted = rd_alloc_array(exchange->job, count, sizeof *sorted);
    bytes *pieces = rd_alloc_array(exchange->job, 1 + 3 * count, sizeof *pieces);
    if (!sorted || !pieces) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    for (size_t i = 0; i < count; i++) {
        sorted[i] = as_stored(exchange->files[i]);
    }
    qsort(sorted, count, sizeof *sorted, by_name);
    package->pieces = pieces;
    package->piece_count = 1 + 3 * count;
    *pieces++ = text_bytes(bundle_start);
    for (const named_file *file = sorted; file < sorted + count; file++) {
        if (file > sorted && by_name(file - 1, file) == 0) {
            return problem_set(
                &exchange->problem, PROBLEM_BAD_REQUEST,
                "two parts of the form are named \"%s\"; give each file its own name", file->name);
        }
        size_t room = SIZE_TEXT_BYTES + strlen(file->name);
        char *heading = rd_alloc(exchange->job, room);
        if (!heading) {
            return problem_from_job(&exchange->problem, exchange->job);
        }
        snprintf(heading, room, "%zu %s\n", file->content.size, file->name);
        *pieces++ = text_bytes(heading);
        *pieces++ = file->content;
        *pieces++ = text_bytes("\n");
    }
    bring_to_front(sorted, count, as_stored(*exchange->files).name);
    exchange->files = sorted;
    return true;
}

static bool pack_notes(exchange *exchange, package *package) {
    const char *name = exchange->files->name;
    const char *format = "";
    for (size_t i = 0; i < exchange->parameter_count; i++) {
        if (strcasecmp(exchange->parameters[i].name, "model_format") == 0) {
            format = exchange->parameters[i].value;
        }
    }
    if (!*name && !*format) {
        return true;
    }
    char *notes = rd_alloc(exchange->job, MAX_NOTES_BYTES);
    if (!notes) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    /* A format that is cut here is no known one, so the upload is refused and never stored. */
    package->notes.data = (const uint8_t *)notes;
    package->notes.size =
        (size_t)sprintf(notes, "%sname %.2048s\nmodel_format %.32s\n", notes_start, name, format);
    asset_id checksum;
    if (!asset_id_of(exchange->job, &package->notes, 1, &checksum)) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    package->notes.size +=
        (size_t)sprintf(notes + package->notes.size, "%s%s\n", checksum_key, checksum.text);
    return true;
}

bool package_from_upload(exchange *exchange, package *package) {
    *package = (struct package){.pieces = &exchange->files->content, .piece_count = 1};
    bytes first = exchange->files->content;
    if (exchange->file_count == 1 && skip(&first, bundle_start)) {
        return problem_set(&exchange->problem, PROBLEM_UNSUPPORTED_MEDIA,
                           "this is a bundle from an asset folder; upload its files as a form");
    }
    return (exchange->file_count == 1 || pack_bundle(exchange, package)) &&
           pack_notes(exchange, package);
}

/* ---- Unpacking ---- */

/* Takes a line, and returns a copy of it without its end. */
static const char *take_line(rd_job *job, bytes *text) {
    const uint8_t *end = text->size ? memchr(text->data, '\n', text->size) : NULL;
    if (!end) {
        return NULL;
    }
    size_t length = (size_t)(end - text->data);
    char *line = rd_alloc_zeroed(job, length + 1, 1);
    if (line) {
        memcpy(line, text->data, length);
    }
    *text = bytes_after(*text, length + 1);
    return line;
}

static bool unpack_notes(rd_job *job, bytes notes, const char **name, const char **format) {
    if (notes.size < CHECKSUM_LINE_BYTES) {
        return false;
    }
    notes.size -= CHECKSUM_LINE_BYTES;
    bytes last = {notes.data + notes.size, CHECKSUM_LINE_BYTES};
    asset_id checksum;
    if (!asset_id_of(job, &notes, 1, &checksum) || !skip(&last, checksum_key) ||
        !skip(&last, checksum.text) || !skip(&notes, notes_start)) {
        return false;
    }
    while (notes.size) {
        const char *unknown;
        const char **value = skip(&notes, "name ")           ? name
                             : skip(&notes, "model_format ") ? format
                                                             : &unknown;
        *value = take_line(job, &notes);
        if (!*value) {
            return false;
        }
    }
    return true;
}

static bool take_file(rd_job *job, bytes *bundle, named_file *file) {
    const char *heading = take_line(job, bundle);
    if (!heading || !isdigit((unsigned char)*heading)) {
        return false;
    }
    char *end;
    size_t size = strtoull(heading, &end, 10);
    if (*end != ' ' || size > bundle->size) {
        return false;
    }
    *file = (named_file){.name = end + 1, .field = "", .content = {bundle->data, size}};
    *bundle = bytes_after(*bundle, size);
    return skip(bundle, "\n");
}

static size_t unpack_bundle(rd_job *job, bytes bundle, const char *first, named_file *files) {
    size_t count = 0;
    for (; bundle.size; count++) {
        if (count == MAX_FILES || !take_file(job, &bundle, &files[count])) {
            return 0;
        }
    }
    bring_to_front(files, count, first);
    return count;
}

bool package_to_upload(bytes content, bytes notes, exchange *exchange) {
    rd_job *job = exchange->job;
    bool bundled = skip(&content, bundle_start);
    named_file *files = rd_alloc_array(job, bundled ? MAX_FILES : 1, sizeof *files);
    parameter *format = rd_alloc(job, sizeof *format);
    if (!files || !format) {
        return false;
    }
    *format = (parameter){.name = "model_format", .value = ""};
    *files = (named_file){.name = "", .field = "", .content = content};
    if (notes.data && !unpack_notes(job, notes, &files->name, &format->value)) {
        return false;
    }
    exchange->files = files;
    exchange->file_count = bundled ? unpack_bundle(job, content, files->name, files) : 1;
    exchange->parameters = format;
    exchange->parameter_count = *format->value != '\0';
    return exchange->file_count > 0;
}
