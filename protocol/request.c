#include "protocol/request.h"

#include "protocol/import/import.h"
#include "protocol/scene/fields.h"
#include "protocol/schema/complaints.h"
#include "protocol/schema/query.h"
#include "protocol/schema/values.h"

#include <string.h>
#include <strings.h>

json_document request_document(exchange *exchange, rd_job *job) {
    return (json_document){job, &exchange->problem, .packed_type_of = mesh_array_type};
}

static bool is_blank(bytes content) {
    size_t at = content.size >= 3 && memcmp(content.data, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    while (at < content.size && content.data[at] && strchr(" \t\r\n", content.data[at])) {
        at++;
    }
    return at == content.size;
}

const named_file *request_body(const exchange *exchange) {
    return exchange->file_count && !is_blank(exchange->files->content) ? exchange->files : NULL;
}

static bool fail_as_empty(problem *problem) {
    return problem_set(problem, PROBLEM_EMPTY_BODY,
                       "the body is empty; with curl, send a file as --data-binary @FILE");
}

static bool is_one_line(bytes content) {
    return content.size == 0 ||
           !(memchr(content.data, '\n', content.size) || memchr(content.data, '\r', content.size) ||
             memchr(content.data, '\0', content.size));
}

void request_blame_line_ends(exchange *exchange) {
    problem *problem = &exchange->problem;
    const named_file *body = request_body(exchange);
    bool unreadable = problem->code == PROBLEM_UNSUPPORTED_MEDIA ||
                      problem->code == PROBLEM_INVALID_MODEL ||
                      problem->code == PROBLEM_EMPTY_MODEL;
    if (unreadable && body && !*body->name && !*body->field && body->content.data[0] != '{' &&
        is_one_line(body->content)) {
        static const char hint[] =
            ". It has no line ends: curl's -d drops them, so use --data-binary";
        size_t used = strlen(problem->detail);
        if (used + sizeof hint <= sizeof problem->detail) {
            memcpy(problem->detail + used, hint, sizeof hint);
        }
    }
}

/* Whether the file is a plain form value such as `-F width=256`, which acts as a parameter. A few
 * words under another name are a misspelt one, and no side file. */
static bool is_form_value(const named_file *file, const value_type *type) {
    enum { FEW_WORDS_BYTES = 64 };
    char name[SCHEMA_NAME_BYTES] = "";
    size_t length = strcspn(file->field, ".");
    memcpy(name, file->field, length < sizeof name ? length : 0);
    return !*file->name && (schema_find_field(type, name) ||
                            (file->content.size <= FEW_WORDS_BYTES && is_one_line(file->content) &&
                             content_sniff(file->content) == CONTENT_UNKNOWN));
}

static bool apply_parameters(const exchange *exchange, const json_document *document,
                             const named_file *body, const value_type *type) {
    for (size_t i = 0; i < exchange->file_count; i++) {
        const named_file *file = &exchange->files[i];
        if (file == body || !is_form_value(file, type)) {
            continue;
        }
        const char *text = file->content.size ? (const char *)file->content.data : "";
        const char *value = json_copy_text(document, text, file->content.size);
        if (!value || !query_apply(document, type, (parameter){file->field, value})) {
            return false;
        }
    }
    for (size_t i = 0; i < exchange->parameter_count; i++) {
        if (!query_apply(document, type, exchange->parameters[i]) || !json_continue(document)) {
            return false;
        }
    }
    return true;
}

/* With no file, the root is an empty object. */
static bool parse_root(json_document *document, const named_file *file, const value_type *type) {
    document->root =
        file ? json_parse(document, file->content) : json_add(document, NULL, NULL, cJSON_Object);
    return document->root &&
           (cJSON_IsObject(document->root) || complain_of_value(document, document->root, type));
}

bool request_read_json(const exchange *exchange, json_document *document, const named_file *file,
                       const value_type *type) {
    if (!file && exchange->parameter_count == 0) {
        return fail_as_empty(document->problem);
    }
    return parse_root(document, file, type) && apply_parameters(exchange, document, file, type) &&
           schema_check(document, document->root, type);
}

static bool find_model_format(exchange *exchange, const char **format) {
    json_document document = request_document(exchange, exchange->job);
    for (size_t i = 0; i < exchange->parameter_count; i++) {
        if (strcasecmp(exchange->parameters[i].name, "model_format") != 0) {
            continue;
        }
        if (!parse_root(&document, NULL, &upload_type) ||
            !query_apply(&document, &upload_type, exchange->parameters[i]) ||
            !schema_check(&document, document.root, &upload_type)) {
            return false;
        }
        const cJSON *node = member_of(document.root, "model_format");
        *format = node ? model_format_names[node->valueint] : NULL;
    }
    return true;
}

bool request_sort_files(exchange *exchange, request_files *files) {
    *files = (request_files){0};
    if (exchange->file_count <= 1 && !request_body(exchange)) {
        return fail_as_empty(&exchange->problem);
    }
    if (!find_model_format(exchange, &files->model_format)) {
        return false;
    }
    for (size_t i = 0; i < exchange->file_count; i++) {
        const named_file *file = &exchange->files[i];
        if (exchange->file_count > 1 && is_form_value(file, &scene_type)) {
            continue;
        }
        content_kind kind = content_sniff(file->content);
        bool is_scene = strcasecmp(file->field, "scene") == 0;
        if (kind == CONTENT_JSON && !files->json &&
            (is_scene || (!files->model && !files->model_format))) {
            files->json = file;
        } else if (!files->model && (kind == CONTENT_MODEL || files->model_format)) {
            files->model = file;
        } else if (!files->image && kind == CONTENT_IMAGE) {
            files->image = file;
        } else if (kind == CONTENT_MODEL) {
            warnings_add(&exchange->warnings, "skipped %s: only a form's first model is read",
                         *file->name ? file->name : file->field);
        }
    }
    return true;
}

/* In a form, a scene with no objects of its own is the setting for the model beside it. */
static const cJSON *add_model_object(const json_document *document) {
    cJSON *objects = json_add(document, document->root, "objects", cJSON_Array);
    return objects ? json_add(document, objects, NULL, cJSON_Object) : NULL;
}

static bool check_model_object(const json_document *document, const cJSON *object) {
    const cJSON *objects = member_of(document->root, "objects");
    if (first_of(objects) != object || member_of(object, "mesh") || member_of(object, "shape") ||
        member_of(object, "asset")) {
        return json_fail(document, objects, PROBLEM_CONFLICTING_FIELDS,
                         "starts with the model file, which the query cannot replace; add other "
                         "objects from objects.1 on");
    }
    return true;
}

bool request_read_scene(exchange *exchange, json_document *document, const value_type *type,
                        const named_file **model_file) {
    request_files files;
    if (!request_sort_files(exchange, &files)) {
        return false;
    }
    if (!files.json && !files.model) {
        return problem_set(
            &exchange->problem, PROBLEM_UNSUPPORTED_MEDIA,
            "the body is %s: send a scene as JSON, or STL, OBJ, PLY, glTF, GLB, 3MF, "
            "OFF, Collada, FBX or a ZIP of one; ?model_format= names a format that "
            "the content does not show",
            files.image ? "an image" : "neither a scene nor a known model format");
    }
    if (!parse_root(document, files.json, type)) {
        return false;
    }
    *model_file = member_of(document->root, "objects") ? NULL : files.model;
    const cJSON *object = *model_file ? add_model_object(document) : NULL;
    if ((*model_file && !object) ||
        !apply_parameters(exchange, document, files.json ? files.json : files.model, type) ||
        !schema_check(document, document->root, type)) {
        return false;
    }
    if (files.model && !*model_file) {
        warnings_add(&exchange->warnings,
                     "the model file %s is not drawn, since the scene has objects of its own",
                     files.model->name);
    }
    const cJSON *format = member_of(document->root, "model_format");
    if (format && !*model_file) {
        return json_fail(document, format, PROBLEM_CONFLICTING_FIELDS,
                         "is for a model file as the body, and this body is a scene");
    }
    return !object || check_model_object(document, object);
}
