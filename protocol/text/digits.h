/* Runs of decimal digits, for the loops that read millions of them. */
#ifndef PROTOCOL_TEXT_DIGITS_H
#define PROTOCOL_TEXT_DIGITS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline bool is_digit(char character) {
    return (unsigned)(character - '0') < 10;
}

/* Reads the digits that start eight readable bytes, with no branch on each. Returns how many. */
static inline int read_word_of_digits(const char *text, uint32_t *value) {
    uint64_t word;
    memcpy(&word, text, 8);
    word ^= 0x3030303030303030;
    uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
    int count = others ? __builtin_ctzll(others) / 8 : 8;
    word = count ? word << (64 - 8 * count) : 0;
    /* Neighbours merge into numbers of two digits, then of four, then of eight. */
    word = (word * (10 << 8 | 1) >> 8) & 0x00ff00ff00ff00ff;
    word = (word * (100 << 16 | 1) >> 16) & 0x0000ffff0000ffff;
    *value = (uint32_t)(word * (10000ULL << 32 | 1) >> 32);
    return count;
}

#endif
