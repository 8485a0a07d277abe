#include "protocol/encode/png/samples.h"

#include <string.h>

typedef uint64_t pixel_pairs __attribute__((vector_size(16)));

static size_t row_start(const picture_set *set, uint32_t y) {
    return (size_t)y * set->region.width;
}

static const uint8_t *pack_rgba(const picture_set *set, const void *pixels, uint32_t y,
                                uint8_t *room) {
    (void)room;
    return (const uint8_t *)pixels + 4 * row_start(set, y);
}

/* Drops alpha with shifts, as the baseline instruction set cannot shuffle bytes. */
static const uint8_t *pack_rgb(const picture_set *set, const void *pixels, uint32_t y,
                               uint8_t *room) {
    const uint8_t *row = pack_rgba(set, pixels, y, room);
    size_t width = set->region.width, x = 0;
    for (; x + 4 <= width; x += 4) {
        pixel_pairs pairs;
        memcpy(&pairs, row + 4 * x, sizeof pairs);
        pairs = (pairs & 0xffffffU) | (pairs >> 8 & 0xffffff000000U);
        uint64_t left = pairs[0], right = pairs[1];
        memcpy(room + 3 * x, &left, sizeof left);
        memcpy(room + 3 * x + 6, &right, sizeof right);
    }
    for (; x < width; x++) {
        memcpy(room + 3 * x, row + 4 * x, 3);
    }
    return room;
}

static void put_grey16(uint8_t *room, size_t x, uint32_t value) {
    uint16_t swapped = __builtin_bswap16((uint16_t)value);
    memcpy(room + 2 * x, &swapped, sizeof swapped);
}

static const uint8_t *pack_grey16(const picture_set *set, const void *pixels, uint32_t y,
                                  uint8_t *room) {
    const uint16_t *row = (const uint16_t *)pixels + row_start(set, y);
    for (size_t x = 0, width = set->region.width; x < width; x++) {
        put_grey16(room, x, row[x]);
    }
    return room;
}

static const uint8_t *pack_depth(const picture_set *set, const void *pixels, uint32_t y,
                                 uint8_t *room) {
    const float *row = (const float *)pixels + row_start(set, y);
    double scale = set->options->depth_scale;
    bool all_fit = true;
    for (size_t x = 0, width = set->region.width; x < width; x++) {
        double level = row[x] * scale + 0.5;
        bool fits = level >= 0 && level < UINT16_MAX + 1;
        put_grey16(room, x, fits ? (uint32_t)level : 0);
        all_fit &= fits;
    }
    if (!all_fit) {
        *set->out_of_range = true;
    }
    return room;
}

static const uint8_t *pack_id(const picture_set *set, const void *pixels, uint32_t y,
                              uint8_t *room) {
    const uint32_t *row = (const uint32_t *)pixels + row_start(set, y);
    uint32_t bits = 0;
    for (size_t x = 0, width = set->region.width; x < width; x++) {
        put_grey16(room, x, row[x]);
        bits |= row[x];
    }
    if (bits > UINT16_MAX) {
        *set->out_of_range = true;
    }
    return room;
}

static uint8_t normal_level(float component) {
    double level = (component + 1.0) * 127.5 + 0.5;
    return (uint8_t)(level >= 255 ? 255 : level >= 0 ? level : 0);
}

static const uint8_t *pack_normal(const picture_set *set, const void *pixels, uint32_t y,
                                  uint8_t *room) {
    const float *row = (const float *)pixels + 3 * row_start(set, y);
    size_t size = 3 * (size_t)set->region.width;
    memset(room, 0, size);
    for (size_t i = 0; i < size; i += 3) {
        if (row[i] != 0 || row[i + 1] != 0 || row[i + 2] != 0) {
            room[i] = normal_level(row[i]);
            room[i + 1] = normal_level(row[i + 1]);
            room[i + 2] = normal_level(row[i + 2]);
        }
    }
    return room;
}

static void put_bit(uint8_t *room, size_t x, bool bit) {
    unsigned earlier = x % 8 == 0 ? 0 : room[x / 8];
    room[x / 8] = (uint8_t)(earlier | (unsigned)bit << (7 - x % 8));
}

static const uint8_t *pack_grey1(const picture_set *set, const void *pixels, uint32_t y,
                                 uint8_t *room) {
    const uint8_t *row = (const uint8_t *)pixels + row_start(set, y);
    for (size_t x = 0; x < set->region.width; x++) {
        put_bit(room, x, row[x]);
    }
    return room;
}

/* The pixels of a halftone cell, along one axis of a region. */
typedef struct span {
    uint32_t first, end;
} span;

/* Cells lie on the whole image's grid, and so the edges of what was drawn may cut them. */
static span cell_around(uint32_t place, uint32_t origin, uint32_t size, unsigned side) {
    uint32_t before = (origin + place) % side, end = place + side - before;
    return (span){place < before ? 0 : place - before, end < size ? end : size};
}

/* How many of a whole cell's pixels are white: its mean Rec. 709 luma, seen on white paper. */
static unsigned cell_level(const picture_set *set, const uint8_t *pixels, span columns, span rows) {
    const uint64_t white = 10000 * 255;
    uint64_t sum = 0, most = 0;
    for (uint32_t y = rows.first; y < rows.end; y++) {
        for (uint32_t x = columns.first; x < columns.end; x++) {
            const uint8_t *pixel = pixels + 4 * ((size_t)y * set->drawn.width + x);
            uint64_t luma = 2126U * pixel[0] + 7152U * pixel[1] + 722U * pixel[2];
            sum += luma * pixel[3] + white * (255U - pixel[3]);
            most += white * 255;
        }
    }
    unsigned side = set->options->halftone;
    return most ? (unsigned)((sum * side * side + most / 2) / most) : 0;
}

static const uint8_t *pack_halftone(const picture_set *set, const void *pixels, uint32_t y,
                                    uint8_t *room) {
    /* The order in which a cell's pixels turn white: each pattern contains the one before. */
    static const uint8_t orders[2][3][3] = {{{0, 2}, {3, 1}}, {{6, 8, 4}, {1, 0, 3}, {5, 2, 7}}};
    rd_region region = set->region, drawn = set->drawn;
    uint32_t left = region.x - drawn.x;
    unsigned side = set->options->halftone;
    const uint8_t *order = orders[side - 2][(region.y + y) % side];
    span rows = cell_around(region.y - drawn.y + y, drawn.y, drawn.height, side);
    for (uint32_t x = 0; x < region.width;) {
        span columns = cell_around(left + x, drawn.x, drawn.width, side);
        unsigned level = cell_level(set, pixels, columns, rows);
        for (; left + x < columns.end && x < region.width; x++) {
            put_bit(room, x, order[(region.x + x) % side] < level);
        }
    }
    return room;
}

const sample_format *samples_of_layout(png_layout layout) {
    static const sample_format formats[] = {
        [PNG_GREY1] = {1, 1, pack_grey1},
        [PNG_GREY16] = {1, 16, pack_grey16},
        [PNG_RGB] = {3, 8, pack_rgb},
        [PNG_RGBA] = {4, 8, pack_rgba},
    };
    return &formats[layout];
}

const sample_format *samples_of_output(rd_output output, const picture_set *set) {
    static const sample_format halftone = {1, 1, pack_halftone};
    static const sample_format formats[] = {
        [RD_DEPTH] = {1, 16, pack_depth},
        [RD_NORMAL] = {3, 8, pack_normal},
        [RD_ID] = {1, 16, pack_id},
    };
    if (output != RD_COLOR) {
        return &formats[output];
    }
    if (set->options->halftone) {
        return &halftone;
    }
    return samples_of_layout(set->transparent ? PNG_RGBA : PNG_RGB);
}
