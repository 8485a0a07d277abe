#include "protocol/text/number.h"

#include "protocol/text/digits.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 uint128;

enum {
    WORD_DIGITS = 19,     /* any number of this many digits fits 64 bits */
    MOST_POWER = 55,      /* 5^55 < 2^128 */
    DECIDING_DIGITS = 770 /* no double, and no tie between two, has more significant digits */
};

static const double powers_of_ten[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                       1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* 10^power lies in [mantissa, mantissa + 1) * 2^exponent, and the mantissa's top bit is set. */
static struct wide_power {
    uint64_t mantissa;
    int exponent;
} wide_powers[2 * MOST_POWER + 1];

__attribute__((constructor)) static void fill_wide_powers(void) {
    uint128 five = 1;
    for (int power = 0; power <= MOST_POWER; power++, five *= 5) {
        int bits = 0;
        while (bits < 128 && five >> bits) {
            bits++;
        }
        uint64_t quotient = 0; /* of 2^(bits + 63) by five, by long division */
        uint128 rest = (uint128)1 << (bits - 1);
        for (int step = 0; step < 64; step++) {
            bool fits = rest >= five - rest;
            rest = fits ? rest - (five - rest) : rest * 2;
            quotient = quotient << 1 | fits;
        }
        wide_powers[MOST_POWER - power] = (struct wide_power){quotient, -power - bits - 63};
        wide_powers[MOST_POWER + power] =
            (struct wide_power){(uint64_t)(five << (128 - bits) >> 64), power + bits - 64};
    }
}

/* Rounds digits * 10^power from one wide product, as Eisel and Lemire do. The product's high word
 * is short of the truth by less than 2, so it decides unless it is that close to a tie. */
static inline bool round_by_product(uint64_t digits, int power, double *value) {
    const struct wide_power *scale = &wide_powers[MOST_POWER + power];
    int zeros = __builtin_clzll(digits);
    uint64_t high = (uint64_t)((uint128)(digits << zeros) * scale->mantissa >> 64);
    int dropped = 10 + (int)(high >> 63);
    uint64_t half = (uint64_t)1 << (dropped - 1), rest = high & (2 * half - 1);
    if (rest + 1 - half <= 1) {
        return false;
    }
    /* The mantissa's leading one, and any carry from rounding, add themselves to the exponent. */
    int exponent = scale->exponent + 64 + dropped - zeros + 1074;
    uint64_t bits = ((uint64_t)exponent << 52) + (high >> dropped) + (rest > half);
    memcpy(value, &bits, sizeof bits);
    return true;
}

/* Leaves the rare hard case to strtod, written with no decimal point for a locale to misread. */
static double round_slowly(const char *text, const char *end, int64_t power) {
    char plain[DECIDING_DIGITS + NUMBER_TEXT_BYTES] = "0";
    size_t length = 1;
    bool cut = false;
    for (; text < end; text++) {
        if (*text == '.' || (*text == '0' && length == 1)) {
            continue;
        }
        if (length <= DECIDING_DIGITS) {
            plain[length++] = *text;
        } else {
            cut |= *text != '0';
            power++;
        }
    }
    snprintf(plain + length, NUMBER_TEXT_BYTES - 1, "%de%lld", cut, (long long)power - 1);
    return strtod(plain, NULL);
}

/* Appends a run of digits, and returns where it ends. Past 19 digits the number wraps. */
static inline const char *read_digits(const char *text, const char *end, uint64_t *digits) {
    static const uint32_t scales[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    for (; end - text >= 8; text += 8) {
        uint32_t value;
        int count = read_word_of_digits(text, &value);
        *digits = *digits * scales[count] + value;
        if (count < 8) {
            return text + count;
        }
    }
    for (; text < end && is_digit(*text); text++) {
        *digits = *digits * 10 + (uint64_t)(*text - '0');
    }
    return text;
}

/* Adds an exponent such as "e-7" to the power, if one is there. */
static const char *read_exponent(const char *text, const char *end, int64_t *power) {
    const char *at = text + 1;
    bool negative = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    if (at == end || !is_digit(*at)) {
        return text;
    }
    int64_t exponent = 0;
    for (; at < end && is_digit(*at); at++) {
        exponent = exponent < INT64_MAX / 100 ? exponent * 10 + (*at - '0') : exponent;
    }
    *power += negative ? -exponent : exponent;
    return at;
}

static bool fits_a_word(const char *text, const char *end, ptrdiff_t digit_count) {
    for (; digit_count > WORD_DIGITS && text < end && (*text == '0' || *text == '.'); text++) {
        digit_count -= *text == '0';
    }
    return digit_count <= WORD_DIGITS;
}

const char *number_parse(const char *text, const char *end, double *value) {
    if (text == end) {
        return NULL;
    }
    uint64_t sign = *text == '-';
    text += sign | (*text == '+');
    uint64_t digits = 0;
    int64_t power = 0;
    const char *at = text + 1;
    if (end - text > 1 && is_digit(*text) && *at == '.') {
        digits = (uint64_t)(*text - '0'); /* the usual case, and one that need not be waited for */
    } else {
        at = read_digits(text, end, &digits);
    }
    ptrdiff_t digit_count = at - text;
    if (at < end && *at == '.') {
        const char *fraction = at + 1;
        at = read_digits(fraction, end, &digits);
        power = fraction - at;
        digit_count -= power;
    }
    if (digit_count == 0) {
        return NULL;
    }
    const char *digits_end = at;
    if (at < end && (*at | 0x20) == 'e') {
        at = read_exponent(at, end, &power);
    }
    double magnitude;
    if (digit_count <= 15 && power <= 0 && power >= -22) {
        magnitude = (double)(int64_t)digits; /* both are exact, so the division rounds once */
        magnitude = power ? magnitude / powers_of_ten[-power] : magnitude;
    } else if (digits == 0 || llabs(power) > MOST_POWER ||
               !fits_a_word(text, digits_end, digit_count) ||
               !round_by_product(digits, (int)power, &magnitude)) {
        magnitude = round_slowly(text, digits_end, power);
    }
    uint64_t bits;
    memcpy(&bits, &magnitude, sizeof bits);
    bits |= sign << 63;
    memcpy(value, &bits, sizeof bits);
    return at;
}

char *number_format(double value, char text[NUMBER_TEXT_BYTES]) {
    for (int precision = 15; precision <= 17; precision++) {
        char local[2 * NUMBER_TEXT_BYTES], *end = text;
        snprintf(local, sizeof local, "%.*g", precision, value);
        for (const char *at = local; *at; at++) {
            if (strchr("0123456789+-e", *at)) {
                *end++ = *at;
            } else if (end == text || end[-1] != '.') {
                *end++ = '.'; /* the locale's decimal point, however long */
            }
        }
        *end = '\0';
        double back;
        if (number_parse(text, end, &back) && back == value) {
            break;
        }
    }
    return text;
}
