#include "renderer/mesh/prepare/curve.h"

#include "renderer/mesh/ranges.h"

#include <string.h>

/* A row for each of the curve's 12 orientations, and in it an entry for each octant. In octal, the
 * last digit is the octant's place on the curve, and the others are the orientation within it. */
/* clang-format off */
static const uint8_t STEPS[12 * 8] = {
    0010, 0027, 0031, 0046, 0053, 0054, 0032, 0045,
    0030, 0063, 0077, 0064, 0001, 0002, 0106, 0105,
    0114, 0047, 0113, 0120, 0005, 0006, 0102, 0101,
    0000, 0011, 0123, 0012, 0137, 0116, 0124, 0115,
    0026, 0007, 0025, 0074, 0061, 0130, 0062, 0073,
    0072, 0125, 0003, 0004, 0071, 0126, 0110, 0067,
    0132, 0131, 0055, 0056, 0013, 0040, 0014, 0127,
    0044, 0015, 0107, 0016, 0043, 0112, 0050, 0111,
    0076, 0121, 0017, 0020, 0075, 0122, 0134, 0133,
    0136, 0135, 0051, 0052, 0037, 0024, 0070, 0023,
    0022, 0033, 0021, 0100, 0065, 0034, 0066, 0057,
    0104, 0103, 0035, 0042, 0117, 0060, 0036, 0041,
};
/* clang-format on */

/* Puts two zeros between each of ten bits. */
static uint32_t spread(uint32_t bits) {
    bits = (bits | bits << 16) & 0x030000ffU;
    bits = (bits | bits << 8) & 0x0300f00fU;
    bits = (bits | bits << 4) & 0x030c30c3U;
    return (bits | bits << 2) & 0x09249249U;
}

uint32_t curve_key(const uint32_t cell[3], int levels) {
    uint32_t octants = spread(cell[0]) | spread(cell[1]) << 1 | spread(cell[2]) << 2;
    uint32_t key = 0;
    uint32_t step = 0;
    for (int shift = 3 * levels - 3; shift >= 0; shift -= 3) {
        step = STEPS[(step & ~7U) | (octants >> shift & 7)];
        key = key << 3 | (step & 7);
    }
    return key;
}

enum { MAX_DIGIT_BITS = 11, FEW_ITEMS = 48, SORT_GRAIN = 1 << 17 };

/* One pass of a radix sort. Each range of items has its own row of places. */
typedef struct pass {
    const keyed *from;
    keyed *to;
    int shift;
    uint32_t digits;
    uint32_t *places;
} pass;

static void count_digits(void *context, size_t begin, size_t end) {
    const pass work = *(const pass *)context;
    uint32_t *counts = work.places + begin / SORT_GRAIN * work.digits;
    memset(counts, 0, work.digits * sizeof *counts);
    for (size_t i = begin; i < end; i++) {
        counts[work.from[i].key >> work.shift & (work.digits - 1)]++;
    }
}

static void counts_to_places(const pass *work, size_t ranges) {
    uint32_t place = 0;
    for (size_t digit = 0; digit < work->digits; digit++) {
        for (size_t range = 0; range < ranges; range++) {
            uint32_t count = work->places[range * work->digits + digit];
            work->places[range * work->digits + digit] = place;
            place += count;
        }
    }
}

static void move_items(void *context, size_t begin, size_t end) {
    const pass work = *(const pass *)context;
    uint32_t *places = work.places + begin / SORT_GRAIN * work.digits;
    for (size_t i = begin; i < end; i++) {
        work.to[places[work.from[i].key >> work.shift & (work.digits - 1)]++] = work.from[i];
    }
}

static void insertion_sort(keyed *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        keyed item = items[i];
        size_t place = i;
        for (; place > 0 && items[place - 1].key > item.key; place--) {
            items[place] = items[place - 1];
        }
        items[place] = item;
    }
}

bool sort_by_key(rd_job *job, keyed *items, size_t count, int bits) {
    if (count <= FEW_ITEMS) {
        insertion_sort(items, count);
        return true;
    }
    int passes = (bits + MAX_DIGIT_BITS - 1) / MAX_DIGIT_BITS;
    int digit_bits = (bits + passes - 1) / passes;
    size_t ranges = range_count(count, SORT_GRAIN);
    size_t place_bytes = (ranges << digit_bits) * sizeof(uint32_t);
    keyed *spare = rd_alloc_array(job, count, sizeof *spare);
    pass work = {items, spare, 0, 1U << digit_bits, rd_alloc(job, place_bytes)};
    if (!spare || !work.places) {
        return false;
    }
    for (; work.shift < bits; work.shift += digit_bits) {
        if (!for_each_range(job, count, SORT_GRAIN, count_digits, &work)) {
            return false;
        }
        counts_to_places(&work, ranges);
        if (!for_each_range(job, count, SORT_GRAIN, move_items, &work)) {
            return false;
        }
        work.from = work.to;
        work.to = work.to == items ? spare : items;
    }
    if (work.from == spare) {
        memcpy(items, spare, count * sizeof *items);
    }
    rd_free(job, spare, count * sizeof *spare);
    rd_free(job, work.places, place_bytes);
    return true;
}
