#include "protocol/scene/reader.h"

#include "protocol/color/models.h"
#include "protocol/color/read.h"
#include "protocol/schema/complaints.h"

#include <ctype.h>
#include <string.h>

enum { BUCKET_COUNT = 2048, HASHED_BYTES = 256, ID_LENGTH = 64 };

struct shelved {
    shelved *next;
    shelf shelf;
    const char *key;
    const void *value;
};

/* FNV-1a, of the key's end: a data URI is long, and starts like every other. */
static uint32_t hash_key(const char *key, size_t length) {
    uint32_t hash = 2166136261U;
    for (size_t i = length > HASHED_BYTES ? length - HASHED_BYTES : 0; i < length; i++) {
        hash = (hash ^ (uint8_t)key[i]) * 16777619U;
    }
    return hash;
}

const void **reader_shelf(scene_reader *reader, shelf shelf, const char *key) {
    const json_document *document = &reader->document;
    if (!reader->buckets) {
        reader->buckets = json_alloc(document, BUCKET_COUNT, sizeof(shelved *));
    }
    if (!reader->buckets || !json_continue(document)) {
        return NULL;
    }
    size_t length = strlen(key);
    shelved **bucket = &reader->buckets[hash_key(key, length) % BUCKET_COUNT];
    for (shelved *entry = *bucket; entry; entry = entry->next) {
        if (entry->shelf == shelf && strcmp(entry->key, key) == 0) {
            return &entry->value;
        }
    }
    shelved *entry = json_alloc(document, 1, sizeof *entry);
    const char *copy = entry ? json_copy_text(document, key, length) : NULL;
    if (!copy) {
        return NULL;
    }
    *entry = (shelved){*bucket, shelf, copy, NULL};
    *bucket = entry;
    return &entry->value;
}

const void **reader_define(scene_reader *reader, shelf shelf, const cJSON *member) {
    const void **place = reader_shelf(reader, shelf, member->string);
    if (place && *place) {
        json_fail(&reader->document, member, PROBLEM_INVALID_FIELD,
                  "is a duplicate key; give each name once");
        return NULL;
    }
    return place;
}

const void *reader_look_up(scene_reader *reader, shelf shelf, const cJSON *name,
                           const char *map_name) {
    const void **place = reader_shelf(reader, shelf, name->valuestring);
    if (place && !*place) {
        complain_of_name(&reader->document, name, member_of(reader->document.root, map_name),
                         map_name);
    }
    return place ? *place : NULL;
}

const asset *reader_find_asset(scene_reader *reader, const cJSON *id) {
    const exchange_host *host = &reader->exchange->host;
    char key[ID_LENGTH + 2] = ""; /* with room to keep one that is too long wrong */
    for (size_t i = 0; i <= ID_LENGTH && id->valuestring[i]; i++) {
        key[i] = (char)tolower((uint8_t)id->valuestring[i]);
    }
    const void **place = reader_shelf(reader, SHELF_ASSET, key);
    if (!place || *place) {
        return place ? *place : NULL;
    }
    if (host->find_asset) {
        *place = host->find_asset(host->context, key, reader->document.problem);
    } else {
        problem_set(reader->document.problem, PROBLEM_ASSET_NOT_FOUND,
                    "there is no asset %s: assets are uploaded to a running daemon", key);
    }
    if (!*place) {
        json_blame(&reader->document, id);
    }
    return *place;
}

bool reader_color(scene_reader *reader, const cJSON *node, rd_color *color) {
    rd_vec3 srgb;
    if (!node) {
        return true;
    }
    if (!color_read(&reader->document, node, &srgb)) {
        return false;
    }
    if (!color_in_gamut(srgb)) {
        warnings_add(&reader->exchange->warnings, "a colour in %s is outside sRGB, and was clipped",
                     node->child->string);
    }
    srgb = color_clip(srgb);
    *color = (rd_color){(float)srgb.x, (float)srgb.y, (float)srgb.z, .linear = false};
    return true;
}
