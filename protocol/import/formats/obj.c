/* Wavefront OBJ. Assimp reads positions as floats, which ruins a model far from the origin, and
 * takes four times as long. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/mtl.h"
#include "protocol/import/reader/builder.h"
#include "protocol/import/reader/text.h"

#include <string.h>

typedef struct obj {
    text text;
    builder builder;
    mtl_library library;
    uint32_t material; /* from mtl_use */
    list corners;      /* of the element that is being read */
    /* An element may name a vertex that comes later, so this is checked at the end. */
    uint32_t highest_position;
    const char *highest_at;
} obj;

static void read_vertex(obj *obj) {
    builder *builder = &obj->builder;
    double *position = list_add(builder->reader, &builder->positions, 1, 3 * sizeof(double));
    for (int i = 0; i < 3; i++) {
        position[i] = text_number(&obj->text);
    }
    double color[3]; /* one more number would be a weight, which only curves use */
    if (text_numbers(&obj->text, color, 3) == 3) {
        while (builder->colors.count + 1 < builder->positions.count) {
            builder_add_floats(builder, &builder->colors, (double[]){1, 1, 1}, 3);
        }
        builder_add_floats(builder, &builder->colors, color, 3);
    }
}

static void read_uv(obj *obj) {
    double uv[2] = {text_number(&obj->text), 0};
    text_numbers(&obj->text, &uv[1], 1);
    uv[1] = 1 - uv[1];
    builder_add_floats(&obj->builder, &obj->builder.uvs, uv, 2);
}

static void read_normal(obj *obj) {
    double normal[3];
    for (int i = 0; i < 3; i++) {
        normal[i] = text_number(&obj->text);
    }
    builder_add_floats(&obj->builder, &obj->builder.normals, normal, 3);
}

/* Returns a place counted from 1, or 0 if the number is absent, 0, or too far back. */
static uint32_t read_index(text *text, size_t defined) {
    bool backwards = *text->at == '-';
    text->at += backwards || *text->at == '+';
    uint64_t number = 0;
    for (; *text->at >= '0' && *text->at <= '9' && number <= UINT32_MAX; text->at++) {
        number = number * 10 + (uint64_t)(*text->at - '0');
    }
    if (backwards) {
        number = number > 0 && number <= defined ? defined + 1 - number : 0;
    }
    return number <= UINT32_MAX ? (uint32_t)number : 0;
}

static corner read_corner(obj *obj) {
    text *text = &obj->text;
    const builder *builder = &obj->builder;
    const char *start = text->at;
    corner corner = {.position = read_index(text, builder->positions.count)};
    if (*text->at == '/') {
        text->at++;
        corner.uv = read_index(text, builder->uvs.count);
    }
    if (*text->at == '/') {
        text->at++;
        corner.normal = read_index(text, builder->normals.count);
    }
    if (corner.position == 0 ||
        corner.position > builder->positions.count + (size_t)(text->end - text->at)) {
        text->at = start;
        text_expected(text, "the number of one of its vertices, from 1 or back from -1,");
    }
    if (corner.position > obj->highest_position) {
        obj->highest_position = corner.position;
        obj->highest_at = start;
    }
    corner.color = corner.position <= builder->colors.count ? corner.position : 0;
    return corner;
}

static void read_element(obj *obj, rd_primitive primitive) {
    text *text = &obj->text;
    obj->corners.count = 0;
    while (text_more_in_line(text)) {
        corner next = read_corner(obj);
        *(corner *)list_add(text->reader, &obj->corners, 1, sizeof next) = next;
    }
    if (primitive == RD_TRIANGLES && obj->corners.count < 3 && text->at == text->end) {
        text_expected(text, "the rest of a face");
    }
    builder_add(&obj->builder, primitive, obj->material, obj->corners.items, obj->corners.count);
}

/* Groups and objects change nothing in a picture, and curves are not drawn. */
static void read_statement(obj *obj) {
    text *text = &obj->text;
    if (text_take(text, "v")) {
        read_vertex(obj);
    } else if (text_take(text, "f")) {
        read_element(obj, RD_TRIANGLES);
    } else if (text_take(text, "vt")) {
        read_uv(obj);
    } else if (text_take(text, "vn")) {
        read_normal(obj);
    } else if (text_take(text, "l")) {
        read_element(obj, RD_LINES);
    } else if (text_take(text, "p")) {
        read_element(obj, RD_POINTS);
    } else if (text_take(text, "usemtl")) {
        obj->material = mtl_use(&obj->library, text_rest(text));
    } else if (text_take(text, "mtllib")) {
        mtl_load(&obj->library, text_rest(text));
    } else if (text_take(text, "surf") || text_take(text, "curv")) {
        warnings_add(&text->reader->result.warnings, "skipped free-form curves and surfaces");
    }
    text_skip_line(text);
}

void read_obj(reader *reader, file *source) {
    obj obj = {.text = text_open(reader, source->content),
               .builder.reader = reader,
               .library = {.reader = reader, .model = source}};
    while (text_more(&obj.text)) {
        read_statement(&obj);
    }
    if (obj.highest_position > obj.builder.positions.count) {
        obj.text.at = obj.highest_at;
        reader_reject(reader, "refers to vertex %u on line %zu, and has only %zu",
                      obj.highest_position, text_line_number(&obj.text),
                      obj.builder.positions.count);
    }
    files_discard(reader, source);
    if (obj.builder.runs.count == 0) {
        builder_place(&obj.builder);
        return;
    }
    list finished = builder_finish(&obj.builder);
    const piece *pieces = finished.items;
    for (size_t i = 0; i < finished.count; i++) {
        result_add_part(reader, pieces[i].mesh, mtl_material(&obj.library, pieces[i].material),
                        NULL);
    }
}
