#include "renderer/frame/gamma.h"

#include "renderer/base/vec3.h"

#include <pthread.h>

static srgb_curves curves;

/* The cubic through the function's values at the four Chebyshev nodes, by Newton's differences. */
static void fit_cubic(double (*function)(double), double low, double high, double cubic[4]) {
    double nodes[4];
    for (int i = 0; i < 4; i++) {
        nodes[i] = (low + high + (high - low) * rd_cos_degrees(22.5 + 45 * i)) / 2;
        cubic[i] = function(nodes[i]);
    }
    for (int order = 1; order < 4; order++) {
        for (int i = 3; i >= order; i--) {
            cubic[i] = (cubic[i] - cubic[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for (int node = 2; node >= 0; node--) {
        for (int i = node; i < 3; i++) {
            cubic[i] -= nodes[node] * cubic[i + 1];
        }
    }
}

static curve fit_curve(double (*function)(double), double knee, double scale) {
    curve fitted = {.knee = (float)knee, .slope = (float)(scale * function(knee) / knee)};
    for (int exponent = -8; exponent < 0; exponent++) {
        double low = ldexp(1, exponent), high = 2 * low;
        double cubic[4] = {0};
        if (high > knee) {
            fit_cubic(function, exponent == -8 ? knee : greater(low, knee), high, cubic);
        }
        for (int power = 0; power < 4; power++) {
            fitted.coefficients[power][(exponent + 127) & 7] = (float)(scale * cubic[power]);
        }
    }
    return fitted;
}

static void fit_curves(void) {
    curves.encode = fit_curve(rd_srgb_encode, 0.0031308, 255);
    curves.decode = fit_curve(rd_srgb_decode, 0.04045, 1);
}

const srgb_curves *srgb_curves_get(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fit_curves);
    return &curves;
}

void color_decode(rd_color color, rd_gamma gamma, float intensity[3]) {
    const float given[3] = {color.r, color.g, color.b};
    bool encoded = gamma == RD_GAMMA_SRGB && !color.linear;
    for (int i = 0; i < 3; i++) {
        intensity[i] = encoded ? (float)rd_srgb_decode(given[i]) : given[i];
    }
}

uint32_t color_to_pixel(rd_color color, rd_gamma gamma) {
    const float given[3] = {color.r, color.g, color.b};
    uint32_t pixel = 0xff000000;
    for (int i = 0; i < 3; i++) {
        double value = gamma == RD_GAMMA_SRGB && color.linear ? rd_srgb_encode(given[i]) : given[i];
        pixel |= (uint32_t)(lesser(greater(value, 0), 1) * 255 + LEVEL_ROUNDING) << 8 * i;
    }
    return pixel;
}
