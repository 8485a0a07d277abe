#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/images/image.h"
#include "protocol/import/reader/zip.h"
#include "protocol/import/sniff.h"

#include <string.h>

#define KNOWN_FORMATS "STL, OBJ, PLY, glTF, GLB, 3MF, OFF, Collada or FBX"

static const struct {
    const char *title;
    void (*read)(reader *, file *);
    int rank; /* of several models in an archive, the one that can hold the most is read */
} FORMATS[] = {
    [FILE_STL] = {"STL", read_stl, 1},  [FILE_OBJ] = {"OBJ", read_obj, 5},
    [FILE_PLY] = {"PLY", read_ply, 3},  [FILE_GLTF] = {"glTF", read_gltf, 8},
    [FILE_GLB] = {"GLB", read_gltf, 9}, [FILE_3MF] = {"3MF", read_3mf, 4},
    [FILE_OFF] = {"OFF", read_off, 2},  [FILE_COLLADA] = {"Collada", read_collada, 6},
    [FILE_FBX] = {"FBX", read_fbx, 7},  [FILE_ZIP] = {"ZIP", NULL, 0},
};

/* Picks one of the files from `first` on, by its extension; only of that format if one is given. */
static file *choose_member(reader *reader, size_t first, file_format wanted) {
    file *best = NULL;
    int best_rank = -1;
    size_t candidates = 0;
    for (size_t i = first; i < reader->files.count; i++) {
        file *member = files_at(reader, i);
        file_format format = format_of_name(member->name);
        if (format == FILE_UNKNOWN || (wanted < FILE_ZIP && format != wanted)) {
            continue;
        }
        candidates++;
        if (FORMATS[format].rank > best_rank) {
            best = member;
            best_rank = FORMATS[format].rank;
        }
    }
    if (!best) {
        reader_fail(reader, PROBLEM_INVALID_MODEL,
                    "the archive holds no file whose name ends as that of a model in %s does",
                    wanted < FILE_ZIP ? FORMATS[wanted].title : KNOWN_FORMATS);
    }
    if (candidates > 1) {
        warnings_add(&reader->result.warnings,
                     "the archive holds %zu models, of which \"%s\" is shown", candidates,
                     best->name);
    }
    return best;
}

static file_format identify(reader *reader, file *source, file_format wanted) {
    bytes content = files_content(reader, source);
    if (content.size == 0) {
        reader_fail(reader, PROBLEM_EMPTY_MODEL, "the model file is empty: it has no bytes");
    }
    file_format format = sniff_format(content);
    if (format != FILE_ZIP && wanted != FILE_UNKNOWN) {
        format = wanted;
    }
    if (!is_model_format(format)) {
        format = format_of_name(source->name);
    }
    if (!is_model_format(format)) {
        reader_fail(reader, PROBLEM_UNSUPPORTED_MEDIA,
                    "the file is not a model in " KNOWN_FORMATS
                    ", as far as its content shows; if it is one, name its format in model_format");
    }
    return format;
}

static void read_model(reader *reader, file *source) {
    enum { MAX_ARCHIVE_DEPTH = 3 };
    file_format wanted = (file_format)reader->request.format;
    file_format format = identify(reader, source, wanted);
    for (int depth = 0; format == FILE_ZIP || format == FILE_3MF; depth++) {
        reader->format_title = FORMATS[format].title;
        if (depth == MAX_ARCHIVE_DEPTH) {
            reader_reject(reader, "has archives nested over %d deep", MAX_ARCHIVE_DEPTH);
        }
        size_t first = reader->files.count;
        zip_add_members(reader, source->content);
        source = find_3mf_root(reader);
        if (source) {
            format = FILE_3MF;
            break;
        }
        source = choose_member(reader, first, wanted);
        format = identify(reader, source, FILE_UNKNOWN);
    }
    reader->format_title = FORMATS[format].title;
    reader->result.format = format;
    FORMATS[format].read(reader, source);
    if (reader->parts.count == 0) {
        const char *skipped = reader->result.warnings.text;
        reader_fail(reader, PROBLEM_EMPTY_MODEL,
                    "the %s file is empty: it has no faces, lines or points%s%s",
                    reader->format_title, *skipped ? "; " : "", skipped);
    }
}

void read_request(reader *reader) {
    file *source = files_at(reader, 0);
    if (!reader->request.wants_image) {
        read_model(reader, source);
        return;
    }
    image image = image_decode(reader, source->content);
    if (!image.texture.rgba) {
        reader_fail(reader, image.too_large ? PROBLEM_LIMIT_EXCEEDED : PROBLEM_INVALID_IMAGE,
                    "the image cannot be read: %s", image.fault);
    }
    result_add_texture(reader, image.texture);
}
