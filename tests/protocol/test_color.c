#include "protocol/color/spectrum.h"
#include "protocol/json/json.h"
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/request_fixture.h"
#include "tests/support/suite.h"

#include <math.h>

static test_request request;
static const cJSON *answer;

static void ask(const char *body) {
    exchange *exchange = make_request(&request, job, body, NULL);
    ck_assert_msg(exchange_color(exchange), "%s", exchange->problem.detail);
    answer = json_parse(&(json_document){.job = job, .problem = &exchange->problem},
                        exchange->reply.pieces[0]);
}

static const cJSON *at(const char *key) {
    return cJSON_GetObjectItem(answer, key);
}

static void expect(const char *key, double a, double b, double c) {
    const cJSON *item = at(key)->child;
    ck_assert_double_eq_tol(item->valuedouble, a, 1e-4);
    ck_assert_double_eq_tol(item->next->valuedouble, b, 1e-4);
    ck_assert_double_eq_tol(item->next->next->valuedouble, c, 1e-4);
}

START_TEST(red_in_every_model) {
    ask("{'color': '#f00'}");
    expect("rgb", 1, 0, 0);
    expect("hsv", 0, 1, 1);
    expect("hsl", 0, 1, 0.5);
    expect("tektronix_hls", 120, 0.5, 1);
    expect("cmy", 0, 1, 1);
    expect("yiq", 0.299, 0.5959, 0.2115);
    expect("xyz", 0.4124, 0.2126, 0.0193);
    expect("xyy", 0.64, 0.33, 0.2126);
    expect("complement", 0, 1, 1);
    ck_assert_str_eq(at("hex")->valuestring, "#ff0000");
    ck_assert_double_eq_tol(at("dominant_wavelength")->valuedouble, 611.3, 0.3);
    ck_assert_double_eq_tol(at("purity")->valuedouble, 0.917, 0.002);
    ck_assert(cJSON_IsTrue(at("in_gamut")));
}
END_TEST

START_TEST(each_model_is_read) {
    ask("{'color': {'hsv': [-330, 0.5, 0.8]}}");
    expect("rgb", 0.8, 0.6, 0.4);
    ask("{'color': {'HSL': [210, 0.5, 0.25]}}");
    expect("rgb", 0.125, 0.25, 0.375);
    ask("{'color': {'tektronix_hls': [0, 0.5, 1]}}");
    expect("rgb", 0, 0, 1);
    ask("{'color': {'cmy': [0.25, 1, 0]}}");
    expect("rgb", 0.75, 0, 1);
    ask("{'color': {'yiq': [0.4, 0, 0]}}");
    expect("rgb", 0.4, 0.4, 0.4);
    ask("{'color': {'xyy': [0.3127, 0.3290, 0.21404]}}");
    expect("rgb", 0.5, 0.5, 0.5);
    expect("hsv", 0, 0, 0.5);
    ask("{'color': {'xyz': [0.950456, 1, 1.089058]}}");
    expect("rgb", 1, 1, 1);
    ask("{'color': {'xyy': [0.64, 0.33, 0.2126]}}");
    ck_assert(cJSON_IsTrue(at("in_gamut")));
}
END_TEST

START_TEST(every_model_round_trips) {
    uint64_t seed = 3;
    for (int i = 0; i < 500; i++) {
        rd_vec3 rgb = {random_between(&seed, 0, 1), random_between(&seed, 0, 1),
                       random_between(&seed, 0, 1)};
        rgb = i < 8 ? (rd_vec3){i & 1, i >> 1 & 1, i >> 2} : rgb;
        for (const color_model *model = color_models; model->name; model++) {
            rd_vec3 back = model->to_srgb(model->from_srgb(rgb));
            ck_assert_msg(fabs(back.x - rgb.x) + fabs(back.y - rgb.y) + fabs(back.z - rgb.z) < 1e-7,
                          "%s, colour %d", model->name, i);
        }
    }
}
END_TEST

START_TEST(dominant_wavelengths) {
    ask("{'color': '#00ff00'}");
    ck_assert_double_eq_tol(at("dominant_wavelength")->valuedouble, 549.1, 0.3);
    ask("{'color': '#ff00ff'}");
    ck_assert_double_eq_tol(at("dominant_wavelength")->valuedouble, -549.1, 0.3);
    ask("{'color': '#0000ff'}");
    ck_assert_double_eq_tol(at("dominant_wavelength")->valuedouble, 464.2, 0.3);
    for (int i = 0; i < 2; i++) {
        ask(i ? "{'color': '#888'}" : "{'color': '#000', 'white': 'c'}");
        ck_assert(cJSON_IsNull(at("dominant_wavelength")));
        ck_assert_double_eq(at("purity")->valuedouble, 0);
    }
}
END_TEST

/* Halfway from illuminant C to light of 520 nm, which is at (0.0743, 0.8338). */
START_TEST(a_colour_outside_the_gamut) {
    ask("{'color': {'xyy': [0.19218, 0.57498, 0.5]}, 'white': 'C'}");
    ck_assert(cJSON_IsFalse(at("in_gamut")));
    expect("xyy", 0.19218, 0.57498, 0.5);
    ck_assert_double_eq(at("rgb")->child->valuedouble, 0);
    ck_assert_double_eq_tol(at("dominant_wavelength")->valuedouble, 520, 0.1);
    ck_assert_double_eq_tol(at("purity")->valuedouble, 0.5, 1e-3);
}
END_TEST

START_TEST(every_direction_meets_the_edge) {
    for (int tenths = 0; tenths < 3600; tenths++) {
        chromaticity color = {white_d65.x + rd_cos_degrees(tenths / 10.0) / 100,
                              white_d65.y + rd_sin_degrees(tenths / 10.0) / 100};
        spectral_place place = spectrum_locate(color, white_d65);
        ck_assert(place.purity > 0.01 && place.purity < 0.1);
        ck_assert(place.wavelength_nm > 0
                      ? place.wavelength_nm >= 380 && place.wavelength_nm <= 700
                      : place.wavelength_nm < -492 && place.wavelength_nm > -568);
    }
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, red_in_every_model);
    tcase_add_test(tests, each_model_is_read);
    tcase_add_test(tests, every_model_round_trips);
    tcase_add_test(tests, dominant_wavelengths);
    tcase_add_test(tests, a_colour_outside_the_gamut);
    tcase_add_test(tests, every_direction_meets_the_edge);
}
