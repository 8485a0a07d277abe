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

/* A vector that holds fragments of several runs is in the list of each. */
typedef struct link {
    int16_t at, next;
} link;

INLINE vmask lanes_of_run(const run *wanted, vint slots) {
    return exceeds(slots, splat_int(wanted->first_slot - 1)) & exceeds(splat_int(wanted->end_slot), slots);
}

static void link_vectors(const tile *tile, const fragments *source, link links[TILE_ROOM]) {
    run *runs = tile->runs.data;
    int32_t count = 0;
    for (unsigned at = (source->count + LANES - 1) / LANES * LANES; at > 0;) {
        at -= LANES;
        vint slots = load_int(&source->slots[at]);
        for (vmask left = exceeds(slots, splat_int(0)); any(left);) {
            int32_t slot = source->slots[at + (unsigned)first_lane(left)];
            run *owner = &runs[tile->entries[slot / PACKET_SIZE].run];
            links[count] = (link){(int16_t)at, (int16_t)owner->first_link};
            owner->first_link = count++;
            left = without(left, lanes_of_run(owner, slots));
        }
    }
}

INLINE void locate(const tile *tile, const fragments *source, const run *owner, unsigned at, surface *point) {
    const frame *frame = tile->frame;
    const float *xs = source->x ? &source->x[at] : sample_x(frame->layout, at);
    const float *ys = source->y ? &source->y[at] : sample_y(frame->layout, at);
    vint slots = load_int(&source->slots[at]);
    vmask lanes = lanes_of_run(owner, slots);
    unsigned first = (unsigned)first_lane(lanes);
    vint first_slot = splat_int(source->slots[at + first]);
    vfloat key = choose(lanes, load(&source->keys[at]), splat(source->keys[at + first]));
    vfloat x = choose(lanes, load(xs), splat(xs[first])) + (float)tile->left;
    vfloat y = choose(lanes, load(ys), splat(ys[first])) + (float)tile->top;
    to_ideal_screen(frame, &x, &y);
    slots = choose_int(lanes, slots, first_slot);

    point->at = at;
    point->lanes = lanes;
    point->slots = slots;
    point->uniform = all(same(slots, first_slot));
    if (point->uniform) {
        point->records[0] = ((const uint32_t *)tile->record_of.data)[source->slots[at + first]];
    } else {
        *(vint *)point->records = gather(tile->record_of.data, slots);
    }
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
    int alpha_row = style->rows[ATTRIBUTE_ALPHA];
    for (surface *point = points->begin; point < points->end; point++) {
        point->color = style->rows[ATTRIBUTE_COLOR] >= 0 ? interpolate_color(points, point, ATTRIBUTE_COLOR) : spread3(splat(1));
        point->alpha = alpha_row >= 0 ? interpolate(points, point, alpha_row) * point->w : splat(1);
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
    if (style->rows[ATTRIBUTE_RELIEF] >= 0) {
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
            point->color = add3(tinted ? mul3(body, point->color) : body, shine_color(style, point));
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
            store_where(&tile->pixels[point->at], point->lanes, encode_pixels(srgb, point->color, splat_int(255)));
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

static bool shade(tile *tile, const fragments *source, shade_goal goal) {
    int32_t run_count = build_records(tile, source->slots, source->count, goal);
    if (run_count < 0) {
        return false;
    }
    link links[TILE_ROOM];
    link_vectors(tile, source, links);
    surface points[BATCH_VECTORS];
    for (int32_t i = 0; i < run_count; i++) {
        const run *owner = (const run *)tile->runs.data + i;
        for (int32_t next = owner->first_link; next >= 0;) {
            batch filled = {tile, owner->style, points, points};
            for (; next >= 0 && filled.end < points + BATCH_VECTORS; next = links[next].next) {
                locate(tile, source, owner, (unsigned)links[next].at, filled.end++);
            }
            shade_batch(&filled, goal);
        }
    }
    return true;
}

bool shade_samples(tile *tile, shade_goal goal) {
    return shade(tile, &(fragments){tile->slots, tile->keys, NULL, NULL, TILE_SAMPLES}, goal);
}

bool shade_fragments(tile *tile, unsigned count) {
    memset(&tile->fragment_slots[count], 0, LANES * sizeof *tile->fragment_slots);
    return shade(tile, &(fragments){tile->fragment_slots, tile->fragment_keys, tile->fragment_x, tile->fragment_y, count}, SHADE_LIGHT);
}
