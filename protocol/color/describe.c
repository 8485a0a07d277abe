/* POST /v1/color */
#include "protocol/color/read.h"
#include "protocol/color/spectrum.h"
#include "protocol/json/writer.h"
#include "protocol/matrix.h"
#include "protocol/request.h"
#include "protocol/scene/fields.h"
#include "protocol/schema/values.h"

#include <math.h>
#include <stdio.h>

/* Drops the noise of arithmetic, so that red's x reads 0.64, and the sign of a zero. */
static double tidy(double value) {
    return round(value * 1e12) / 1e12 + 0.0;
}

static void write_color(growable *out, const char *key, rd_vec3 color) {
    json_write_vector(out, key, (rd_vec3){tidy(color.x), tidy(color.y), tidy(color.z)});
}

bool exchange_color(exchange *exchange) {
    json_document document = request_document(exchange, exchange->job);
    rd_vec3 given;
    if (!request_read_json(exchange, &document, request_body(exchange), &color_request_type) ||
        !color_read(&document, member_of(document.root, "color"), &given)) {
        return false;
    }
    rd_vec3 rgb = color_clip(given);
    rgb = (rd_vec3){tidy(rgb.x), tidy(rgb.y), tidy(rgb.z)};
    growable out = {.job = exchange->job};
    json_open(&out, NULL, '{');
    for (const color_model *model = color_models; model->name; model++) {
        write_color(&out, model->name, model->from_srgb(model->unbounded ? given : rgb));
    }
    char hex[32];
    snprintf(hex, sizeof hex, "#%02x%02x%02x", (unsigned)lround(rgb.x * 255),
             (unsigned)lround(rgb.y * 255), (unsigned)lround(rgb.z * 255));
    json_write_string(&out, "hex", hex);

    chromaticity white = keyword_in(document.root, "white") ? white_c : white_d65;
    bool black = point_equals(given, (rd_vec3){0, 0, 0});
    spectral_place place = spectrum_locate(black ? white : color_chromaticity(given), white);
    json_write_number(&out, "dominant_wavelength", round(place.wavelength_nm * 10) / 10);
    json_write_number(&out, "purity", round(place.purity * 1e4) / 1e4);
    write_color(&out, "complement", color_model_named("cmy")->from_srgb(rgb));
    json_write_raw(&out, "in_gamut", color_in_gamut(given) ? "true" : "false");
    json_close(&out, '}');
    return json_reply(exchange, &out);
}
