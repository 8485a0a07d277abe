/* OFF. Assimp drops the colours of faces, and reads positions as floats, which ruins a model far
 * from the origin. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/reader/builder.h"
#include "protocol/import/reader/text.h"

#include <string.h>
#include <strings.h>

typedef struct off {
    text text;
    builder builder;
    bool has_colors, has_normals, has_weights;
    uint32_t vertex_count, face_count;
} off;

static void read_header(off *off) {
    text *text = &off->text;
    text_more(text);
    size_t prefix = strspn(text->at, "STCN4nstc");
    if (strncasecmp(text->at + prefix, "OFF", 3) == 0) {
        off->has_colors = memchr(text->at, 'C', prefix) || memchr(text->at, 'c', prefix);
        off->has_normals = memchr(text->at, 'N', prefix);
        off->has_weights = memchr(text->at, '4', prefix);
        bool has_dimension = memchr(text->at, 'n', prefix);
        text->at += prefix + 3; /* some writers put no space before the counts */
        if (text_take(text, "binary")) {
            reader_reject(text->reader, "is binary, and only text is read");
        }
        text_more(text);
        if (has_dimension && !text_take(text, "3")) {
            text_expected(text, "the dimension 3");
        }
    }
    text_more(text);
    off->vertex_count = text_count(text, "the number of vertices");
    off->face_count = text_count(text, "the number of faces");
    text_skip_line(text);
}

static void read_vertex(off *off) {
    builder *builder = &off->builder;
    size_t normal_at = off->has_weights ? 4 : 3;
    size_t color_at = normal_at + (off->has_normals ? 3 : 0);
    double values[10] = {0};
    text_more(&off->text);
    for (size_t i = 0; i < color_at; i++) {
        values[i] = text_number(&off->text);
    }
    double *position = list_add(builder->reader, &builder->positions, 1, 3 * sizeof(double));
    for (size_t i = 0; i < 3; i++) {
        position[i] = off->has_weights ? values[i] / values[3] : values[i];
    }
    if (off->has_normals) {
        builder_add_floats(builder, &builder->normals, values + normal_at, 3);
    }
    if (off->has_colors) {
        text_numbers(&off->text, values + color_at, 3);
        builder_add_floats(builder, &builder->colors, values + color_at, 3);
    }
    text_skip_line(&off->text);
}

static void read_face(off *off, list *face) {
    text *text = &off->text;
    builder *builder = &off->builder;
    text_more(text);
    face->count = 0;
    for (uint32_t count = text_count(text, "a face's number of corners"); count > 0; count--) {
        uint32_t index = text_count(text, "the number of a vertex");
        if (index >= off->vertex_count) {
            reader_reject(text->reader,
                          "refers to vertex %u, counted from 0, on line %zu, and has only %u",
                          index, text_line_number(text), off->vertex_count);
        }
        *(corner *)list_add(text->reader, face, 1, sizeof(corner)) =
            (corner){.position = index + 1,
                     .normal = off->has_normals ? index + 1 : 0,
                     .color = off->has_colors ? index + 1 : 0};
    }
    corner *corners = face->items;
    double color[3]; /* a single number picks from a colour map, which is not in the file */
    if (text_numbers(text, color, 3) == 3) {
        builder_add_floats(builder, &builder->colors, color, 3);
        for (size_t i = 0; i < face->count; i++) {
            corners[i].color = (uint32_t)builder->colors.count;
        }
    }
    rd_primitive primitive = face->count == 1   ? RD_POINTS
                             : face->count == 2 ? RD_LINES
                                                : RD_TRIANGLES;
    builder_add(builder, primitive, 0, corners, face->count);
    text_skip_line(text);
}

void read_off(reader *reader, file *source) {
    off off = {.text = text_open(reader, source->content), .builder.reader = reader};
    read_header(&off);
    for (uint32_t i = 0; i < off.vertex_count; i++) {
        read_vertex(&off);
    }
    list face = {0};
    for (uint32_t i = 0; i < off.face_count; i++) {
        read_face(&off, &face);
    }
    files_discard(reader, source);
    builder_place(&off.builder);
}
