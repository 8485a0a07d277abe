/* Shades each fragment once: sorts vectors of them by style, and runs the passes that it needs. */
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/rays/relief.h"
#include "renderer/kernels/shading/levels.h"
#include "renderer/kernels/shading/surface.h"

typedef struct fragments {
    const int32_t *slots;
    const float *keys;
    const float *x, *y; /* in the tile; NULL for the tile's own samples */
    unsigned count;     /* the last vector is padded with empty slots */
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

static void link_vectors(const tile *tile, const fragments *source, run *runs, int32_t run_count,
                         link links[TILE_ROOM]) {
    int32_t count = 0;
    for (unsigned at = (source->count + LANES - 1) / LANES * LANES; at > 0;) {
        at -= LANES;
        vint slots = load_int(&source->slots[at]);
        vmask left = exceeds(slots, splat_int(0));
        if (run_count == 1) {
            links[count] = (link){(int16_t)at, (int16_t)(count - 1)};
            count += any(left);
            runs->first_link = count - 1;
            continue;
        }
        while (any(left)) {
            int32_t slot = source->slots[at + (unsigned)first_lane(left)];
            run *owner = &runs[tile->entries[slot / PACKET_SIZE].run];
            links[count] = (link){(int16_t)at, (int16_t)owner->first_link};
            owner->first_link = count++;
            left = without(left, lanes_of_run(owner, slots));
        }
    }
}

/* 0 on failure. */
INLINE uint32_t record_for(tile *tile, int32_t slot, shade_goal goal) {
    uint32_t start = ((const uint32_t *)tile->record_of.data)[(uint32_t)slot / LANES];
    return start ? start : build_record(tile, slot, goal);
}

/* Makes sure of the lanes' records, and notes the first two. */
INLINE bool find_records(tile *tile, const int32_t *slots, vmask lanes, shade_goal goal,
                         surface *point) {
    int32_t first = slots[first_lane(lanes)];
    vint own = choose_int(lanes, load_int(slots), splat_int(first));
    vmask others = without(lanes, in_record_of(own, first));
    int32_t second = slots[first_lane(any(others) ? others : lanes)];
    point->lanes = lanes;
    point->slots = own;
    point->lookup = choose_int(others, own | LANES, own & ~LANES);
    point->farther = without(others, in_record_of(own, second));
    point->records[0] = record_for(tile, first, goal);
    point->records[1] = record_for(tile, second, goal);
    bool found = point->records[0] && point->records[1];
    for (vmask left = point->farther; any(left);) {
        int32_t slot = slots[first_lane(left)];
        found &= record_for(tile, slot, goal) != 0;
        left = without(left, in_record_of(point->slots, slot));
    }
    return found;
}

INLINE void locate(const tile *tile, const fragments *source, surface *point) {
    const frame *frame = tile->frame;
    unsigned at = point->at, first = (unsigned)first_lane(point->lanes);
    const float *xs = source->x ? &source->x[at] : sample_x(frame->layout, at);
    const float *ys = source->y ? &source->y[at] : sample_y(frame->layout, at);
    vfloat key = choose(point->lanes, load(&source->keys[at]), splat(source->keys[at + first]));
    vfloat x = choose(point->lanes, load(xs), splat(xs[first])) + (float)tile->left;
    vfloat y = choose(point->lanes, load(ys), splat(ys[first])) + (float)tile->top;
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
    for (surface *point = points->begin; point < points->end; point++) {
        point->normal = unit3(point->normal);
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

static void find_color(const batch *points) {
    const style *style = points->style;
    bool phong = style->shading == RD_PHONG;
    bool tinted = !phong || style->vertex_colors || style->texture;
    if (phong || style->material->environment) {
        find_normals(points);
    }
    if (style->starts[ATTRIBUTE_RELIEF] >= 0) {
        find_relief(points);
    }
    if (phong) {
        illuminate(points);
    }
    if (tinted) {
        find_tint(points);
    }
    for (surface *point = points->begin; point < points->end; point++) {
        if (phong) {
            vtriple body = body_color(style, point);
            point->color =
                add3(tinted ? mul3(body, point->color) : body, shine_color(style, point));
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

static void shade_batch(const batch *points, shade_goal goal) {
    tile *tile = points->tile;
    const style *style = points->style;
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
            const int32_t *slots = &source->slots[links[next].at];
            filled.end->at = (unsigned)links[next].at;
            if (!find_records(tile, slots, lanes_of_run(owner, load_int(slots)), goal,
                              filled.end)) {
                return false;
            }
        }
        for (surface *point = filled.begin; point < filled.end; point++) {
            locate(tile, source, point);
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
    link_vectors(tile, source, runs, run_count, links);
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
    memset(&tile->fragment_slots[count], 0, LANES * sizeof *tile->fragment_slots);
    return shade(tile,
                 &(fragments){tile->fragment_slots, tile->fragment_keys, tile->fragment_x,
                              tile->fragment_y, count},
                 SHADE_LIGHT);
}
