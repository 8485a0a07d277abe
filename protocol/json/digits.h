/* Runs of decimal digits, for the loops that read millions of them. */
#ifndef PROTOCOL_JSON_DIGITS_H
#define PROTOCOL_JSON_DIGITS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline bool is_digit(char character) {
    return (unsigned)(character - '0') < 10;
}

/* Appends a run of digits, eight bytes at a time and with no branch on each digit. Returns
 * where it ends. Past 19 digits the number wraps. */
static inline const char *read_digits(const char *text, const char *end, uint64_t *digits) {
    static const uint32_t scales[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    while (end - text >= 8) {
        uint64_t word;
        memcpy(&word, text, 8);
        word ^= 0x3030303030303030;
        uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
        int count = others ? __builtin_ctzll(others) / 8 : 8;
        word = word << (32 - 4 * count) << (32 - 4 * count);
        word = (word * (10 << 8 | 1) >> 8) & 0x00ff00ff00ff00ff;
        word = (word * (100 << 16 | 1) >> 16) & 0x0000ffff0000ffff;
        *digits = *digits * scales[count] + (word * (10000ULL << 32 | 1) >> 32);
        text += count;
        if (count < 8) {
            return text;
        }
    }
    for (; text < end && is_digit(*text); text++) {
        *digits = *digits * 10 + (uint64_t)(*text - '0');
    }
    return text;
}

#endif
