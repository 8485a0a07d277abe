#include "protocol/import/formats/gltf/document.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/text.h"
#include "protocol/text/base64.h"

#include <math.h>
#include <strings.h>

static const char *const TABLE_NAMES[GLTF_TABLE_COUNT] = {
    "accessors", "buffers",  "bufferViews", "images", "materials", "meshes",
    "nodes",     "samplers", "scenes",      "skins",  "textures"};

/* A file's lights are known, and left out: the request says how a model is lit. */
static const char *const KNOWN_EXTENSIONS[] = {
    "EXT_mesh_gpu_instancing",         "EXT_texture_webp",
    "KHR_draco_mesh_compression",      "KHR_lights_punctual",
    "KHR_materials_emissive_strength", "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_transmission",      "KHR_materials_unlit",
    "KHR_mesh_quantization",           "KHR_texture_transform",
};

const cJSON *gltf_member(const cJSON *object, const char *key) {
    const cJSON *member =
        cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
    return cJSON_IsNull(member) ? NULL : member;
}

const cJSON *gltf_extension(const cJSON *object, const char *name) {
    return gltf_member(gltf_member(object, "extensions"), name);
}

double gltf_number(const cJSON *object, const char *key, double fallback) {
    const cJSON *member = gltf_member(object, key);
    return cJSON_IsNumber(member) ? member->valuedouble : fallback;
}

bool gltf_text_is(const cJSON *object, const char *key, const char *text) {
    const char *found = cJSON_GetStringValue(gltf_member(object, key));
    return found && strcasecmp(found, text) == 0;
}

static bool is_size(const cJSON *json, double limit) {
    return cJSON_IsNumber(json) && json->valuedouble >= 0 && json->valuedouble < limit &&
           json->valuedouble == floor(json->valuedouble);
}

size_t gltf_size(const gltf *gltf, const cJSON *object, const char *key) {
    const cJSON *member = gltf_member(object, key);
    if (member && !is_size(member, UINT32_MAX)) {
        reader_reject(gltf->reader, "has a \"%s\" that is not a whole number from 0 to 2^32", key);
    }
    return member ? (size_t)member->valuedouble : 0;
}

bool gltf_numbers(const gltf *gltf, const cJSON *object, const char *key, double *values,
                  size_t count) {
    const cJSON *array = gltf_member(object, key);
    const cJSON *number = array ? array->child : NULL;
    for (size_t i = 0; array && i < count; i++, number = number->next) {
        if (!number || !cJSON_IsNumber(number)) {
            reader_reject(gltf->reader, "has a \"%s\" that is not a list of %zu numbers", key,
                          count);
        }
        values[i] = number->valuedouble;
    }
    return array != NULL;
}

gltf_item *gltf_find(const gltf *gltf, gltf_table table, const cJSON *index) {
    if (!index) {
        return NULL;
    }
    if (!cJSON_IsNumber(index)) {
        reader_reject(gltf->reader, "refers to one of its %s by something that is not a number",
                      TABLE_NAMES[table]);
    }
    if (!is_size(index, (double)gltf->counts[table])) {
        reader_reject(gltf->reader, "refers to %s[%g], and has %zu of them", TABLE_NAMES[table],
                      index->valuedouble, gltf->counts[table]);
    }
    return &gltf->tables[table][(size_t)index->valuedouble];
}

gltf_item *gltf_require(const gltf *gltf, gltf_table table, const cJSON *object, const char *key) {
    gltf_item *item = gltf_find(gltf, table, gltf_member(object, key));
    if (!item) {
        reader_reject(gltf->reader, "lacks a \"%s\" that should name one of its %s", key,
                      TABLE_NAMES[table]);
    }
    return item;
}

bool gltf_data_uri(const gltf *gltf, const char *uri, bytes *content) {
    if (!is_data_uri(uri)) {
        return false;
    }
    const char *digits = data_uri_base64(uri);
    if (!digits) {
        reader_reject(gltf->reader, "has a data URI that is not in base64");
    }
    size_t length = strlen(digits);
    uint8_t *data = reader_alloc(gltf->reader, base64_capacity(length), 1);
    if (!base64_decode(digits, length, data, &content->size)) {
        reader_reject(gltf->reader, "has a data URI whose base64 is broken at character %zu",
                      content->size);
    }
    content->data = data;
    return true;
}

static bytes load_buffer(const gltf *gltf, const gltf_item *buffer) {
    reader *reader = gltf->reader;
    const char *uri = cJSON_GetStringValue(gltf_member(buffer->json, "uri"));
    bytes content = gltf->binary;
    if (uri && !gltf_data_uri(gltf, uri, &content)) {
        file *side = files_find(reader, gltf->source, uri);
        if (!side) {
            reader_reject(reader,
                          "needs the side file \"%s\": send both as form parts or in a ZIP, or "
                          "export a GLB",
                          uri);
        }
        content = files_content(reader, side);
    }
    return content;
}

bytes gltf_view(const gltf *gltf, const gltf_item *view) {
    gltf_item *buffer = gltf_require(gltf, GLTF_BUFFERS, view->json, "buffer");
    if (!buffer->made) {
        bytes loaded = load_buffer(gltf, buffer);
        buffer->made = memcpy(reader_alloc(gltf->reader, 1, sizeof loaded), &loaded, sizeof loaded);
    }
    bytes content = *(bytes *)buffer->made;
    size_t offset = gltf_size(gltf, view->json, "byteOffset");
    size_t length = gltf_size(gltf, view->json, "byteLength");
    if (!content.data || offset + length > content.size) {
        reader_reject(gltf->reader,
                      "is cut off: bufferViews[%zu] ends at byte %zu of a buffer that has %zu",
                      view->index, offset + length, content.size);
    }
    return (bytes){content.data + offset, length};
}

/* Returns a copy of the JSON chunk, and notes the binary one. */
static bytes open_glb(gltf *gltf, bytes content) {
    enum { HEADER_BYTES = 12, CHUNK_HEADER_BYTES = 8 };
    reader *reader = gltf->reader;
    if (content.size < HEADER_BYTES + CHUNK_HEADER_BYTES) {
        reader_reject(reader, "is cut off in its header, after %zu bytes", content.size);
    }
    if (load_uint32(content.data + 4) != 2) {
        reader_reject(reader, "is of version %u; export it as glTF 2.0",
                      load_uint32(content.data + 4));
    }
    bytes json = {0};
    size_t end = load_uint32(content.data + 8);
    for (size_t at = HEADER_BYTES; at + CHUNK_HEADER_BYTES <= end && !gltf->binary.data;) {
        const uint8_t *header = content.data + at;
        at += CHUNK_HEADER_BYTES;
        if (at > content.size || load_uint32(header) > content.size - at) {
            reader_reject(reader, "is cut off: it has %zu of its %zu bytes", content.size, end);
        }
        bytes chunk = {content.data + at, load_uint32(header)};
        if (!json.data && memcmp(header + 4, "JSON", 4) == 0) {
            json = chunk;
        } else if (memcmp(header + 4, "BIN", 4) == 0) {
            gltf->binary = chunk;
        }
        at += chunk.size;
    }
    if (!json.data) {
        reader_reject(reader, "has no JSON chunk");
    }
    json.data = (uint8_t *)reader_copy_text(reader, (const char *)json.data, json.size);
    return json;
}

static void free_json(void *json) {
    cJSON_Delete(*(cJSON **)json);
}

static const cJSON *parse_json(reader *reader, bytes content) {
    enum { NODE_BYTES = 144 }; /* a node, its key and its text, with malloc's own share */
    text text = text_open(reader, content);
    size_t nodes = 1;
    for (const char *at = text.start; (at = strpbrk(at, ",[{")); at++) {
        nodes++;
    }
    size_t length = (size_t)(text.end - text.start);
    reader_claim(reader, nodes * NODE_BYTES + length);
    cJSON **root = reader_alloc_zeroed(reader, 1, sizeof(void *));
    reader_defer(reader, free_json, root);
    *root = cJSON_ParseWithLengthOpts(text.start, length + 1, &text.at, false);
    if (!*root) {
        bool at_end =
            text.at >= text.end - 1 || !memchr(text.at, '}', (size_t)(text.end - text.at));
        reader_reject(reader, "%s on line %zu", at_end ? "is cut off" : "has broken JSON",
                      text_line_number(&text));
    }
    return *root;
}

static void check_requirements(const gltf *gltf) {
    const cJSON *asset = gltf_member(gltf->root, "asset");
    const char *version = cJSON_GetStringValue(gltf_member(asset, "version"));
    if (version ? *version != '2' : cJSON_IsObject(gltf_member(gltf->root, "meshes"))) {
        reader_reject(gltf->reader, "is of version %s; export it as glTF 2.0",
                      version ? version : "1");
    }
    const char *least = cJSON_GetStringValue(gltf_member(asset, "minVersion"));
    if (least && strncmp(least, "2.0", 3) > 0) {
        reader_reject(gltf->reader, "needs a reader of version %s; export it as glTF 2.0", least);
    }
    const cJSON *required = gltf_member(gltf->root, "extensionsRequired");
    const cJSON *extension;
    cJSON_ArrayForEach (extension, required) {
        const char *name = cJSON_GetStringValue(extension);
        bool known = !name;
        for (size_t i = 0; !known && i < sizeof KNOWN_EXTENSIONS / sizeof *KNOWN_EXTENSIONS; i++) {
            known = strcmp(name, KNOWN_EXTENSIONS[i]) == 0;
        }
        if (!known) {
            reader_reject(gltf->reader,
                          "requires the extension %s, which is not supported; export it without",
                          name);
        }
    }
}

gltf gltf_open(reader *reader, file *source) {
    gltf gltf = {.reader = reader, .source = source};
    bytes content = source->content;
    bool is_glb = strncmp((const char *)content.data, "glTF", 4) == 0;
    gltf.root = parse_json(reader, is_glb ? open_glb(&gltf, content) : content);
    if (!is_glb) {
        files_discard(reader, source);
    }
    check_requirements(&gltf);
    for (size_t table = 0; table < GLTF_TABLE_COUNT; table++) {
        const cJSON *array = gltf_member(gltf.root, TABLE_NAMES[table]);
        gltf_item *items = reader_alloc(reader, (size_t)cJSON_GetArraySize(array), sizeof *items);
        const cJSON *json;
        cJSON_ArrayForEach (json, array) {
            size_t index = gltf.counts[table]++;
            items[index] = (gltf_item){.json = json, .index = index};
        }
        gltf.tables[table] = items;
    }
    return gltf;
}
