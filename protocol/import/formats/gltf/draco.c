/* Draco has no C interface, but Assimp has Draco. So each compressed primitive is wrapped in a GLB
 * of its own, which asks for every attribute as floats, and Assimp reads that. */
#include "protocol/import/formats/gltf/draco.h"

#include "protocol/import/formats/assimp/draco_faces.h"
#include "protocol/import/formats/assimp/library.h"
#include "protocol/import/formats/gltf/accessor.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { POSITION, NORMAL, UV, COLOR, JOINTS, WEIGHTS, ATTRIBUTE_COUNT };
enum { JSON_BYTES = 4096, LIST_BYTES = 1024 };

typedef struct attribute {
    gltf_item *accessor; /* NULL: not in the compressed data */
    size_t draco_id, components;
    unsigned color_set; /* joints and weights, too, travel as colours: Assimp leaves those alone */
} attribute;

static void find_attributes(const gltf *gltf, const cJSON *primitive, const cJSON *draco,
                            size_t uv_set, attribute attributes[ATTRIBUTE_COUNT]) {
    char uv_name[32];
    snprintf(uv_name, sizeof uv_name, "TEXCOORD_%zu", uv_set);
    const char *names[] = {"POSITION", "NORMAL", uv_name, "COLOR_0", "JOINTS_0", "WEIGHTS_0"};
    const cJSON *ids = gltf_member(draco, "attributes");
    unsigned color_sets = 0;
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        gltf_item *accessor = gltf_find(
            gltf, GLTF_ACCESSORS, gltf_member(gltf_member(primitive, "attributes"), names[i]));
        attributes[i] = (attribute){0};
        if (accessor && gltf_member(ids, names[i])) {
            attributes[i] = (attribute){accessor, gltf_size(gltf, ids, names[i]),
                                        gltf_components(gltf, accessor), color_sets};
            color_sets += i >= COLOR;
        }
        if (attributes[i].components > (i >= COLOR ? 4U : 3U)) {
            reader_reject(gltf->reader, "has a %s of %zu components", names[i],
                          attributes[i].components);
        }
    }
    if (!attributes[POSITION].accessor) {
        reader_reject(gltf->reader, "has Draco data with no POSITION");
    }
}

/* Returns the length, padded with spaces as a chunk must be. With no index count, only the
 * vertices are asked for. */
static size_t write_json(const gltf *gltf, const attribute attributes[ATTRIBUTE_COUNT],
                         size_t index_count, size_t data_bytes, char json[JSON_BYTES]) {
    static const char *const names[] = {"POSITION", "NORMAL",  "TEXCOORD_0",
                                        "COLOR_0",  "COLOR_1", "COLOR_2"};
    char accessors[LIST_BYTES], plain[LIST_BYTES], packed[LIST_BYTES];
    char *accessors_end = accessors, *plain_end = plain, *packed_end = packed;
    for (size_t i = 0, place = 1; i < ATTRIBUTE_COUNT; i++) {
        const attribute *attribute = &attributes[i];
        if (attribute->accessor) {
            const char *name = names[i < COLOR ? i : COLOR + attribute->color_set];
            accessors_end += sprintf(
                accessors_end, ",{\"componentType\":5126,\"type\":\"VEC%zu\",\"count\":%zu}",
                attribute->components, gltf_size(gltf, attribute->accessor->json, "count"));
            plain_end += sprintf(plain_end, ",\"%s\":%zu", name, place++);
            packed_end += sprintf(packed_end, ",\"%s\":%zu", name, attribute->draco_id);
        }
    }
    int length = snprintf(
        json, JSON_BYTES,
        "{\"asset\":{\"version\":\"2.0\"},\"extensionsUsed\":[\"KHR_draco_mesh_compression\"],"
        "\"buffers\":[{\"byteLength\":%zu}],\"bufferViews\":[{\"buffer\":0,\"byteLength\":%zu}],"
        "\"accessors\":[{\"componentType\":5123,\"type\":\"SCALAR\",\"count\":%zu}%s],"
        "\"meshes\":[{\"primitives\":[{%s\"attributes\":{%s},\"extensions\":"
        "{\"KHR_draco_mesh_compression\":{\"bufferView\":0,\"attributes\":{%s}}}}]}],"
        "\"nodes\":[{\"mesh\":0}],\"scenes\":[{\"nodes\":[0]}],\"scene\":0}   ",
        data_bytes, data_bytes, index_count, accessors, index_count ? "\"indices\":0," : "",
        plain + 1, packed + 1);
    return (size_t)length / 4 * 4;
}

static bytes wrap_as_glb(reader *reader, const char *json, size_t json_bytes, bytes data) {
    enum { GLTF = 0x46546c67, JSON = 0x4e4f534a, BIN = 0x004e4942 };
    size_t padded = (data.size + 3) / 4 * 4;
    size_t size = 20 + json_bytes + 8 + padded;
    uint8_t *glb = reader_alloc_zeroed(reader, size, 1);
    uint8_t *at =
        mempcpy(glb, (uint32_t[]){GLTF, 2, (uint32_t)size, (uint32_t)json_bytes, JSON}, 20);
    at = mempcpy(at, json, json_bytes);
    at = mempcpy(at, (uint32_t[]){(uint32_t)padded, BIN}, 8);
    memcpy(at, data.data, data.size);
    return (bytes){glb, size};
}

static void keep_attribute(const gltf *gltf, const attribute *attribute, size_t role,
                           const struct aiMesh *mesh) {
    const void *sources[] = {mesh->mVertices, mesh->mNormals, mesh->mTextureCoords[0],
                             mesh->mColors[attribute->color_set]};
    const float *source = sources[role < COLOR ? role : COLOR];
    if (!source) {
        reader_reject(gltf->reader, "has Draco data that does not match its accessors");
    }
    size_t components = attribute->components;
    size_t count = mesh->mNumVertices * components;
    float *values = reader_alloc(gltf->reader, count, sizeof *values);
    bool beyond_unit = false;
    for (size_t i = 0; i < count; i++) {
        float value = source[i / components * (role < COLOR ? 3 : 4) + i % components];
        values[i] = role == UV && i % components == 1 ? 1 - value : value; /* Assimp flips v */
        beyond_unit |= fabsf(values[i]) > 1.5F;
    }
    /* Draco has normalised the integers only if the encoder told it that they are to be. */
    double unit = gltf_unit(gltf, attribute->accessor);
    for (size_t i = 0; beyond_unit && unit > 1 && i < count; i++) {
        values[i] = (float)(values[i] / unit);
    }
    gltf_array *array = attribute->accessor->made = reader_alloc(gltf->reader, 1, sizeof *array);
    *array = (gltf_array){values, mesh->mNumVertices, components};
}

static list copy_faces(reader *reader, const struct aiMesh *mesh) {
    list indices = {0};
    list_reserve(reader, &indices, 3 * (size_t)mesh->mNumFaces, sizeof(uint32_t));
    for (size_t i = 0; i < mesh->mNumFaces; i++) {
        for (size_t corner = 0; corner < 3 && mesh->mFaces[i].mNumIndices == 3; corner++) {
            list_add_index(reader, &indices, mesh->mFaces[i].mIndices[corner]);
        }
    }
    return indices;
}

list gltf_decode_draco(const gltf *gltf, const cJSON *primitive, size_t uv_set) {
    reader *reader = gltf->reader;
    const cJSON *draco = gltf_extension(primitive, "KHR_draco_mesh_compression");
    bytes data = gltf_view(gltf, gltf_require(gltf, GLTF_BUFFER_VIEWS, draco, "bufferView"));
    const gltf_item *index_accessor = gltf_require(gltf, GLTF_ACCESSORS, primitive, "indices");
    attribute attributes[ATTRIBUTE_COUNT];
    find_attributes(gltf, primitive, draco, uv_set, attributes);
    char json[JSON_BYTES];
    size_t index_count = gltf_size(gltf, index_accessor->json, "count");
    bool wide = gltf_size(gltf, attributes[POSITION].accessor->json, "count") > UINT16_MAX + 1;
    size_t json_bytes = write_json(gltf, attributes, wide ? 0 : index_count, data.size, json);
    bytes glb = wrap_as_glb(reader, json, json_bytes, data);
    const struct aiScene *scene = assimp_import(reader, glb, "glb");
    if (scene->mNumMeshes != 1) {
        reader_reject(reader, "has Draco data that holds no mesh");
    }
    const struct aiMesh *mesh = scene->mMeshes[0];
    for (size_t role = 0; role < ATTRIBUTE_COUNT; role++) {
        if (attributes[role].accessor) {
            keep_attribute(gltf, &attributes[role], role, mesh);
        }
    }
    list indices = wide ? draco_faces(reader, data, index_count) : copy_faces(reader, mesh);
    assimp_require(reader)->release(scene);
    reader_free(reader, glb.data);
    return indices;
}
