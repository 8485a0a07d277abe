#include "protocol/import/formats/assimp/draco_faces.h"

#include "protocol/import/formats/assimp/library.h"

#include <string.h>

/* Ample room for any of Draco's objects. */
typedef struct object {
    const uint8_t *words[256];
} object;

list draco_faces(reader *reader, bytes data, size_t index_count) {
    void (*make_buffer)(object *);
    void (*fill_buffer)(object *, const uint8_t *, size_t);
    void (*make_mesh)(object *);

    object (*decode)(object * decoder, object * buffer, object * mesh); /* returns a status */
    list indices = {0};
    if (assimp_find("_ZN5draco13DecoderBufferC1Ev", &make_buffer) &&
        assimp_find("_ZN5draco13DecoderBuffer4InitEPKcm", &fill_buffer) &&
        assimp_find("_ZN5draco4MeshC1Ev", &make_mesh) &&

        assimp_find("_ZN5draco7Decoder22DecodeBufferToGeometryEPNS_13DecoderBufferEPNS_4MeshE",
                    &decode)) {
        object decoder = {{0}}; /* only options, of which none is set */
        object buffer = {{0}};
        object mesh = {{0}}; /* lasts as long as the worker: its destructor is not exported */
        make_buffer(&buffer);
        fill_buffer(&buffer, data.data, data.size);
        make_mesh(&mesh);
        decode(&decoder, &buffer, &mesh);
        /* A vector starts with its first and last address. */
        size_t size = index_count * sizeof(uint32_t);
        for (size_t i = 0; i + 1 < sizeof mesh.words / sizeof *mesh.words && !indices.items; i++) {
            if (mesh.words[i] && (uintptr_t)mesh.words[i + 1] - (uintptr_t)mesh.words[i] == size) {
                memcpy(list_add(reader, &indices, index_count, sizeof(uint32_t)), mesh.words[i],
                       size);
            }
        }
    }
    if (!indices.items) {
        reader_reject(reader,
                      "has Draco data whose %zu indices cannot be found; export it without "
                      "compression, or in meshes of up to 65536 vertices",
                      index_count);
    }
    return indices;
}
