/* PLY. Assimp reads doubles as floats, drops the colours of faces, and takes a file that is cut off
 * for a whole one. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/images/image.h"
#include "protocol/import/formats/scalar.h"
#include "protocol/import/reader/builder.h"
#include "protocol/import/reader/material.h"
#include "protocol/import/reader/text.h"

#include <strings.h>

/* What a property means to us. The lists come last. */
typedef enum role {
    X,
    Y,
    Z,
    NX,
    NY,
    NZ,
    U,
    V,
    RED,
    GREEN,
    BLUE,
    VERTEX1,
    VERTEX2,
    IGNORED,
    INDICES,
    TEXCOORDS
} role;

static const struct {
    const char *name;
    role role;
} ROLES[] = {
    {"x", X},
    {"y", Y},
    {"z", Z},
    {"nx", NX},
    {"ny", NY},
    {"nz", NZ},
    {"normal_x", NX},
    {"normal_y", NY},
    {"normal_z", NZ},
    {"s", U},
    {"t", V},
    {"u", U},
    {"v", V},
    {"texture_u", U},
    {"texture_v", V},
    {"texture_s", U},
    {"texture_t", V},
    {"red", RED},
    {"green", GREEN},
    {"blue", BLUE},
    {"r", RED},
    {"g", GREEN},
    {"b", BLUE},
    {"diffuse_red", RED},
    {"diffuse_green", GREEN},
    {"diffuse_blue", BLUE},
    {"vertex1", VERTEX1},
    {"vertex2", VERTEX2},
    {"vertex_indices", INDICES},
    {"vertex_index", INDICES},
    {"texcoord", TEXCOORDS},
};

static const char *const TYPE_NAMES[][2] = {
    [SCALAR_INT8] = {"char", "int8"},        [SCALAR_UINT8] = {"uchar", "uint8"},
    [SCALAR_INT16] = {"short", "int16"},     [SCALAR_UINT16] = {"ushort", "uint16"},
    [SCALAR_INT32] = {"int", "int32"},       [SCALAR_UINT32] = {"uint", "uint32"},
    [SCALAR_FLOAT32] = {"float", "float32"}, [SCALAR_FLOAT64] = {"double", "float64"},
    [SCALAR_INT64] = {"long", "int64"},      [SCALAR_UINT64] = {"ulong", "uint64"},
};

typedef struct property {
    role role;
    bool is_list;
    scalar_type type, count_type;
} property;

typedef enum element_kind { VERTICES, FACES, STRIPS, EDGES, OTHER } element_kind;
static const char *const ELEMENT_NAMES[] = {"vertex", "face", "tristrips", "edge"};

typedef struct element {
    element_kind kind;
    uint32_t count;
    list properties;
    unsigned roles; /* a bit for each */
    double color_unit;
} element;

typedef struct ply {
    text text; /* its place is that of the binary data too */
    bool binary, big_endian;
    list elements;
    const element *vertices;
    bool has_faces;
    uint32_t material;
    builder builder;
    double values[IGNORED + 1]; /* of the record that was last read, with the two lists */
    list indices, texcoords, corners;
} ply;

static bool has(const element *element, role first, unsigned count) {
    unsigned wanted = ((1U << count) - 1) << first;
    return (element->roles & wanted) == wanted;
}

/* ---- The header ---- */

static scalar_type read_type(text *text) {
    for (size_t type = 0; type < sizeof TYPE_NAMES / sizeof *TYPE_NAMES; type++) {
        if (text_take(text, TYPE_NAMES[type][0]) || text_take(text, TYPE_NAMES[type][1])) {
            return (scalar_type)type;
        }
    }
    text_expected(text, "a type, such as float or uchar,");
}

static void read_property(text *text, element *element) {
    property property = {.role = IGNORED, .is_list = text_take(text, "list")};
    if (property.is_list) {
        property.count_type = read_type(text);
    }
    property.type = read_type(text);
    for (size_t i = 0; i < sizeof ROLES / sizeof *ROLES; i++) {
        if (property.is_list == (ROLES[i].role > IGNORED) && text_take(text, ROLES[i].name)) {
            property.role = ROLES[i].role;
        }
    }
    if (property.role == RED) {
        bool whole = property.type != SCALAR_FLOAT32 && property.type != SCALAR_FLOAT64;
        element->color_unit = property.type == SCALAR_UINT16 ? 65535 : whole ? 255 : 1;
    }
    element->roles |= 1U << property.role;
    *(struct property *)list_add(text->reader, &element->properties, 1, sizeof property) = property;
}

static element *read_element(ply *ply) {
    element *element = list_add(ply->text.reader, &ply->elements, 1, sizeof *element);
    *element = (struct element){0};
    while (element->kind < OTHER && !text_take(&ply->text, ELEMENT_NAMES[element->kind])) {
        element->kind++;
    }
    if (element->kind == OTHER) {
        text_skip_word(&ply->text);
    }
    element->count = text_count(&ply->text, "the number of elements");
    ply->has_faces |= (element->kind == FACES || element->kind == STRIPS) && element->count > 0;
    return element;
}

static void read_format(ply *ply) {
    ply->big_endian = text_take(&ply->text, "binary_big_endian");
    ply->binary = ply->big_endian || text_take(&ply->text, "binary_little_endian");
    if (!ply->binary && !text_take(&ply->text, "ascii")) {
        text_expected(&ply->text, "ascii, binary_little_endian or binary_big_endian");
    }
}

static void read_texture_name(ply *ply, const file *source) {
    reader *reader = ply->text.reader;
    if (ply->material) {
        warnings_add(&reader->result.warnings, "only the first of the PLY file's textures is used");
        return;
    }
    wire_material material = material_plain();
    material.texture = texture_from_file(reader, source, text_rest(&ply->text));
    ply->material = material.texture ? result_add_material(reader, &material) : 0;
}

static void read_header(ply *ply, const file *source) {
    text *text = &ply->text;
    if (!text_more(text) || !text_take(text, "ply")) {
        text_expected(text, "\"ply\"");
    }
    element *element = NULL;
    while (text_more(text) && strncasecmp(text->at, "end_header", 10) != 0) {
        if (text_take(text, "format")) {
            read_format(ply);
        } else if (text_take(text, "element")) {
            element = read_element(ply);
        } else if (element && text_take(text, "property")) {
            read_property(text, element);
        } else if (text_take(text, "comment") && text_take(text, "texturefile")) {
            read_texture_name(ply, source);
        }
        text_skip_line(text);
    }
    if (text->at == text->end) {
        text_expected(text, "\"end_header\"");
    }
    /* Binary data may itself start with a line feed, so the header's own line ends decide. */
    text_skip_line(text);
    bool lone_cr = !memchr(text->start, '\n', (size_t)(text->at - text->start));
    text->at += text->at[0] == '\r' && text->at[1] == '\n' && !lone_cr ? 2 : text->at < text->end;
}

/* ---- The records ---- */

static double read_value(ply *ply, scalar_type type) {
    text *text = &ply->text;
    if (!ply->binary) {
        text_more(text);
        return text_number(text);
    }
    size_t size = scalar_bytes(type);
    if (size > (size_t)(text->end - text->at)) {
        reader_reject(text->reader, "is cut off: it ends before the data that its header promises");
    }
    const uint8_t *at = (const uint8_t *)text->at;
    text->at += size;
    uint8_t swapped[8] = {0};
    for (size_t i = 0; ply->big_endian && i < size; i++) {
        swapped[i] = at[size - 1 - i];
    }
    return scalar_load(ply->big_endian ? swapped : at, type);
}

static void read_list(ply *ply, const property *property) {
    reader *reader = ply->text.reader;
    double count = read_value(ply, property->count_type);
    if (!(count >= 0 && count <= UINT32_MAX)) {
        reader_reject(reader, "has a list of %g items", count);
    }
    list *items = property->role == INDICES ? &ply->indices : &ply->texcoords;
    for (uint32_t i = 0; i < (uint32_t)count; i++) {
        double value = read_value(ply, property->type);
        if (property->role != IGNORED) {
            *(double *)list_add(reader, items, 1, sizeof value) = value;
        }
    }
}

static void read_record(ply *ply, const element *element) {
    const property *properties = element->properties.items;
    ply->indices.count = ply->texcoords.count = 0;
    for (size_t i = 0; i < element->properties.count; i++) {
        if (properties[i].is_list) {
            read_list(ply, &properties[i]);
        } else {
            ply->values[properties[i].role] = read_value(ply, properties[i].type);
        }
    }
}

/* These return the place of what they added, counted from 1. */
static uint32_t add_color(ply *ply, const element *element) {
    double color[3];
    for (size_t i = 0; i < 3; i++) {
        color[i] = ply->values[RED + i] / element->color_unit;
    }
    builder_add_floats(&ply->builder, &ply->builder.colors, color, 3);
    return (uint32_t)ply->builder.colors.count;
}

static uint32_t add_uv(ply *ply, const double uv[2]) {
    builder_add_floats(&ply->builder, &ply->builder.uvs, (double[]){uv[0], 1 - uv[1]}, 2);
    return (uint32_t)ply->builder.uvs.count;
}

static void add_vertex(ply *ply, const element *element) {
    builder *builder = &ply->builder;
    memcpy(list_add(builder->reader, &builder->positions, 1, 3 * sizeof(double)), &ply->values[X],
           3 * sizeof(double));
    if (has(element, NX, 3)) {
        builder_add_floats(builder, &builder->normals, &ply->values[NX], 3);
    }
    if (has(element, U, 2)) {
        add_uv(ply, &ply->values[U]);
    }
    if (has(element, RED, 3)) {
        add_color(ply, element);
    }
}

static corner make_corner(const ply *ply, double index) {
    const element *vertices = ply->vertices;
    if (!(index >= 0 && index < vertices->count)) {
        reader_reject(ply->text.reader, "refers to vertex %.0f, counted from 0, and has only %u",
                      index, vertices->count);
    }
    uint32_t place = (uint32_t)index + 1;
    /* A textured scan often has coarse vertex colours too, as a fallback and not as a tint. */
    return (corner){.position = place,
                    .uv = has(vertices, U, 2) ? place : 0,
                    .normal = has(vertices, NX, 3) ? place : 0,
                    .color = has(vertices, RED, 3) && !ply->material ? place : 0};
}

static void add_face(ply *ply, const element *element, rd_primitive primitive,
                     const double *indices, size_t count) {
    ply->corners.count = 0;
    corner *corners = list_add(ply->text.reader, &ply->corners, count, sizeof *corners);
    uint32_t color = has(element, RED, 3) && !ply->material ? add_color(ply, element) : 0;
    bool has_uvs = ply->material && ply->texcoords.count == 2 * count;
    for (size_t i = 0; i < count; i++) {
        corners[i] = make_corner(ply, indices[i]);
        corners[i].color = color ? color : corners[i].color;
        corners[i].uv =
            has_uvs ? add_uv(ply, (double *)ply->texcoords.items + 2 * i) : corners[i].uv;
    }
    builder_add(&ply->builder, primitive, ply->material, corners, count);
}

/* A negative index starts the next strip. */
static void add_strips(ply *ply, const element *element) {
    const double *indices = ply->indices.items;
    for (size_t i = 0, length = 0; i < ply->indices.count; i++) {
        length = indices[i] < 0 ? 0 : length + 1;
        if (length >= 3) {
            size_t swap = length % 2 == 0;
            double triangle[3] = {indices[i - 2 + swap], indices[i - 1 - swap], indices[i]};
            add_face(ply, element, RD_TRIANGLES, triangle, 3);
        }
    }
}

/* The vertices get the first places in the builder's arrays, wherever they are in the file. */
static void read_records(ply *ply, const element *element, bool for_vertices) {
    for (uint32_t i = 0; i < element->count && element->properties.count > 0; i++) {
        read_record(ply, element);
        if (for_vertices) {
            if (element == ply->vertices) {
                add_vertex(ply, element);
            }
        } else if (element->kind == FACES) {
            add_face(ply, element, RD_TRIANGLES, ply->indices.items, ply->indices.count);
        } else if (element->kind == STRIPS) {
            add_strips(ply, element);
        } else if (element->kind == EDGES && !ply->has_faces && has(element, VERTEX1, 2)) {
            add_face(ply, element, RD_LINES, &ply->values[VERTEX1], 2);
        }
    }
}

static void read_body(ply *ply) {
    const element *elements = ply->elements.items;
    const char *start = ply->text.at;
    size_t before = (size_t)(ply->vertices - elements);
    for (size_t i = 0; i <= before; i++) {
        read_records(ply, &elements[i], true);
    }
    const char *after_vertices = ply->text.at;
    ply->text.at = start;
    for (size_t i = 0; i < ply->elements.count; i++) {
        if (i == before) {
            ply->text.at = after_vertices;
        } else {
            read_records(ply, &elements[i], false);
        }
    }
}

void read_ply(reader *reader, file *source) {
    ply ply = {.text = text_open(reader, source->content), .builder.reader = reader};
    read_header(&ply, source);
    const element *elements = ply.elements.items;
    for (size_t i = 0; i < ply.elements.count && !ply.vertices; i++) {
        ply.vertices = elements[i].kind == VERTICES ? &elements[i] : NULL;
    }
    if (!ply.vertices || ply.vertices->count == 0) {
        return;
    }
    if (!has(ply.vertices, X, 2)) {
        reader_reject(reader, "has vertices with no properties x and y");
    }
    read_body(&ply);
    files_discard(reader, source);
    builder_place(&ply.builder);
}
