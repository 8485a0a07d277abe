#include "protocol/scene/objects/mesh.h"

#include "protocol/matrix.h"
#include "protocol/model.h"
#include "protocol/scene/fields.h"
#include "protocol/schema/values.h"
#include "protocol/text/base64.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct mesh_array {
    const cJSON *node; /* NULL if the mesh has no such array */
    packed_array numbers;
} mesh_array;

typedef struct mesh_arrays {
    mesh_array positions, normals, colors, uvs, indices;
} mesh_arrays;

static double encoded_number(const void *data, encoded_type type, size_t at) {
    switch (type) {
    case ENCODED_FLOAT32:
        return ((const float *)data)[at];
    case ENCODED_FLOAT64:
        return ((const double *)data)[at];
    case ENCODED_UINT16:
        return ((const uint16_t *)data)[at];
    default:
        return ((const uint32_t *)data)[at];
    }
}

static bool decode_array(const json_document *document, mesh_array *array) {
    static const size_t number_bytes[] = {4, 8, 2, 4};
    encoded_type type = (encoded_type)keyword_in(array->node, "type");
    const cJSON *text = member_of(array->node, "base64");
    size_t length = strlen(text->valuestring), size;
    void *data = rd_alloc(document->job, base64_capacity(length));
    if (!data) {
        return problem_from_job(document->problem, document->job);
    }
    if (!base64_decode(text->valuestring, length, data, &size)) {
        return json_fail(document, text, PROBLEM_INVALID_FIELD,
                         "is not base64: it goes wrong, or is cut short, after %zu characters",
                         size);
    }
    if (size % number_bytes[type] != 0) {
        return json_fail(document, text, PROBLEM_INVALID_FIELD,
                         "holds %zu bytes, but each %s takes %zu", size,
                         member_of(array->node, "type")->valuestring, number_bytes[type]);
    }
    packed_array numbers = {.type =
                                mesh_array_type(array->node->string, strlen(array->node->string))};
    if (!packed_allocate(document->job, &numbers, size / number_bytes[type], 0)) {
        return problem_from_job(document->problem, document->job);
    }
    for (size_t i = 0; i < numbers.count; i++) {
        packed_store(numbers.type, numbers.values, i, encoded_number(data, type, i));
    }
    array->numbers = numbers;
    rd_free(document->job, data, base64_capacity(length));
    return json_continue(document);
}

static bool fail_at_row(const json_document *document, const mesh_array *array, size_t row,
                        const char *expected) {
    char below[24];
    snprintf(below, sizeof below, "%zu", row);
    return json_fail_below(document, array->node, below, PROBLEM_INVALID_FIELD,
                           "must be a list of %s, not of %" PRIu32, expected,
                           array->numbers.row_sizes[row]);
}

static bool fail_at_number(const json_document *document, const mesh_array *array, size_t at,
                           const char *complaint) {
    if (cJSON_IsObject(array->node)) {
        return json_fail(document, member_of(array->node, "base64"), PROBLEM_INVALID_FIELD,
                         "has a wrong number at place %zu: it %s", at, complaint);
    }
    char below[48];
    const uint32_t *sizes = array->numbers.row_sizes;
    if (sizes) {
        size_t row = 0;
        for (; at >= sizes[row]; row++) {
            at -= sizes[row];
        }
        snprintf(below, sizeof below, "%zu/%zu", row, at);
    } else {
        snprintf(below, sizeof below, "%zu", at);
    }
    return json_fail_below(document, array->node, below, PROBLEM_INVALID_FIELD, "%s", complaint);
}

/* Takes the member's numbers, which come in groups of `width`; or, with 0, in polygons. */
static bool take_array(const json_document *document, const cJSON *node, size_t width,
                       mesh_array *array) {
    array->node = node;
    if (!node) {
        return true;
    }
    if (cJSON_IsRaw(node)) {
        array->numbers = *json_packed(node);
    } else if (!decode_array(document, array)) {
        return false;
    }
    const packed_array *numbers = &array->numbers;
    for (size_t row = 0; row < numbers->row_count; row++) {
        if (width ? numbers->row_sizes[row] != width : numbers->row_sizes[row] < 3) {
            static const char *const groups[] = {"3 or more indices", "1 number", "2 numbers",
                                                 "3 numbers"};
            return fail_at_row(document, array, row, groups[width]);
        }
    }
    if (numbers->count == 0) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "is empty; give it numbers, or leave out what has nothing to draw");
    }
    if (width == 0 && !numbers->row_sizes) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "must be a list of lists of indices, one for each polygon");
    }
    if (width && numbers->count % width != 0) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "has %zu numbers, which is not a multiple of %zu", numbers->count, width);
    }
    return true;
}

static bool check_range(const json_document *document, const mesh_array *array, double min,
                        double max, const char *expected) {
    const packed_array *numbers = &array->numbers;
    encoded_type type = numbers->type == PACKED_DOUBLES ? ENCODED_FLOAT64 : ENCODED_FLOAT32;
    for (size_t i = 0; i < numbers->count; i++) {
        double value = encoded_number(numbers->values, type, i);
        if (!(value >= min && value <= max)) {
            char complaint[PROBLEM_TEXT_BYTES / 2];
            snprintf(complaint, sizeof complaint, "is %g, and must be %s", value, expected);
            return fail_at_number(document, array, i, complaint);
        }
    }
    return json_continue(document);
}

static bool check_finite(const json_document *document, const mesh_array *array) {
    return check_range(document, array, -LARGEST_NUMBER, LARGEST_NUMBER,
                       "a finite number from -1e38 to 1e38");
}

static bool check_indices(const json_document *document, const mesh_array *array,
                          size_t vertex_count) {
    const uint32_t *indices = array->numbers.values;
    for (size_t i = 0; i < array->numbers.count; i++) {
        if (indices[i] >= vertex_count) {
            char complaint[PROBLEM_TEXT_BYTES / 2], given[24] = "";
            if (indices[i] != UINT32_MAX) {
                snprintf(given, sizeof given, ", not %" PRIu32, indices[i]);
            }
            snprintf(complaint, sizeof complaint,
                     "must be a whole number from 0 to %zu%s: the mesh has %zu vertices, counted "
                     "from 0",
                     vertex_count - 1, given, vertex_count);
            return fail_at_number(document, array, i, complaint);
        }
    }
    return true;
}

static bool take_attribute(const json_document *document, const cJSON *node, size_t width,
                           size_t vertex_count, mesh_array *array) {
    if (!take_array(document, node, width, array)) {
        return false;
    }
    if (node && array->numbers.count != width * vertex_count) {
        return json_fail(document, node, PROBLEM_CONFLICTING_FIELDS,
                         "has %zu numbers, but the %zu positions need %zu each: %zu",
                         array->numbers.count, vertex_count, width, width * vertex_count);
    }
    return true;
}

static bool read_vertices(const json_document *document, const cJSON *mesh, mesh_arrays *arrays,
                          rd_mesh_desc *desc) {
    if (!take_array(document, member_of(mesh, "positions"), 3, &arrays->positions)) {
        return false;
    }
    size_t count = arrays->positions.numbers.count / 3;
    if (!take_attribute(document, member_of(mesh, "normals"), 3, count, &arrays->normals) ||
        !take_attribute(document, member_of(mesh, "colors"), 3, count, &arrays->colors) ||
        !take_attribute(document, member_of(mesh, "uvs"), 2, count, &arrays->uvs)) {
        return false;
    }
    desc->vertex_count = count;
    desc->positions = arrays->positions.numbers.values;
    desc->normals = arrays->normals.numbers.values;
    desc->colors = arrays->colors.numbers.values;
    desc->uvs = arrays->uvs.numbers.values;
    return check_finite(document, &arrays->positions) && check_finite(document, &arrays->normals) &&
           check_finite(document, &arrays->uvs) &&
           check_range(document, &arrays->colors, 0, 1,
                       "from 0 to 1; for colours in 0-255, divide by 255");
}

static bool read_faces(const json_document *document, const cJSON *mesh, mesh_arrays *arrays,
                       rd_mesh_desc *desc, uint64_t max_triangles) {
    size_t corners = primitive_corners(desc->primitive);
    const cJSON *polygons = member_of(mesh, "polygons");
    const cJSON *for_faces = polygons ? polygons : member_of(mesh, "crease_angle");
    if (for_faces && desc->primitive != RD_TRIANGLES) {
        return json_fail(document, for_faces, PROBLEM_CONFLICTING_FIELDS,
                         "is for faces, and contradicts \"primitive\": \"%s\"",
                         member_of(mesh, "primitive")->valuestring);
    }
    if (!take_array(document, polygons ? polygons : member_of(mesh, "indices"),
                    polygons ? 0 : corners, &arrays->indices) ||
        !check_indices(document, &arrays->indices, desc->vertex_count)) {
        return false;
    }
    const packed_array *indices = &arrays->indices.numbers;
    if (!indices->values && desc->vertex_count % corners != 0) {
        return json_fail(document, arrays->positions.node, PROBLEM_INVALID_FIELD,
                         "has %zu vertices; without \"indices\" that must be a multiple of %zu",
                         desc->vertex_count, corners);
    }
    desc->indices = indices->values;
    desc->index_count = indices->count;
    desc->polygon_sizes = polygons ? indices->row_sizes : NULL;
    desc->polygon_count = polygons ? indices->row_count : 0;
    size_t primitives = polygons
                            ? indices->count - 2 * indices->row_count
                            : (indices->values ? indices->count : desc->vertex_count) / corners;
    return mesh_check_limit(document, mesh, primitives, max_triangles);
}

bool mesh_check_limit(const json_document *document, const cJSON *node, uint64_t triangles,
                      uint64_t max_triangles) {
    return triangles <= max_triangles ||
           json_fail(document, node, PROBLEM_LIMIT_EXCEEDED,
                     "brings the triangles to %" PRIu64 ", past the %" PRIu64 " of --max-triangles",
                     triangles, max_triangles);
}

const rd_mesh *mesh_read(const json_document *document, const cJSON *node, rd_job *owner,
                         uint64_t max_triangles) {
    mesh_arrays arrays = {0};
    rd_mesh_desc desc = {
        .primitive = (rd_primitive)keyword_in(node, "primitive"),
        .weld = member_of(node, "crease_angle") != NULL,
        .crease_angle = number_in(node, "crease_angle", 0),
    };
    if (!read_vertices(document, node, &arrays, &desc) ||
        !read_faces(document, node, &arrays, &desc, max_triangles)) {
        return NULL;
    }
    const rd_mesh *mesh = rd_mesh_create(owner, &desc);
    if (!mesh) {
        problem_from_job(document->problem, owner);
    }
    packed_free(document->job, &arrays.positions.numbers);
    packed_free(document->job, &arrays.normals.numbers);
    packed_free(document->job, &arrays.colors.numbers);
    packed_free(document->job, &arrays.uvs.numbers);
    packed_free(document->job, &arrays.indices.numbers);
    return mesh;
}
