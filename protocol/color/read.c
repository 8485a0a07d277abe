#include "protocol/color/read.h"

#include "protocol/color/models.h"
#include "protocol/schema/values.h"

#include <strings.h>

#define HEX_PATTERN "#([0-9a-fA-F]{3}){1,2}"

static bool is_hex(const char *text) {
    rd_vec3 srgb;
    return color_from_hex(text, &srgb);
}

static bool is_hex_or_transparent(const char *text) {
    return is_hex(text) || strcasecmp(text, "transparent") == 0;
}

/* clang-format off */
static const value_type channel = {KIND_NUMBER, .min = 0, .max = 1,
    .hint = "for a colour in 0-255, divide by 255 or write \"#rrggbb\""};
static const value_type channels = {KIND_LIST, .item = &channel, .min = 3, .max = 3,
    .expected = "3 numbers from 0 to 1", .hint = "a colour has no alpha: a material has \"opacity\""};
static const value_type coordinate = {KIND_NUMBER, .min = -1e6, .max = 1e6};
static const value_type coordinates = {KIND_LIST, .item = &coordinate, .min = 3, .max = 3,
    .expected = "3 numbers"};
static const value_type hex = {KIND_TEXT, .accepts = is_hex, .pattern = "^" HEX_PATTERN "$",
    .expected = "\"#rgb\" or \"#rrggbb\"", .hint = "in a URL, # is written %23"};
static const value_type hex_or_transparent = {KIND_TEXT, .accepts = is_hex_or_transparent,
    .pattern = "^(transparent|" HEX_PATTERN ")$",
    .expected = "\"transparent\", \"#rgb\" or \"#rrggbb\"", .hint = "in a URL, # is written %23"};

static const field model_fields[] = {
    {"hsv", &coordinates, .help = "Hue in degrees from red, saturation and value."},
    {"hsl", &coordinates, .help = "Hue in degrees from red, saturation and lightness."},
    {"tektronix_hls", &coordinates, .help = "Hue in degrees from blue, lightness and saturation."},
    {"cmy", &channels, .help = "Cyan, magenta and yellow."},
    {"yiq", &coordinates, .help = "NTSC luma and chroma."},
    {"xyz", &coordinates, .help = "CIE 1931 XYZ under D65, where white's Y is 1."},
    {"xyy", &coordinates, .help = "CIE 1931 chromaticity x and y, and luminance Y."},
    {"rgb", &channels, .help = "Red, green and blue."},
    {"hex", &hex, .help = "Red, green and blue in hexadecimal."},
    {0},
};
static const value_type in_model = {KIND_RECORD, "ColorInModel", .fields = model_fields,
    .takes_one_field = true,
    .expected = "an object with one colour model, such as {\"hsv\": [30, 1, 1]}"};

const value_type color_type = {KIND_CHOICE, "Color",
    .choices = (const value_type *const[]){&channels, &hex, &in_model, NULL}};
const value_type background_type = {KIND_CHOICE,
    .choices = (const value_type *const[]){&channels, &hex_or_transparent, &in_model, NULL}};
/* clang-format on */

static bool check_fractions(const json_document *document, const cJSON *item, int count,
                            const char *hint) {
    for (; count > 0; count--, item = item->next) {
        if (item->valuedouble < 0 || item->valuedouble > 1) {
            return json_fail(document, item, PROBLEM_INVALID_FIELD,
                             "must be a number from 0 to 1, not %g; %s", item->valuedouble, hint);
        }
    }
    return true;
}

/* What a type cannot say, since it gives all the items of a list one range. */
static bool check_coordinates(const json_document *document, const cJSON *list, const char *model,
                              rd_vec3 color) {
    if (schema_names_include("hsv hsl tektronix_hls", model)) {
        return check_fractions(document, list->child->next, 2, "for a percentage, divide by 100");
    }
    bool is_xyy = strcasecmp(model, "xyy") == 0;
    if (is_xyy && color.y == 0 && color.z != 0) {
        return json_fail(document, list, PROBLEM_INVALID_FIELD,
                         "has a y of 0, so its luminance must be 0 too");
    }
    if ((is_xyy || strcasecmp(model, "xyz") == 0) && (color.x < 0 || color.y < 0 || color.z < 0)) {
        return json_fail(document, list, PROBLEM_INVALID_FIELD, "must have no negative number");
    }
    return !is_xyy || check_fractions(document, list->child, 2, "the order is x, y, Y");
}

bool color_read(const json_document *document, const cJSON *node, rd_vec3 *srgb) {
    const char *model = cJSON_IsObject(node) ? node->child->string : "rgb";
    node = cJSON_IsObject(node) ? node->child : node;
    if (cJSON_IsString(node)) {
        return color_from_hex(node->valuestring, srgb);
    }
    double numbers[3] = {0};
    numbers_of(node, numbers);
    rd_vec3 color = {numbers[0], numbers[1], numbers[2]};
    *srgb = color_model_named(model)->to_srgb(color);
    return check_coordinates(document, node, model, color);
}
