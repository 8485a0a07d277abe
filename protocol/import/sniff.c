#include "protocol/import/sniff.h"

#include "protocol/import/import.h"
#include "protocol/import/numbers.h"
#include "protocol/text/encoding.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

const char *const model_format_names[] = {"stl", "obj", "ply", "gltf", "glb", "3mf",
                                          "off", "dae", "fbx", "zip",  NULL};

enum { HEAD_BYTES = 16384 };

#define SPACE " \t\r\n"

file_format format_of_name(const char *name) {
    const char *dot = strrchr(name, '.');
    for (int format = 0; dot && model_format_names[format]; format++) {
        if (strcasecmp(dot + 1, model_format_names[format]) == 0) {
            return (file_format)format;
        }
    }
    return FILE_UNKNOWN;
}

static bool has_at(bytes content, size_t offset, const char *magic, size_t size) {
    return content.size >= offset + size && memcmp(content.data + offset, magic, size) == 0;
}

/* Copies the start of a text, with '?' for what is not ASCII. Returns whether it is text. */
static bool read_head(bytes content, char head[HEAD_BYTES]) {
    text_encoding encoding = text_encoding_of(content);
    size_t length = 0;
    for (size_t at = encoding.mark_bytes;
         at + encoding.unit_bytes <= content.size && length < HEAD_BYTES - 1;
         at += encoding.unit_bytes) {
        uint32_t unit = text_unit(content.data + at, encoding);
        if (unit < '\t') {
            break;
        }
        head[length++] = (char)(unit < 128 ? unit : '?');
    }
    head[length] = '\0';
    size_t units = (content.size - encoding.mark_bytes) / encoding.unit_bytes;
    return length == HEAD_BYTES - 1 || length == units;
}

static bool has_exact_stl_size(bytes content) {
    return content.size >= STL_HEADER_BYTES &&
           content.size - STL_HEADER_BYTES ==
               (uint64_t)load_uint32(content.data + 80) * STL_FACET_BYTES;
}

/* For a file that is cut off or has bytes to spare: do its first facets hold likely coordinates? */
static bool has_likely_facets(bytes content) {
    /* Four bytes of text, read as the count, make at least 0x09090909. */
    if (content.size < STL_HEADER_BYTES + STL_FACET_BYTES || content.data[83] >= '\t') {
        return false;
    }
    size_t count = (content.size - STL_HEADER_BYTES) / STL_FACET_BYTES;
    size_t declared = load_uint32(content.data + 80);
    count = declared > 0 && declared < count ? declared : count;
    bool any = false;
    for (size_t facet = 0; facet < count && facet < 16; facet++) {
        for (size_t i = 3; i < 12; i++) {
            float size = fabsf(
                load_float(content.data + STL_HEADER_BYTES + facet * STL_FACET_BYTES + 4 * i));
            if (size != 0 && !(size > 1e-35F && size < 1e12F)) {
                return false;
            }
            any |= size > 1e-20F;
        }
    }
    return any;
}

bool sniff_binary_stl(bytes content) {
    char head[HEAD_BYTES];
    return has_exact_stl_size(content) || (has_likely_facets(content) && !read_head(content, head));
}

static bool starts_with_word(const char *text, const char *word) {
    size_t length = strlen(word);
    return strncasecmp(text, word, length) == 0 && !isalnum((unsigned char)text[length]);
}

static bool starts_with_any(const char *text, const char *const *words) {
    while (*words && !starts_with_word(text, *words)) {
        words++;
    }
    return *words != NULL;
}

static const char *next_line(const char *text) {
    text += strcspn(text, "\r\n");
    return text + strspn(text, SPACE);
}

/* Whether the text has "asset": {... "version" ...}. In a scene, "asset" is a string. */
static bool has_gltf_asset(const char *text, const char *end) {
    while ((text = memchr(text, '"', (size_t)(end - text)))) {
        if (end - ++text < 6 || memcmp(text, "asset\"", 6) != 0) {
            continue;
        }
        for (text += 6; text < end && (*text == ':' || isspace((unsigned char)*text));) {
            text++;
        }
        if (text < end && *text == '{') {
            size_t rest = (size_t)(end - text);
            return memmem(text, rest < HEAD_BYTES ? rest : HEAD_BYTES, "\"version\"", 9) != NULL;
        }
    }
    return false;
}

static bool is_gltf(bytes content, const char *head) {
    static const char *const first_keys[] = {"accessors",      "bufferViews",        "buffers",
                                             "extensionsUsed", "extensionsRequired", NULL};
    const char *key = strchr(head, '"');
    const char *text = (const char *)content.data;
    return (key && starts_with_any(key + 1, first_keys)) ||
           has_gltf_asset(head, head + strlen(head)) || has_gltf_asset(text, text + content.size);
}

static bool is_off(const char *line) {
    return starts_with_word(line + strspn(line, "STCN4nstc"), "OFF") ||
           (strncmp(line, "OFF", 3) == 0 && isdigit((unsigned char)line[3]));
}

static bool is_obj(const char *line) {
    static const char *const statements[] = {"v", "vn", "vt", NULL};
    for (; *line; line = next_line(line)) {
        const char *value = line + strcspn(line, SPACE);
        value += strspn(value, " \t");
        if (starts_with_word(line, "mtllib") ||
            (starts_with_any(line, statements) && strspn(value, "+-.0123456789") > 0)) {
            return true;
        }
    }
    return false;
}

static file_format sniff_text(bytes content, const char *head, bool is_text) {
    const char *start = head + strspn(head, SPACE);
    if (*start == '{') {
        return is_gltf(content, start) ? FILE_GLTF : FILE_JSON;
    }
    if (*start == '[' || strncmp(start, "//", 2) == 0 || strncmp(start, "/*", 2) == 0) {
        return FILE_JSON;
    }
    if (*start == '<') {
        return strstr(start, "<COLLADA") ? FILE_COLLADA : FILE_UNKNOWN;
    }
    if (*start == ';' || starts_with_word(start, "FBXHeaderExtension")) {
        return strstr(start, "FBX") ? FILE_FBX : FILE_UNKNOWN;
    }
    while (*start == '#') {
        start = next_line(start);
    }
    if (starts_with_word(start, "ply")) {
        return FILE_PLY;
    }
    if (strncasecmp(start, "solid", 5) == 0 || starts_with_word(start, "facet")) {
        return FILE_STL;
    }
    if (is_off(start)) {
        return FILE_OFF;
    }
    if (is_obj(start) || (is_text && *head == '#' && !*start && content.size >= HEAD_BYTES)) {
        return FILE_OBJ;
    }
    return *start == '{' ? FILE_JSON : FILE_UNKNOWN;
}

file_format sniff_format(bytes content) {
    static const struct {
        const char *magic;
        size_t offset, size;
        file_format format;
    } magics[] = {
        {"\x89PNG\r\n", 0, 6, FILE_PNG}, {"\xff\xd8\xff", 0, 3, FILE_JPEG},
        {"WEBPVP8", 8, 7, FILE_WEBP},    {"glTF\2\0", 0, 6, FILE_GLB},
        {"glTF\1\0", 0, 6, FILE_GLB},    {"PK\3\4", 0, 4, FILE_ZIP},
        {"PK\5\6", 0, 4, FILE_ZIP},      {"Kaydara FBX Binary", 0, 18, FILE_FBX},
        {"ply\n", 0, 4, FILE_PLY},       {"ply\r", 0, 4, FILE_PLY},
    };
    for (size_t i = 0; i < sizeof magics / sizeof *magics; i++) {
        if (has_at(content, magics[i].offset, magics[i].magic, magics[i].size)) {
            return magics[i].format;
        }
    }
    if (sniff_binary_stl(content)) {
        return FILE_STL;
    }
    char head[HEAD_BYTES];
    bool is_text = read_head(content, head);
    return sniff_text(content, head, is_text);
}

content_kind content_sniff(bytes content) {
    file_format format = sniff_format(content);
    if (format == FILE_JSON || format == FILE_UNKNOWN) {
        return format == FILE_JSON ? CONTENT_JSON : CONTENT_UNKNOWN;
    }
    return is_model_format(format) ? CONTENT_MODEL : CONTENT_IMAGE;
}
