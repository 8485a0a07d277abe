#include "protocol/import/formats/assimp/library.h"

#include <assimp/cfileio.h>
#include <assimp/config.h>
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

/* The build names the release whose headers it compiled against. */
#ifndef ASSIMP_SONAME
#define ASSIMP_SONAME "libassimp.so"
#endif

/* What is granted up front, for the part of Assimp's memory that does not come through `new`. */
enum { FIXED_BYTES = 2 << 20, BYTES_A_FILE_BYTE = 8 };

/* A library is loaded, and `new` has its handler, once for a whole process. */
static void *library;
static assimp_functions functions;
static reader *active_reader;

/* C++ calls this when `new` fails, and then tries again. */
static void on_new_failure(void) {
    size_t more = active_reader->request.allowance / 2;
    active_reader->used_bytes += more;
    active_reader->ask_for_memory(active_reader, more);
}

bool assimp_find(const char *name, void *function_pointer) {
    void *address = dlsym(library, name);
    memcpy(function_pointer, &address, sizeof address);
    return address != NULL;
}

void assimp_load(void) {
    if (functions.import) {
        return;
    }
    library = dlopen(ASSIMP_SONAME, RTLD_NOW | RTLD_LOCAL);
    assimp_functions found;
    void (*set_new_handler)(void (*)(void));
    if (library && assimp_find("aiImportFileExWithProperties", &found.import) &&
        assimp_find("aiReleaseImport", &found.release) &&
        assimp_find("aiGetErrorString", &found.error) &&
        assimp_find("aiCreatePropertyStore", &found.create_properties) &&
        assimp_find("aiReleasePropertyStore", &found.release_properties) &&
        assimp_find("aiSetImportPropertyInteger", &found.set_property) &&
        assimp_find("aiGetMaterialFloatArray", &found.material_floats) &&
        assimp_find("aiGetMaterialTexture", &found.material_texture) &&
        assimp_find("_ZSt15set_new_handlerPFvvE", &set_new_handler)) {
        set_new_handler(on_new_failure);
        functions = found;
    }
}

const assimp_functions *assimp_require(reader *reader) {
    if (!functions.import) {
        reader->needs_assimp = true;
        reader_fail(reader, PROBLEM_INTERNAL, "Assimp is not loaded");
    }
    return &functions;
}

/* ---- A file system of one file ---- */

typedef struct volume {
    struct aiFileIO io;
    char name[16];
    bytes content;
} volume;

typedef struct stream {
    struct aiFile file;
    bytes content;
    size_t at;
} stream;

static size_t stream_read(struct aiFile *file, char *data, size_t size, size_t count) {
    stream *stream = (struct stream *)file;
    size_t left = size > 0 ? (stream->content.size - stream->at) / size : 0;
    count = count < left ? count : left;
    if (count > 0) {
        memcpy(data, stream->content.data + stream->at, count * size);
    }
    stream->at += count * size;
    return count;
}

static size_t stream_tell(struct aiFile *file) {
    return ((stream *)file)->at;
}

static size_t stream_size(struct aiFile *file) {
    return ((stream *)file)->content.size;
}

static enum aiReturn stream_seek(struct aiFile *file, size_t offset, enum aiOrigin origin) {
    stream *stream = (struct stream *)file;
    offset += origin == aiOrigin_CUR ? stream->at : origin == aiOrigin_END ? stream_size(file) : 0;
    if (offset > stream->content.size) {
        return aiReturn_FAILURE;
    }
    stream->at = offset;
    return aiReturn_SUCCESS;
}

static struct aiFile *volume_open(struct aiFileIO *io, const char *name, const char *mode) {
    const volume *volume = (struct volume *)io;
    if (strcmp(name, volume->name) != 0 || *mode != 'r') {
        return NULL;
    }
    stream *opened = reader_alloc(active_reader, 1, sizeof *opened);
    *opened = (stream){.file = {.ReadProc = stream_read,
                                .TellProc = stream_tell,
                                .FileSizeProc = stream_size,
                                .SeekProc = stream_seek},
                       .content = volume->content};
    return &opened->file;
}

static void volume_close(struct aiFileIO *io, struct aiFile *file) {
    (void)io;
    reader_free(active_reader, file);
}

const struct aiScene *assimp_import(reader *reader, bytes content, const char *extension) {
    const assimp_functions *assimp = assimp_require(reader);
    active_reader = reader;
    size_t claim = FIXED_BYTES + content.size * BYTES_A_FILE_BYTE;
    reader_claim(reader, claim);
    volume volume = {.io = {.OpenProc = volume_open, .CloseProc = volume_close},
                     .content = content};
    snprintf(volume.name, sizeof volume.name, "model.%s", extension);
    struct aiPropertyStore *properties = assimp->create_properties();
    assimp->set_property(properties, AI_CONFIG_IMPORT_NO_SKELETON_MESHES, 1);
    assimp->set_property(properties, AI_CONFIG_IMPORT_FBX_READ_ANIMATIONS, 0);
    const struct aiScene *scene = assimp->import(volume.name, 0, &volume.io, properties);
    assimp->release_properties(properties);
    if (!scene) {
        reader_reject(reader, "is damaged or cut off: %s", assimp->error());
    }
    reader_unclaim(reader, claim);
    return scene;
}
