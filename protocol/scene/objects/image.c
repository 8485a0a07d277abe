#include "protocol/scene/objects/image.h"

#include "protocol/import/import.h"
#include "protocol/text/base64.h"
#include "protocol/text/path.h"

#include <string.h>
#include <strings.h>

static bool decode_data_uri(const json_document *document, const cJSON *node, bytes *content) {
    const char *digits = data_uri_base64(node->valuestring);
    if (!digits) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "must be a data URI in base64, such as \"data:image/png;base64,...\"");
    }
    size_t length = strlen(digits);
    uint8_t *data = rd_alloc(document->job, base64_capacity(length));
    if (!data) {
        return problem_from_job(document->problem, document->job);
    }
    content->data = data;
    return base64_decode(digits, length, data, &content->size) ||
           json_fail(
               document, node, PROBLEM_INVALID_FIELD,
               "is not base64: it goes wrong, or is cut short, %zu characters after the comma",
               content->size);
}

/* A form gives a file's name without its folders, so an exact match is only preferred. */
static bool find_file(const scene_reader *reader, const cJSON *node, bytes *content) {
    const exchange *exchange = reader->exchange;
    const char *name = node->valuestring;
    const named_file *found = NULL;
    for (size_t i = 0; i < exchange->file_count && *path_base_name(name); i++) {
        const named_file *file = &exchange->files[i];
        if (strcmp(file->name, name) == 0 || strcmp(file->field, name) == 0 ||
            (!found && strcasecmp(path_base_name(file->name), path_base_name(name)) == 0)) {
            found = file;
        }
    }
    if (found) {
        *content = found->content;
        return true;
    }
    const exchange_host *host = &exchange->host;
    return (host->find_side_file && host->find_side_file(host->context, name, content)) ||
           json_fail(&reader->document, node, PROBLEM_INVALID_FIELD,
                     "names \"%.80s\", which did not come with the scene; send that file as a part "
                     "of a form, or give a data URI or {\"asset\": ID}",
                     name);
}

static const rd_texture *read_asset(scene_reader *reader, const cJSON *id) {
    const asset *asset = reader_find_asset(reader, id);
    if (asset && !asset->texture) {
        json_fail(&reader->document, id, PROBLEM_INVALID_FIELD,
                  "must be the id of an image, not of a model");
    }
    return asset ? asset->texture : NULL;
}

const rd_texture *image_read(scene_reader *reader, const cJSON *node) {
    if (cJSON_IsObject(node)) {
        return read_asset(reader, member_of(node, "asset"));
    }
    const void **place = reader_shelf(reader, SHELF_IMAGE, node->valuestring);
    if (!place || *place) {
        return place ? *place : NULL;
    }
    bytes content = {0};
    bool is_uri = is_data_uri(node->valuestring);
    if (!(is_uri ? decode_data_uri(&reader->document, node, &content)
                 : find_file(reader, node, &content))) {
        return NULL;
    }
    const asset *image = import_image(reader->exchange, reader->document.job, content);
    if (!image) {
        json_blame(&reader->document, node);
        return NULL;
    }
    *place = image->texture;
    return image->texture;
}
