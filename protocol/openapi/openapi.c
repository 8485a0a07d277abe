/* GET /openapi.json */
#include "protocol/exchange.h"

#include "protocol/color/models.h"
#include "protocol/json/writer.h"
#include "protocol/openapi/json_schema.h"
#include "protocol/scene/fields.h"

#include <stdio.h>
#include <string.h>

/* The JSON in this file is written with ' for ", to spare the backslashes. */
#define OF(title) "{'$ref':'#/components/schemas/" title "'}"
#define JSON_OF(title) "{'application/json':{'schema':" OF(title) "}}"
#define HEADER(name, type, text)                                                                   \
    "'" name "':{'description':'" text "','schema':{'type':'" type "'}}"

typedef struct operation {
    const char *path, *method, *id, *summary;
    const value_type *body;  /* as JSON */
    const value_type *query; /* whose fields are its parameters */
    bool takes_files, is_public;
    const char *form; /* the schema of a form with fields of its own */
    const char *status, *content, *headers;
} operation;

/* clang-format off */
static const char render_headers[] = "{"
    HEADER("X-Width", "integer", "Of each image, in pixels.") ","
    HEADER("X-Height", "integer", "Of each image, in pixels.") ","
    HEADER("X-Dtype", "string", "The NumPy type of raw pixels.") ","
    HEADER("X-Channels", "integer", "The values in a raw pixel.") ","
    HEADER("X-Camera", "string", "A fitted camera, as JSON that can be given back as camera.") ","
    HEADER("X-Warning", "string", "What was skipped.") ","
    HEADER("X-Request-Id", "string", "As in the log.") ","
    HEADER("Server-Timing", "string", "Milliseconds in queue, parse, render and encode.") "}";

static const char drake_form[] =
    "{'type':'object','required':['scene','image_type','width','height','near','far','focal_x',"
    "'focal_y','center_x','center_y'],'properties':{"
    "'scene':{'contentMediaType':'model/gltf+json'},'image_type':{'enum':['color','depth','label']},"
    "'width':{'type':'integer'},'height':{'type':'integer'},"
    "'near':{'type':'number'},'far':{'type':'number'},"
    "'focal_x':{'type':'number'},'focal_y':{'type':'number'},"
    "'center_x':{'type':'number'},'center_y':{'type':'number'},"
    "'min_depth':{'type':'number'},'max_depth':{'type':'number'}}}";

static const char files_form[] =
    "{'type':'object','description':'The main file first, then its side files under their names.',"
    "'additionalProperties':{'contentMediaType':'application/octet-stream'}}";

static const char id_parameter[] =
    "[{'name':'id','in':'path','required':true,'schema':{'type':'string'}}]";

static const char text[] = "{'text/plain':{}}";

/* Those of one path stand together. */
static const operation operations[] = {
    {"/v1/render", "post", "render", "Render a scene or a model file",
     .body = &scene_type, .query = &scene_type, .takes_files = true, .headers = render_headers,
     .content = "{'image/png':{},'image/jpeg':{},'image/webp':{},'image/apng':{},"
                "'application/octet-stream':{},'application/x-npy':{},'application/zip':{}}"},
    {"/v1/assets", "post", "addAsset", "Upload a mesh, a model file or an image",
     .body = &mesh_type, .query = &upload_type, .takes_files = true, .status = "201",
     .content = JSON_OF("Asset"),
     .headers = "{" HEADER("Location", "string", "The path of the asset.") "}"},
    {"/v1/assets/{id}", "get", "describeAsset", "Describe an asset", .content = JSON_OF("Asset")},
    {"/v1/assets/{id}", "head", "findAsset", "Tell whether an asset is there", .status = "200"},
    {"/v1/assets/{id}", "delete", "removeAsset", "Remove an asset", .status = "204"},
    {"/v1/pvs", "post", "findVisibleSets", "Find what can be seen from each cell",
     .body = &pvs_request_type, .content = JSON_OF("VisibleSets")},
    {"/v1/color", "post", "describeColor", "Give a colour in every model",
     .body = &color_request_type, .content = JSON_OF("ColorDescription")},
    {"/drake/render", "post", "renderForDrake", "Render for the glTF client of Drake",
     .form = drake_form, .content = "{'image/png':{}}"},
    {"/healthz", "get", "health", "Alive", .is_public = true, .content = text},
    {"/readyz", "get", "readiness", "Taking work; 503 while draining", .is_public = true,
     .content = text},
    {"/metrics", "get", "metrics", "Metrics for Prometheus", .content = text},
    {"/openapi.json", "get", "openapi", "This document", .content = "{'application/json':{}}"},
    {"/", "get", "playground", "The playground", .is_public = true, .content = "{'text/html':{}}"},
    {"/playground/{id}", "get", "playgroundFile", "A file of the playground; these may change",
     .is_public = true, .content = "{'*/*':{}}"},
};

static const char asset_schema[] =
    "{'type':'object','required':['id','type'],'properties':{"
    "'id':{'type':'string'},'type':{'enum':['model','image']},'format':{'type':'string'},"
    "'triangles':{'type':'integer'},'lines':{'type':'integer'},'points':{'type':'integer'},"
    "'vertices':{'type':'integer'},'parts':{'type':'integer'},'bounds':" OF("Cell") ","
    "'up':{'enum':['y','z']},'width':{'type':'integer'},'height':{'type':'integer'}}}";
/* clang-format on */

static void write_quoted(growable *out, const char *key, const char *json) {
    size_t start = out->size;
    json_write_raw(out, key, json);
    for (char *written = out->data; start < out->size; start++) {
        if (written[start] == '\'') {
            written[start] = '"';
        }
    }
}

static void write_parameter(schema_writer *writer, const char *prefix, const field *field) {
    char name[2 * SCHEMA_NAME_BYTES];
    snprintf(name, sizeof name, "%s%s", prefix, field->name);
    json_open(writer->out, NULL, '{');
    json_write_string(writer->out, "name", name);
    json_write_string(writer->out, "in", "query");
    json_write_string(writer->out, "description", field->help);
    json_write_raw(writer->out, "explode", "false");
    json_open(writer->out, "schema", '{');
    json_schema_write(writer, field->type);
    json_close(writer->out, '}');
    json_close(writer->out, '}');
}

/* Whether the type has a form with no brackets: a plain value, or a list of them. */
static bool suits_a_query(const value_type *type) {
    const value_type *first = type->choices ? type->choices[0] : type;
    const value_type *item = first->kind == KIND_LIST ? first->item : first;
    return item->kind != KIND_LIST && item->kind != KIND_RECORD && item->kind != KIND_MAP;
}

/* Any dotted path works. These are the ones of one and two steps that need no JSON. */
static void write_parameters(schema_writer *writer, const value_type *record) {
    json_open(writer->out, "parameters", '[');
    for (const field *outer = NULL; (outer = schema_next_field(record, outer));) {
        if (suits_a_query(outer->type)) {
            write_parameter(writer, "", outer);
        }
        char prefix[SCHEMA_NAME_BYTES];
        snprintf(prefix, sizeof prefix, "%s.", outer->name);
        const value_type *nested = schema_as_kind(outer->type, KIND_RECORD);
        for (const field *inner = NULL; nested && (inner = schema_next_field(nested, inner));) {
            if (suits_a_query(inner->type)) {
                write_parameter(writer, prefix, inner);
            }
        }
    }
    json_close(writer->out, ']');
}

static void write_request_body(schema_writer *writer, const operation *operation) {
    growable *out = writer->out;
    json_open(out, "requestBody", '{');
    json_write_raw(out, "required", "true");
    json_open(out, "content", '{');
    if (operation->body) {
        json_open(out, "application/json", '{');
        json_open(out, "schema", '{');
        json_schema_write(writer, operation->body);
        json_close(out, '}');
        json_close(out, '}');
    }
    if (operation->takes_files) {
        json_write_raw(out, "application/octet-stream", "{}");
    }
    if (operation->takes_files || operation->form) {
        json_open(out, "multipart/form-data", '{');
        write_quoted(out, "schema", operation->form ? operation->form : files_form);
        json_close(out, '}');
    }
    json_close(out, '}');
    json_close(out, '}');
}

static void write_operation(schema_writer *writer, const operation *operation) {
    growable *out = writer->out;
    json_open(out, operation->method, '{');
    json_write_string(out, "operationId", operation->id);
    json_write_string(out, "summary", operation->summary);
    if (operation->is_public) {
        json_write_raw(out, "security", "[]");
    }
    if (strstr(operation->path, "{id}")) {
        write_quoted(out, "parameters", id_parameter);
    } else if (operation->query) {
        write_parameters(writer, operation->query);
    }
    if (operation->body || operation->form) {
        write_request_body(writer, operation);
    }
    json_open(out, "responses", '{');
    json_open(out, operation->status ? operation->status : "200", '{');
    json_write_string(out, "description", "Done.");
    if (operation->headers) {
        write_quoted(out, "headers", operation->headers);
    }
    if (operation->content) {
        write_quoted(out, "content", operation->content);
    }
    json_close(out, '}');
    write_quoted(out, "default", "{'$ref':'#/components/responses/Problem'}");
    json_close(out, '}');
    json_close(out, '}');
}

static void write_paths(schema_writer *writer) {
    const size_t count = sizeof operations / sizeof *operations;
    json_open(writer->out, "paths", '{');
    for (size_t i = 0; i < count;) {
        const char *path = operations[i].path;
        json_open(writer->out, path, '{');
        for (; i < count && strcmp(operations[i].path, path) == 0; i++) {
            write_operation(writer, &operations[i]);
        }
        json_close(writer->out, '}');
    }
    json_close(writer->out, '}');
}

static void write_problem_schema(growable *out) {
    json_open(out, "Problem", '{');
    json_write_string(out, "type", "object");
    write_quoted(out, "required", "['status','code','title','detail']");
    json_open(out, "properties", '{');
    write_quoted(out, "status", "{'type':'integer'}");
    write_quoted(out, "title", "{'type':'string'}");
    write_quoted(out, "detail",
                 "{'type':'string','description':'What is wrong, and what is right.'}");
    write_quoted(out, "pointer", "{'type':'string','format':'json-pointer'}");
    json_open(out, "code", '{');
    json_write_string(out, "type", "string");
    json_open(out, "examples", '['); /* not an enum, since later releases may add codes */
    for (problem_code code = PROBLEM_NONE + 1; code < PROBLEM_COUNT; code++) {
        json_write_string(out, NULL, problem_name(code));
    }
    json_close(out, ']');
    json_close(out, '}');
    json_close(out, '}');
    json_close(out, '}');
}

static void write_color_schema(growable *out) {
    json_open(out, "ColorDescription", '{');
    json_write_string(out, "type", "object");
    json_open(out, "properties", '{');
    for (const color_model *model = color_models; model->name; model++) {
        write_quoted(out, model->name, OF("Vector"));
    }
    write_quoted(out, "hex", "{'type':'string'}");
    write_quoted(out, "dominant_wavelength",
                 "{'type':['number','null'],'description':'In nm; negative for the complement of a "
                 "purple, and null for the white itself.'}");
    write_quoted(out, "purity", "{'type':'number'}");
    write_quoted(out, "complement", OF("Vector"));
    write_quoted(out, "in_gamut", "{'type':'boolean'}");
    json_close(out, '}');
    json_close(out, '}');
}

bool exchange_openapi(exchange *exchange) {
    growable out = {.job = exchange->job};
    schema_writer writer = {.out = &out};
    json_open(&out, NULL, '{');
    json_write_string(&out, "openapi", "3.1.0");
    write_quoted(&out, "info",
                 "{'title':'rasterd','version':'" RD_VERSION "',"
                 "'description':'Turns a 3D scene into an image or a depth buffer.',"
                 "'license':{'name':'MIT','identifier':'MIT'}}");
    write_quoted(&out, "servers", "[{'url':'/'}]");
    write_quoted(&out, "security", "[{},{'token':[]}]");
    write_paths(&writer);
    json_open(&out, "components", '{');
    write_quoted(&out, "securitySchemes", "{'token':{'type':'http','scheme':'bearer'}}");
    write_quoted(&out, "responses",
                 "{'Problem':{'description':'An error, as in RFC 9457. A 503 has Retry-After.',"
                 "'content':{'application/problem+json':{'schema':" OF("Problem") "}}}}");
    json_open(&out, "schemas", '{');
    json_schema_write_titled(&writer);
    write_quoted(&out, "Asset", asset_schema);
    write_color_schema(&out);
    write_problem_schema(&out);
    json_close(&out, '}');
    json_close(&out, '}');
    json_close(&out, '}');
    return json_reply(exchange, &out);
}
