/* Sines and powers from their series. libm's differ in the last bit between versions and CPUs,
 * and that would be enough to move a pixel. These are good to a few units in the last place. */
#include "renderer/rasterd.h"

#include <math.h>

/* The series of sin x / x (first_term 2) or of cos x (1), for |x| up to pi / 4. */
static double alternating_series(double x, int first_term) {
    double sum = 1;
    for (int n = first_term + 18; n >= first_term; n -= 2) {
        sum = 1 - sum * x * x / (n * (n + 1));
    }
    return sum;
}

static double sine(double degrees, int quarter_turns) {
    degrees = fmod(degrees, 360);
    double quarters = floor(degrees / 90 + 0.5);
    double x = (degrees - 90 * quarters) * (M_PI / 180);
    int quadrant = isnan(quarters) ? 0 : ((int)quarters + quarter_turns) & 3;
    double value = quadrant & 1 ? alternating_series(x, 1) : x * alternating_series(x, 2);
    return quadrant & 2 ? 0 - value : value;
}

double rd_sin_degrees(double degrees) {
    return sine(degrees, 0);
}

double rd_cos_degrees(double degrees) {
    return sine(degrees, 1);
}

/* ln m = 2 atanh((m - 1) / (m + 1)), with m brought near 1. */
static double binary_log(double x) {
    int exponent;
    double mantissa = frexp(x, &exponent);
    if (mantissa < M_SQRT1_2) {
        mantissa *= 2;
        exponent--;
    }
    double t = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (int n = 21; n >= 1; n -= 2) {
        sum = sum * t * t + 1.0 / n;
    }
    return exponent + 2 * M_LOG2E * t * sum;
}

static double binary_exp(double x) {
    if (!(fabs(x) < 2000)) {
        return x > 0 ? INFINITY : 0;
    }
    double whole = floor(x + 0.5);
    double t = (x - whole) * M_LN2;
    double sum = 1;
    for (int n = 13; n >= 1; n--) {
        sum = 1 + sum * t * (1.0 / n);
    }
    return ldexp(sum, (int)whole);
}

double rd_power(double base, double exponent) {
    if (exponent == 0) {
        return 1;
    }
    if (base == 0 || isinf(base)) {
        return (base == 0) == (exponent > 0) ? 0 : INFINITY;
    }
    return binary_exp(exponent * binary_log(base));
}

double rd_srgb_decode(double encoded) {
    return encoded <= 0.04045 ? encoded / 12.92 : rd_power((encoded + 0.055) / 1.055, 2.4);
}

double rd_srgb_encode(double intensity) {
    return intensity <= 0.0031308 ? intensity * 12.92
                                  : 1 + 1.055 * (rd_power(intensity, 1 / 2.4) - 1);
}
