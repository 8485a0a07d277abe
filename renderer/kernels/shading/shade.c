/* Shades each fragment once: sorts vectors of them by style, and runs the passes that it needs. */
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/rays/relief.h"
#include "renderer/kernels/shading/levels.h"
#include "renderer/kernels/shading/surface.h"

typedef struct fragments {
    const int32_t *slots;
    const float *keys;
    const float *x, *y; /* in the tile; NULL for the tile's own samples */
    unsigned count;     /* empty slots pad it to LANES vectors */
} fragments;

/* Entries that follow each other and share a style. */
typedef struct run {
    const style *style;
    int32_t first_slot, end_slot;
    int32_t first_link; /* to the vectors that hold its fragments; -1 ends the list */
} run;

/* A vector that holds fragments of several runs is in the list of each. */
typedef struct link {
    int16_t at, next;
    int32_t some_slots[2]; /* of the run, and from different records if that is known */
} link;

INLINE vmask lanes_of_run(const run *wanted, vint slots) {
    return exceeds(slots, splat_int(wanted->first_slot - 1)) &
           exceeds(splat_int(wanted->end_slot), slots);
}

static int32_t find_runs(tile *tile, run *runs) {
    int32_t count = 0;
    for (int32_t slot = PACKET_SIZE; (size_t)slot < tile->entry_count * PACKET_SIZE;
         slot += PACKET_SIZE) {
        const style *style = tile_draw_at(tile, slot)->style;
        if (count == 0 || runs[count - 1].style != style) {
            runs[count++] = (run){.style = style, .first_slot = slot, .first_link = -1};
        }
        runs[count - 1].end_slot = slot + PACKET_SIZE;
        tile->entries[slot / PACKET_SIZE].run = (uint32_t)count - 1;
    }
    return count;
}

/* For each of LANES vectors of slots, the least that is not empty and the most. */
INLINE void find_extremes(const int32_t *slots, vint *least, vint *most) {
    vfloat lows[4], highs[4];
    UNROLLED for (int k = 0; k < 4; k++) {
        vint low = splat_int(INT32_MAX), high = splat_int(0);
        UNROLLED for (int part = 0; part < LANES; part += 4) {
            const float *quads[LANES / 4];
            UNROLLED for (int quad = 0; quad < LANES / 4; quad++) {
                quads[quad] = (const float *)slots + (quad * 4 + k) * LANES + part;
            }
            vint some = (vint)load_quads(quads);
            low = choose_int(exceeds(some, splat_int(0)), vmin_int(low, some), low);
            high = vmax_int(high, some);
        }
        lows[k] = (vfloat)low;
        highs[k] = (vfloat)high;
    }
    transpose_quads(lows);
    transpose_quads(highs);
    *least =
        vmin_int(vmin_int((vint)lows[0], (vint)lows[1]), vmin_int((vint)lows[2], (vint)lows[3]));
    *most = vmax_int(vmax_int((vint)highs[0], (vint)highs[1]),
                     vmax_int((vint)highs[2], (vint)highs[3]));
}

typedef struct linker {
    const entry *entries;
    run *runs;
    link *links;
    int32_t count;
} linker;

INLINE run *run_of(const linker *lists, int32_t slot) {
    return &lists->runs[lists->entries[(uint32_t)slot / PACKET_SIZE].run];
}

INLINE void add_link(linker *lists, run *owner, unsigned at, int32_t slot, int32_t other_slot) {
    lists->links[lists->count] =
        (link){(int16_t)at, (int16_t)owner->first_link, {slot, other_slot}};
    owner->first_link = lists->count++;
}

static void link_vectors(linker lists, const fragments *source) {
    for (unsigned first = 0; first < source->count; first += LANES * LANES) {
        vint least, most;
        find_extremes(&source->slots[first], &least, &most);
        FOR_EACH_BIT (i, lane_bits(exceeds(most, splat_int(0)))) {
            unsigned at = first + i * LANES;
            run *owner = run_of(&lists, most[i]);
            if (least[i] >= owner->first_slot) {
                add_link(&lists, owner, at, least[i], most[i]);
                continue;
            }
            vint slots = load_int(&source->slots[at]);
            for (vmask left = exceeds(slots, splat_int(0)); any(left);
                 left = without(left, lanes_of_run(owner, slots))) {
                int32_t slot = slots[first_lane(left)];
                owner = run_of(&lists, slot);
                add_link(&lists, owner, at, slot, slot);
            }
        }
    }
}

/* 0 on failure. */
INLINE uint32_t record_for(tile *tile, int32_t slot, shade_goal goal) {
    uint32_t start = ((const uint32_t *)tile->record_of.data)[(uint32_t)slot / LANES];
    return start ? start : build_record(tile, slot, goal);
}

/* Makes sure of the lanes' records, and notes two of them. */
INLINE bool find_records(tile *tile, const fragments *source, const run *owner, const link *vector,
                         shade_goal goal, surface *point) {
    vint slots = load_int(&source->slots[vector->at]);
    vmask lanes = lanes_of_run(owner, slots);
    vmask in_second = in_record_of(slots, vector->some_slots[1]);
    vmask farther = without(lanes, in_second | in_record_of(slots, vector->some_slots[0]));
    slots = choose_int(lanes, slots, splat_int(vector->some_slots[0]));
    point->at = (unsigned)vector->at;
    point->lanes = lanes;
    point->slots = slots;
    point->lookup = choose_int(in_second, slots | LANES, slots & ~LANES);
    point->farther = farther;
    uint32_t first = point->records[0] = record_for(tile, vector->some_slots[0], goal);
    uint32_t second = point->records[1] = record_for(tile, vector->some_slots[1], goal);
    bool found = first && second;
    while (any(farther)) {
        int32_t slot = point->slots[first_lane(farther)];
        found &= record_for(tile, slot, goal) != 0;
        farther = without(farther, in_record_of(point->slots, slot));
    }
    return found;
}

INLINE void locate(const tile *tile, const fragments *source, surface *point) {
    const frame *frame = tile->frame;
    unsigned at = point->at;
    vfloat key = load(&source->keys[at]);
    vfloat x = load(source->x ? &source->x[at] : sample_x(frame->layout, at)) + (float)tile->left;
    vfloat y = load(source->y ? &source->y[at] : sample_y(frame->layout, at)) + (float)tile->top;
    if (!all(point->lanes)) {
        int first = first_lane(point->lanes);
        key = choose(point->lanes, key, splat(key[first]));
        x = choose(point->lanes, x, splat(x[first]));
        y = choose(point->lanes, y, splat(y[first]));
    }
    to_ideal_screen(frame, &x, &y);
    vfloat z = frame->orthographic ? -key : 1 / key;
    vfloat w = frame->orthographic ? splat(1) : z;
    point->x = x;
    point->y = y;
    point->w = w;
    point->position = clip_to_camera(frame, (vtriple){x * w, y * w, z});
}

/* Normal / w has the normal's direction. */
static void find_normals(const batch *points) {
    for (surface *point = points->begin; point < points->end; point++) {
        point->normal = interpolate3(points, point, ATTRIBUTE_NORMAL);
    }
    pad_to_group(points);
    for (surface *group = points->begin; group < points->end; group += GROUP) {
        vfloat per_length[GROUP];
        EACH_IN_GROUP (k) {
            per_length[k] = dot3(group[k].normal, group[k].normal);
        }
        inverse_sqrts(per_length);
        EACH_IN_GROUP (k) {
            group[k].normal = scale3(group[k].normal, per_length[k]);
        }
    }
}

INLINE vtriple interpolate_color(const batch *points, const surface *point, attribute which) {
    vtriple color = interpolate3(points, point, which);
    return points->style->shading == RD_FLAT ? color : scale3(color, point->w);
}

/* Colour and alpha from the vertices and the texture. */
static void find_tint(const batch *points) {
    const style *style = points->style;

    for (surface *point = points->begin; point < points->end; point++) {
        point->color = style->starts[ATTRIBUTE_COLOR] >= 0
                           ? interpolate_color(points, point, ATTRIBUTE_COLOR)
                           : spread3(splat(1));
        point->alpha = splat(1);
        if (style->starts[ATTRIBUTE_ALPHA] >= 0) {
            vfloat plane[3];
            read_attribute(points, point, ATTRIBUTE_ALPHA, 3, plane);
            point->alpha = evaluate(plane, point) * point->w;
        }
    }
    if (style->texture) {
        apply_texture(points);
    }
}

static void find_light(const batch *points) {
    find_normals(points);
    if (points->style->starts[ATTRIBUTE_RELIEF] >= 0) {
        find_relief(points);
    }
    illuminate(points);
}

static void find_color(const batch *points) {
    const style *style = points->style;
    bool phong = style->shading == RD_PHONG;
    if (phong) {
        find_light(points);
    } else if (style->material->environment) {
        find_normals(points);
    }
    find_tint(points);
    for (surface *point = points->begin; point < points->end; point++) {
        if (phong) {
            point->color =
                add3(mul3(body_color(style, point), point->color), shine_color(style, point));
        } else if (style->shading == RD_UNLIT) {
            point->color = mul3(point->color, splat3(style->diffuse));
        } else if (style->texture) {
            point->color = add3(point->color, interpolate_color(points, point, ATTRIBUTE_SHINE));
        }
    }
    if (style->emissive_texture && style->shading != RD_UNLIT) {
        add_emissive_texture(points);
    }
    if (style->material->environment) {
        mix_environment(points);
    }
}

INLINE vmask holes_of(const style *style, const surface *point) {
    return style->has_holes ? less(point->alpha, splat(style->hole_alpha)) : lanes_from_bits(0);
}

INLINE vfloat opacity_of(const style *style, const surface *point) {
    vfloat opacity = splat(style->material->opacity);
    if (style->has_holes && style->material->alpha == RD_ALPHA_BLEND) {
        opacity *= clamp(point->alpha * 1.000001F, 0, 1);
    }
    return choose(holes_of(style, point), splat(0), opacity);
}

INLINE void keep(tile *tile, const surface *point, int channel, vfloat value) {
    store_where(&tile->shaded[channel][point->at], point->lanes, (vint)value);
}

INLINE void keep3(tile *tile, const surface *point, vtriple value) {
    keep(tile, point, 0, value.x);
    keep(tile, point, 1, value.y);
    keep(tile, point, 2, value.z);
}

/* The usual material, of one colour under Phong shading, goes from its light straight to the goal.
 */
static bool is_plain(const style *style) {
    return style->shading == RD_PHONG && !style->vertex_colors && !style->texture &&
           !style->emissive_texture && !style->material->environment;
}

static void shade_plain(const batch *points, shade_goal goal) {
    tile *tile = points->tile;
    const style style = *points->style; /* a copy, which the stores cannot be taken to change */
    const srgb_curves *srgb = tile->frame->srgb;
    find_light(points);
    for (const surface *point = points->begin; point < points->end; point++) {
        vtriple color = add3(body_color(&style, point), shine_color(&style, point));
        if (goal == SHADE_PIXELS) {
            store_where(&tile->pixels[point->at], point->lanes,
                        encode_pixels(srgb, color, splat_int(255)));
        } else {
            keep3(tile, point, saturate3(color));
            keep(tile, point, 3, splat(style.material->opacity));
        }
    }
}

static void shade_batch(const batch *points, shade_goal goal) {
    tile *tile = points->tile;
    const style *style = points->style;
    if ((goal == SHADE_PIXELS || goal == SHADE_LIGHT) && is_plain(style)) {
        shade_plain(points, goal);
        return;
    }
    const srgb_curves *srgb = tile->frame->srgb;
    surface *point = points->begin;
    switch (goal) {
    case SHADE_PIXELS:
        for (find_color(points); point < points->end; point++) {
            store_where(&tile->pixels[point->at], point->lanes,
                        encode_pixels(srgb, point->color, splat_int(255)));
        }
        break;
    case SHADE_LIGHT:
        for (find_color(points); point < points->end; point++) {
            keep3(tile, point, saturate3(point->color));
            keep(tile, point, 3, opacity_of(style, point));
        }
        break;
    case SHADE_NORMALS:
        for (find_normals(points); point < points->end; point++) {
            keep3(tile, point, point->normal);
        }
        break;
    case SHADE_HOLES:
        for (find_tint(points); point < points->end; point++) {
            keep(tile, point, 3, where(holes_of(style, point), splat(1)));
        }
        break;
    }
}

static bool shade_run(tile *tile, const fragments *source, const run *owner, const link *links,
                      shade_goal goal) {
    surface points[BATCH_VECTORS];
    for (int32_t next = owner->first_link; next >= 0;) {
        batch filled = {tile, owner->style, points, points};
        for (; next >= 0 && filled.end < points + BATCH_VECTORS;
             next = links[next].next, filled.end++) {
            if (!find_records(tile, source, owner, &links[next], goal, filled.end)) {
                return false;
            }
            locate(tile, source, filled.end);
        }

        shade_batch(&filled, goal);
    }
    return true;
}

static bool shade(tile *tile, const fragments *source, shade_goal goal) {
    rd_job *job = tile->frame->job;
    size_t index_bytes = tile->entry_count * (PACKET_SIZE / LANES) * sizeof(uint32_t);
    run *runs = buffer_fit(job, &tile->runs, tile->entry_count * sizeof *runs);
    if (!runs || !buffer_fit(job, &tile->record_of, index_bytes)) {
        return false;
    }
    memset(tile->record_of.data, 0, index_bytes);
    tile->records_used = LANES; /* so that no record starts at 0 */
    int32_t run_count = find_runs(tile, runs);
    link links[TILE_ROOM];
    link_vectors((linker){tile->entries, runs, links, 0}, source);
    for (int32_t i = 0; i < run_count; i++) {
        if (!shade_run(tile, source, &runs[i], links, goal)) {
            return false;
        }
    }
    return true;
}

bool shade_samples(tile *tile, shade_goal goal) {
    return shade(tile, &(fragments){tile->slots, tile->keys, NULL, NULL, TILE_SAMPLES}, goal);
}

bool shade_fragments(tile *tile, unsigned count) {
    memset(&tile->fragment_slots[count], 0,
           -count % (LANES * LANES) * sizeof *tile->fragment_slots);
    return shade(tile,
                 &(fragments){tile->fragment_slots, tile->fragment_keys, tile->fragment_x,
                              tile->fragment_y, count},
                 SHADE_LIGHT);
}
