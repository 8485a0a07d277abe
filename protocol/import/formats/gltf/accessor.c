#include "protocol/import/formats/gltf/accessor.h"

#include "protocol/import/formats/scalar.h"

#include <math.h>

/* Elements in a buffer view. */
typedef struct strided {
    const uint8_t *data; /* NULL: all zeros */
    size_t stride;
    scalar_type type;
} strided;

/* An accessor as it lies in the file, with the elements that replace some of its own. */
typedef struct layout {
    size_t count, components;
    strided dense;
    size_t sparse_count;
    strided sparse_places, sparse_values;
} layout;

static _Noreturn void reject(const gltf *gltf, const gltf_item *accessor, const char *complaint) {
    reader_reject(gltf->reader, "has accessors[%zu], which %s", accessor->index, complaint);
}

static scalar_type component_type(const gltf *gltf, const gltf_item *accessor, const cJSON *json) {
    enum { GL_BYTE = 5120 }; /* OpenGL numbers the types in the order that we do */
    size_t code = gltf_size(gltf, json, "componentType") - GL_BYTE;
    if (code > SCALAR_FLOAT32) {
        reject(gltf, accessor, "has no componentType from 5120 to 5126");
    }
    return (scalar_type)code;
}

size_t gltf_components(const gltf *gltf, const gltf_item *accessor) {
    static const struct {
        const char *type;
        size_t components;
    } types[] = {{"SCALAR", 1}, {"VEC2", 2}, {"VEC3", 3}, {"VEC4", 4}, {"MAT4", 16}};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        if (gltf_text_is(accessor->json, "type", types[i].type)) {
            return types[i].components;
        }
    }
    reject(gltf, accessor, "is not of the type SCALAR, VEC2, VEC3, VEC4 or MAT4");
}

double gltf_unit(const gltf *gltf, const gltf_item *accessor) {
    static const double units[] = {INT8_MAX,  UINT8_MAX,  INT16_MAX, UINT16_MAX,
                                   INT32_MAX, UINT32_MAX, 1};
    bool normalized = cJSON_IsTrue(gltf_member(accessor->json, "normalized"));
    return normalized ? units[component_type(gltf, accessor, accessor->json)] : 1;
}

static strided locate(const gltf *gltf, const gltf_item *accessor, const cJSON *json,
                      scalar_type type, size_t count, size_t components) {
    const gltf_item *view = gltf_require(gltf, GLTF_BUFFER_VIEWS, json, "bufferView");
    bytes content = gltf_view(gltf, view);
    size_t offset = gltf_size(gltf, json, "byteOffset");
    size_t size = components * scalar_bytes(type);
    size_t stride = gltf_size(gltf, view->json, "byteStride");
    stride = stride > 0 ? stride : size;
    if (offset > content.size ||
        (count > 0 &&
         (size > content.size - offset || count - 1 > (content.size - offset - size) / stride))) {
        reject(gltf, accessor, "reaches past the end of its buffer view");
    }
    return (strided){content.data + offset, stride, type};
}

static layout find_layout(const gltf *gltf, const gltf_item *accessor) {
    const cJSON *json = accessor->json;
    scalar_type type = component_type(gltf, accessor, json);
    layout layout = {.count = gltf_size(gltf, json, "count"),
                     .components = gltf_components(gltf, accessor)};
    if (gltf_member(json, "bufferView")) {
        layout.dense = locate(gltf, accessor, json, type, layout.count, layout.components);
    }
    const cJSON *sparse = gltf_member(json, "sparse");
    layout.sparse_count = gltf_size(gltf, sparse, "count");
    if (layout.sparse_count > 0) {
        const cJSON *places = gltf_member(sparse, "indices");
        layout.sparse_places = locate(
            gltf, accessor, places, component_type(gltf, accessor, places), layout.sparse_count, 1);
        layout.sparse_values = locate(gltf, accessor, gltf_member(sparse, "values"), type,
                                      layout.sparse_count, layout.components);
    }
    return layout;
}

static double load(strided from, size_t element, size_t component) {
    return from.data ? scalar_load(from.data + element * from.stride +
                                       component * scalar_bytes(from.type),
                                   from.type)
                     : 0;
}

static size_t sparse_place(const gltf *gltf, const gltf_item *accessor, const layout *layout,
                           size_t index) {
    double place = load(layout->sparse_places, index, 0);
    if (!(place >= 0 && place < (double)layout->count)) {
        reject(gltf, accessor, "has a sparse index past its end");
    }
    return (size_t)place;
}

static void convert(strided from, size_t element, size_t components, double unit, float *to) {
    for (size_t i = 0; i < components; i++) {
        double value = load(from, element, i);
        to[i] = (float)(unit == 1 ? value : fmax(value / unit, -1));
    }
}

static gltf_array read_floats(const gltf *gltf, const gltf_item *accessor) {
    layout layout = find_layout(gltf, accessor);
    size_t components = layout.components;
    strided dense = layout.dense;
    if (dense.type == SCALAR_FLOAT32 && dense.stride == components * sizeof(float) &&
        (uintptr_t)dense.data % sizeof(float) == 0 && layout.sparse_count == 0) {
        return (gltf_array){(const float *)dense.data, layout.count, components};
    }
    double unit = gltf_unit(gltf, accessor);
    float *values = reader_alloc(gltf->reader, layout.count, components * sizeof *values);
    for (size_t i = 0; i < layout.count; i++) {
        convert(dense, i, components, unit, values + i * components);
    }
    for (size_t i = 0; i < layout.sparse_count; i++) {
        convert(layout.sparse_values, i, components, unit,
                values + sparse_place(gltf, accessor, &layout, i) * components);
    }
    return (gltf_array){values, layout.count, components};
}

gltf_array gltf_floats(const gltf *gltf, const cJSON *object, const char *key, size_t components,
                       size_t least_count) {
    gltf_item *accessor = gltf_find(gltf, GLTF_ACCESSORS, gltf_member(object, key));
    if (!accessor) {
        return (gltf_array){0};
    }
    if (!accessor->made) {
        gltf_array array = read_floats(gltf, accessor);
        accessor->made = memcpy(reader_alloc(gltf->reader, 1, sizeof array), &array, sizeof array);
    }
    gltf_array array = *(gltf_array *)accessor->made;
    if (components > 0 && array.components != components) {
        reader_reject(gltf->reader, "has a %s of %zu components, where %zu should be", key,
                      array.components, components);
    }
    if (array.count < least_count) {
        reader_reject(gltf->reader, "has a %s of %zu elements, where %zu should be", key,
                      array.count, least_count);
    }
    return array;
}

static uint32_t load_index(strided from, size_t element) {
    return (uint32_t)(int64_t)load(from, element, 0);
}

list gltf_indices(const gltf *gltf, const gltf_item *accessor) {
    layout layout = find_layout(gltf, accessor);
    if (layout.components != 1 ||
        component_type(gltf, accessor, accessor->json) == SCALAR_FLOAT32) {
        reject(gltf, accessor, "is used for indices, and does not hold single integers");
    }
    list indices = {0};
    uint32_t *values = list_add(gltf->reader, &indices, layout.count, sizeof *values);
    if (layout.dense.type == SCALAR_UINT32 && layout.dense.stride == sizeof *values) {
        memcpy(values, layout.dense.data, layout.count * sizeof *values);
    } else {
        for (size_t i = 0; i < layout.count; i++) {
            values[i] = load_index(layout.dense, i);
        }
    }
    for (size_t i = 0; i < layout.sparse_count; i++) {
        values[sparse_place(gltf, accessor, &layout, i)] = load_index(layout.sparse_values, i);
    }
    return indices;
}
