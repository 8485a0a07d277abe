/* POST and GET /v1/assets: an upload read, and described. */
#include "protocol/exchange.h"

#include "protocol/clock.h"
#include "protocol/import/import.h"
#include "protocol/json/writer.h"
#include "protocol/matrix.h"
#include "protocol/request.h"
#include "protocol/scene/fields.h"
#include "protocol/scene/objects/mesh.h"

#include <math.h>

static const model *read_json_mesh(exchange *exchange, rd_job *owner, const named_file *file) {
    json_document document = request_document(exchange, exchange->job);
    document.root = json_parse(&document, file->content);
    if (!document.root || !schema_check(&document, document.root, &mesh_type)) {
        return NULL;
    }
    const rd_mesh *mesh =
        mesh_read(&document, document.root, owner, exchange->host.limits.max_triangles);
    if (!mesh) {
        return NULL;
    }
    model_part *part = rd_alloc(owner, sizeof *part);
    model *model = rd_alloc(owner, sizeof *model);
    if (!part || !model) {
        problem_from_job(&exchange->problem, owner);
        return NULL;
    }
    *part = (model_part){.mesh = mesh, .transform = rd_transform_identity()};
    *model = (struct model){.format = "json", .parts = part, .part_count = 1};
    return model;
}

/* An id stands for the files alone, so no parameter may change what they mean. */
static bool check_parameters(exchange *exchange) {
    json_document document = request_document(exchange, exchange->job);
    return exchange->parameter_count == 0 ||
           request_read_json(exchange, &document, NULL, &upload_type);
}

static const asset *read_files(exchange *exchange, rd_job *owner) {
    request_files files;
    if (!request_sort_files(exchange, &files) || !check_parameters(exchange)) {
        return NULL;
    }
    if (!files.model && !files.json) {
        if (files.image) {
            return import_image(exchange, owner, files.image->content);
        }
        problem_set(&exchange->problem, PROBLEM_UNSUPPORTED_MEDIA,
                    "the body is none of a mesh as JSON, a known model format, or a PNG, JPEG or "
                    "WebP image; ?model_format= names a format that the content does not show");
        return NULL;
    }
    const model *model = files.model
                             ? import_model(exchange, owner, files.model, files.model_format)
                             : read_json_mesh(exchange, owner, files.json);
    if (!model) {
        return NULL;
    }
    asset *asset = rd_alloc(owner, sizeof *asset);
    if (!asset) {
        problem_from_job(&exchange->problem, owner);
        return NULL;
    }
    *asset = (struct asset){.model = model};
    return asset;
}

const asset *exchange_read_asset(exchange *exchange, rd_job *owner) {
    double mark_ms = monotonic_ms();
    const asset *asset = read_files(exchange, owner);
    exchange->parse_ms = lap_ms(&mark_ms);
    if (!asset) {
        request_blame_line_ends(exchange);
    } else if (asset->model && asset->model->warnings) {
        warnings_add(&exchange->warnings, "%s", asset->model->warnings);
    }
    return asset;
}

static rd_box join_boxes(rd_box a, rd_box b) {
    return (rd_box){{fmin(a.min.x, b.min.x), fmin(a.min.y, b.min.y), fmin(a.min.z, b.min.z)},
                    {fmax(a.max.x, b.max.x), fmax(a.max.y, b.max.y), fmax(a.max.z, b.max.z)}};
}

static void describe_model(growable *out, const model *model) {
    double primitives[3] = {0}, vertices = 0;
    rd_box bounds = {0};
    for (size_t i = 0; i < model->part_count; i++) {
        rd_mesh_info info = rd_mesh_describe(model->parts[i].mesh);
        rd_box box = matrix_place_box(&model->parts[i].transform, info.bounds);
        bounds = i ? join_boxes(bounds, box) : box;
        primitives[info.primitive] += (double)info.primitive_count;
        vertices += (double)info.vertex_count;
    }
    json_write_string(out, "type", "model");
    json_write_string(out, "format", model->format);
    json_write_number(out, "triangles", primitives[RD_TRIANGLES]);
    json_write_number(out, "lines", primitives[RD_LINES]);
    json_write_number(out, "points", primitives[RD_POINTS]);
    json_write_number(out, "vertices", vertices);
    json_write_number(out, "parts", (double)model->part_count);
    json_open(out, "bounds", '{');
    json_write_vector(out, "min", bounds.min);
    json_write_vector(out, "max", bounds.max);
    json_close(out, '}');
    json_write_string(out, "up", model->z_up ? "z" : "y");
}

bool exchange_describe_asset(exchange *exchange, const char *id, const asset *asset) {
    growable out = {.job = exchange->job};
    json_open(&out, NULL, '{');
    json_write_string(&out, "id", id);
    if (asset->model) {
        describe_model(&out, asset->model);
    } else {
        json_write_string(&out, "type", "image");
        json_write_number(&out, "width", asset->width);
        json_write_number(&out, "height", asset->height);
    }
    json_close(&out, '}');
    return json_reply(exchange, &out);
}
