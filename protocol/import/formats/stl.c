/* STL. Assimp refuses a binary file with bytes after its last facet, and text in capitals; and it
 * reads text as floats, which ruins a model far from the origin. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/text.h"
#include "protocol/import/sniff.h"
#include "protocol/text/encoding.h"

#include <strings.h>

enum { NORMAL_BYTES = 12, CORNERS_BYTES = 36 };

static void read_binary(reader *reader, bytes content) {
    size_t room = (content.size - STL_HEADER_BYTES) / STL_FACET_BYTES;
    size_t count = load_uint32(content.data + 80);
    if (count > room) {
        reader_reject(reader, "is cut off: it holds %zu of its %zu triangles", room, count);
    }
    count = count > 0 ? count : room; /* a writer that streams never fills the count in */
    /* The corners are moved together where they are: fresh memory costs more than the reading. */
    uint8_t *positions = (uint8_t *)content.data;
    const uint8_t *facet = content.data + STL_HEADER_BYTES;
    for (size_t i = 0; i < count; i++, facet += STL_FACET_BYTES) {
        memcpy(positions + i * CORNERS_BYTES, facet + NORMAL_BYTES, CORNERS_BYTES);
    }
    rd_mesh_desc mesh = {.vertex_count = 3 * count, .float_positions = (const float *)positions};
    result_add_part(reader, result_add_mesh(reader, mesh), 0, NULL);
}

static void expect(text *text, const char *word, const char *quoted) {
    if (!text_more(text) || !text_take(text, word)) {
        text_expected(text, quoted);
    }
}

/* A loop of more than three vertices is a fan. */
static void read_facet(text *text, list *positions) {
    if (text_more(text) && text_take(text, "normal")) {
        double ignored[3];
        text_numbers(text, ignored, 3);
    }
    expect(text, "outer", "\"outer loop\"");
    expect(text, "loop", "\"loop\"");
    rd_vec3 corners[3];
    size_t count = 0;
    for (; text_more(text) && text_take(text, "vertex"); count++) {
        rd_vec3 *corner = &corners[count < 2 ? count : 2];
        corner->x = text_number(text);
        corner->y = text_number(text);
        corner->z = text_number(text);
        if (count >= 2) {
            memcpy(list_add(text->reader, positions, 3, sizeof *corner), corners, sizeof corners);
            corners[1] = corners[2];
        }
    }
    if (count < 3) {
        text_expected(text, "\"vertex\"");
    }
    expect(text, "endloop", "\"endloop\"");
    expect(text, "endfacet", "\"endfacet\"");
}

/* Passes a solid's name, which in a file with no line ends is followed by the first facet. */
static void skip_name(text *text) {
    while (text_more_in_line(text) && strncasecmp(text->at, "facet normal", 12) != 0) {
        text_skip_word(text);
        text->at += *text->at != ' ' && !is_line_end(*text->at);
    }
}

static void read_text(reader *reader, file *source) {
    text text = text_open(reader, source->content);
    list positions = {0};
    bool in_solid = false;
    bool ended = false;
    while (text_more(&text)) {
        if (text_take(&text, "facet")) {
            read_facet(&text, &positions);
        } else if (strncasecmp(text.at, "solid", 5) == 0) {
            in_solid = true;
            skip_name(&text);
        } else if (strncasecmp(text.at, "endsolid", 8) == 0 || text_take(&text, "end")) {
            in_solid = false;
            ended = true;
            text_skip_line(&text);
        } else if (text_take(&text, "color") || (ended && !in_solid)) {
            text_skip_line(&text);
        } else {
            text_expected(&text, "\"facet\" or \"endsolid\"");
        }
    }
    if (in_solid) {
        text_expected(&text, "\"facet\" or \"endsolid\"");
    }
    files_discard(reader, source);
    rd_mesh_desc mesh = {.vertex_count = positions.count, .positions = positions.items};
    result_add_part(reader, result_add_mesh(reader, mesh), 0, NULL);
}

void read_stl(reader *reader, file *source) {
    bytes content = source->content;
    size_t head = content.size < STL_HEADER_BYTES ? content.size : STL_HEADER_BYTES;
    /* A header that is cut off has no count, whose high byte is 0, to go by. */
    bool has_zero = head == STL_HEADER_BYTES ? content.data[head - 1] == 0
                                             : memchr(content.data, 0, head) != NULL;
    if (!(has_zero && text_encoding_of(content).unit_bytes == 1) && !sniff_binary_stl(content)) {
        read_text(reader, source);
    } else if (head == STL_HEADER_BYTES) {
        read_binary(reader, content);
    } else {
        reader_reject(reader, "is cut off in its header, after %zu bytes", head);
    }
}
