/* From samples to pixels: multisampling, and the blending of layers.
 *
 * The samples that one primitive has in a pixel make a fragment, which is shaded once, at their
 * mean position. That point is always on the primitive, so nothing is extrapolated, and it is the
 * pixel's centre wherever the pixel is fully covered. Here a lane is a pixel, and the functions are
 * compiled once for each sample count. */
#include "renderer/kernels/shading/levels.h"

/* What lies behind less than this cannot change a level. */
#define LEAST_CLEAR 0x1p-14F

/* A vector of pixels. Each fragment is led by the first of its samples. */
typedef struct pixels {
    vint slots[RD_MAX_SAMPLES];
    vmask leaders[RD_MAX_SAMPLES];
    vfloat clear[RD_MAX_SAMPLES];
} pixels;

/* values[s] holds sample s of the pixels from `first` on. */
INLINE void load_samples(const sample_layout *layout, int count, const void *samples, int first,
                         vfloat *values) {
    if (count == 1) {
        memcpy(values, (const float *)samples + first, sizeof *values);
    }
    UNROLLED for (int s = 0; s + 4 <= count; s += 4) {
        load_rows((const float *)samples + s, 1, &layout->first_samples[first], values + s);
    }
}

INLINE int clear_index(int count, int sample, int pixel) {
    return sample * (TILE_SAMPLES / count) + pixel;
}

/* Returns whether the pixels have any fragment. */
INLINE bool find_leaders(const tile *tile, int count, bool layered, int first, pixels *group) {
    vfloat slot_bits[RD_MAX_SAMPLES];
    load_samples(tile->frame->layout, count, tile->slots, first, slot_bits);
    vint any_slot = {0};
    UNROLLED for (int s = 0; s < count; s++) {
        group->slots[s] = (vint)slot_bits[s];
        group->clear[s] = layered ? load(&tile->clear[clear_index(count, s, first)]) : splat(1);
        if (layered) {
            group->slots[s] = choose_int(less(splat(LEAST_CLEAR), group->clear[s]), group->slots[s],
                                         splat_int(0));
        }
        any_slot |= group->slots[s];
        group->leaders[s] = exceeds(group->slots[s], splat_int(0));
        UNROLLED for (int earlier = 0; earlier < s; earlier++) {
            group->leaders[s] =
                without(group->leaders[s], same(group->slots[s], group->slots[earlier]));
        }
    }
    return any(exceeds(any_slot, splat_int(0)));
}

/* Lists the fragments that sample `s` leads, and returns how many samples each has. Keys are
 * linear, so the mean key is the key at the mean position. */
INLINE vfloat list_led_by(tile *tile, int count, const pixels *group, const vfloat *keys, int first,
                          int s, unsigned *listed) {
    const sample_layout *layout = tile->frame->layout;
    vfloat members = splat(1), x = splat(layout->x[0][s]), y = splat(layout->y[0][s]),
           key = keys[s];
    UNROLLED for (int later = s + 1; later < count; later++) {
        vmask member = same(group->slots[later], group->slots[s]);
        members = choose(member, members + 1, members);
        x = choose(member, x + layout->x[0][later], x);
        y = choose(member, y + layout->y[0][later], y);
        key = choose(member, key + keys[later], key);
    }
    vfloat share = s + 1 < count ? 1 / members : splat(1);
    vint in_square = lane_numbers() + first % 16;
    int square = first / 16 * 4, square_row = square >> (TILE_SIDE_BITS + layout->block_width_bits);
    x = to_float((in_square & 3) + (square & (layout->tile_width - 1))) + x * share;
    y = to_float((in_square >> 2) + square_row * 4) + y * share;
    vmask leader = group->leaders[s];
    compress(&tile->fragment_x[*listed], leader, (vint)x);
    compress(&tile->fragment_y[*listed], leader, (vint)y);
    compress(&tile->fragment_keys[*listed], leader, (vint)(key * share));
    compress(&tile->fragment_slots[*listed], leader, group->slots[s]);
    *listed += (unsigned)count_lanes(leader);
    return where(leader, members);
}

/* Fills the tile's fragment arrays, and returns their length. Without layers, tile->clear is free,
 * and takes the number of samples that each one leads. `mixed` notes, by vector, whether any but
 * the first does. */
INLINE unsigned list_fragments(tile *tile, int count, bool layered, bool *mixed) {
    unsigned listed = 0;
    for (int first = 0; first < TILE_SAMPLES / count; first += LANES) {
        pixels group;
        find_leaders(tile, count, layered, first, &group);
        vmask others = lanes_from_bits(0);
        UNROLLED for (int s = 1; s < count; s++) {
            others |= group.leaders[s];
        }
        mixed[first / LANES] = any(others);
        vfloat keys[RD_MAX_SAMPLES];
        load_samples(tile->frame->layout, count, tile->keys, first, keys);
        UNROLLED for (int s = 0; s < count; s++) {
            vfloat members = list_led_by(tile, count, &group, keys, first, s, &listed);
            if (!layered) {
                store(&tile->clear[clear_index(count, s, first)], members);
            }
            if (!any(others)) {
                break;
            }
        }
    }
    return listed;
}

INLINE vtriple expand_color(const tile *tile, unsigned next, vmask leaders) {
    return (vtriple){expand(&tile->shaded[0][next], leaders),
                     expand(&tile->shaded[1][next], leaders),
                     expand(&tile->shaded[2][next], leaders)};
}

/* Over nothing, the colour is that of what is there, however little: so edges get no dark fringe.
 */
INLINE vint finish_pixels(const frame *frame, int count, vfloat clear, vtriple sum) {
    vfloat covered = (float)count - clear, per_sample = splat(1.0F / (float)count);
    vint alpha = splat_int(255);
    if (frame->view->scene->transparent) {
        sum = scale3(sum, 1 / covered);
        alpha = plain_level(covered * per_sample);
    } else {
        sum = scale3(add3(sum, scale3(splat3(frame->background), clear)), per_sample);
    }
    return choose_int(less(splat(0), covered), encode_pixels(frame->srgb, sum, alpha),
                      splat_int((int32_t)frame->background_pixel));
}

INLINE void resolve(tile *tile, int count) {
    bool mixed[TILE_SAMPLES / LANES];
    if (!shade_fragments(tile, list_fragments(tile, count, false, mixed))) {
        return;
    }
    unsigned next = 0;
    for (int first = 0; first < TILE_SAMPLES / count; first += LANES) {
        vtriple sum = spread3(splat(0));
        vfloat clear = splat((float)count);
        UNROLLED for (int s = 0; s < count; s++) {
            vfloat members = load(&tile->clear[clear_index(count, s, first)]);
            vmask leaders = less(splat(0), members);
            sum = choose3(leaders, add3(sum, scale3(expand_color(tile, next, leaders), members)),
                          sum);
            clear -= members;
            next += (unsigned)count_lanes(leaders);
            if (!mixed[first / LANES]) {
                break;
            }
        }
        store_int(&tile->pixels[first], finish_pixels(tile->frame, count, clear, sum));
    }
}

void resolve_opaque(tile *tile) {
    if (tile->frame->layout->count == 4) {
        resolve(tile, 4);
    } else {
        resolve(tile, 8);
    }
}

/* ---- Layers ---- */

INLINE vtriple load_sum(const tile *tile, int first) {
    return (vtriple){load(&tile->sums[0][first]), load(&tile->sums[1][first]),
                     load(&tile->sums[2][first])};
}

void start_layers(tile *tile) {
    memset(tile->sums, 0, sizeof tile->sums);
    for (int at = 0; at < TILE_SAMPLES; at += LANES) {
        store(&tile->clear[at], splat(1));
    }
}

/* Adds the pixels' shaded fragments, which start at *next, to `sum`, and darkens `clear`. */
INLINE vtriple blend_fragments(const tile *tile, int count, pixels *group, unsigned *next,
                               vtriple sum) {
    UNROLLED for (int s = 0; s < count; s++) {
        vmask leaders = group->leaders[s];
        if (!any(leaders)) {
            continue;
        }
        vfloat alpha = expand(&tile->shaded[3][*next], leaders), weight = splat(0);
        UNROLLED for (int later = s; later < count; later++) {
            vmask member = leaders & same(group->slots[later], group->slots[s]);
            vfloat taken = where(member, group->clear[later] * alpha);
            weight += taken;
            group->clear[later] -= taken;
        }
        sum = choose3(leaders, add3(sum, scale3(expand_color(tile, *next, leaders), weight)), sum);
        *next += (unsigned)count_lanes(leaders);
    }
    return sum;
}

INLINE bool blend_layer(tile *tile, int count) {
    bool mixed[TILE_SAMPLES / LANES];
    if (!shade_fragments(tile, list_fragments(tile, count, true, mixed))) {
        return false;
    }
    bool more = false;
    unsigned next = 0;
    for (int first = 0; first < TILE_SAMPLES / count; first += LANES) {
        pixels group;
        if (!find_leaders(tile, count, true, first, &group)) {
            continue;
        }
        vtriple sum = blend_fragments(tile, count, &group, &next, load_sum(tile, first));
        store(&tile->sums[0][first], sum.x);
        store(&tile->sums[1][first], sum.y);
        store(&tile->sums[2][first], sum.z);
        UNROLLED for (int s = 0; s < count; s++) {
            store(&tile->clear[clear_index(count, s, first)], group.clear[s]);
            more |= any(exceeds(group.slots[s], splat_int(0)) &
                        less(splat(LEAST_CLEAR), group.clear[s]));
        }
    }
    return more;
}

bool add_layer(tile *tile) {
    int count = tile->frame->layout->count;
    return count == 1   ? blend_layer(tile, 1)
           : count == 4 ? blend_layer(tile, 4)
                        : blend_layer(tile, 8);
}

void finish_layers(tile *tile) {
    int count = tile->frame->layout->count;
    for (int first = 0; first < TILE_SAMPLES / count; first += LANES) {
        vfloat clear = splat(0);
        for (int s = 0; s < count; s++) {
            clear += load(&tile->clear[clear_index(count, s, first)]);
        }
        store_int(&tile->pixels[first],
                  finish_pixels(tile->frame, count, clear, load_sum(tile, first)));
    }
}
