/* Phong's lighting equation, over a batch.
 *
 * The highlight is (R . V)^n, with R the light's direction reflected. Reflecting the view in its
 * place gives the same angle, and is done once for all the lights. */
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/shading/surface.h"

/* The cosine is 0 in the lanes that are not wanted. */
INLINE vfloat raise(const falloff *shape, vfloat cosine) {
    if (shape->whole < 0) {
        return vexp2(shape->exponent * vlog2(cosine));
    }
    if (shape->whole == 0) {
        return splat(1);
    }
    vfloat power = cosine;
    for (int bit = 30 - __builtin_clz((unsigned)shape->whole); bit >= 0; bit--) {
        power *= power;
        power = shape->whole >> bit & 1 ? power * cosine : power;
    }
    return power;
}

/* ---- Lights that nothing dims, a group at a time ---- */

static bool is_plain(const light *source) {
    return !source->shadows &&
           (source->type == RD_DIRECTIONAL || (source->type == RD_POINT && !source->attenuates));
}

INLINE void add_highlights(const falloff *shape, surface *group, const light *source,
                           const vfloat lamberts[GROUP], vfloat gleams[GROUP]) {
    vmask gleaming[GROUP];
    vfloat powers[GROUP];
    EACH_IN_GROUP (k) {
        gleaming[k] = less(splat(0), lamberts[k]) & less(splat(shape->threshold), gleams[k]);
        powers[k] = gleams[k] = where(gleaming[k], gleams[k]);
    }
    if (shape->whole < 1) {
        EACH_IN_GROUP (k) {
            powers[k] = where(gleaming[k], raise(shape, vmin(gleams[k], splat(1))));
        }
    } else {
        for (unsigned bit = 0x40000000U >> __builtin_clz((unsigned)shape->whole); bit; bit /= 2) {
            EACH_IN_GROUP (k) {
                powers[k] *= powers[k];
            }
            if ((unsigned)shape->whole & bit) {
                EACH_IN_GROUP (k) {
                    powers[k] *= gleams[k];
                }
            }
        }
    }
    EACH_IN_GROUP (k) {
        group[k].specular = add3(group[k].specular, scale3(splat3(source->color), powers[k]));
    }
}

INLINE void find_cosines(const surface *group, const light *source, bool shines,
                         vfloat lamberts[GROUP], vfloat gleams[GROUP]) {
    if (source->type == RD_DIRECTIONAL) {
        EACH_IN_GROUP (k) {
            lamberts[k] = dot3(group[k].normal, splat3(source->backward));
            gleams[k] = shines ? dot3(group[k].mirror, splat3(source->backward)) : splat(0);
        }
        return;
    }
    vfloat per_distance[GROUP];
    EACH_IN_GROUP (k) {
        vtriple offset = sub3(splat3(source->position), group[k].position);
        per_distance[k] = dot3(offset, offset);
        lamberts[k] = dot3(group[k].normal, offset);
        gleams[k] = shines ? dot3(group[k].mirror, offset) : splat(0);
    }
    inverse_sqrts(per_distance);
    EACH_IN_GROUP (k) {
        lamberts[k] *= per_distance[k];
        gleams[k] *= per_distance[k];
    }
}

INLINE void find_mirrors(const frame *frame, surface *group) {
    vfloat per_distance[GROUP];
    EACH_IN_GROUP (k) {
        vtriple view = view_direction(frame, &group[k]);
        per_distance[k] = dot3(view, view);
    }
    inverse_sqrts(per_distance);
    EACH_IN_GROUP (k) {
        group[k].mirror =
            scale3(reflect(view_direction(frame, &group[k]), group[k].normal), per_distance[k]);
        group[k].specular = spread3(splat(0));
    }
}

INLINE void sum_plain_lights(const frame *frame, const style *style, bool shines, surface *group) {
    if (shines) {
        find_mirrors(frame, group);
    }
    vtriple diffuse[GROUP] = {0};
    for (int i = 0; i < frame->lighting.light_count; i++) {
        const light *source = &frame->lighting.lights[i];
        if (!is_plain(source)) {
            continue;
        }
        __asm__ volatile("" ::: "memory"); /* the group does not fit the registers: read it anew */
        vfloat lamberts[GROUP], gleams[GROUP];
        find_cosines(group, source, shines, lamberts, gleams);
        vfloat brightest = splat(-1);
        EACH_IN_GROUP (k) {
            diffuse[k] =
                add3(diffuse[k], scale3(splat3(source->color), vmax(lamberts[k], splat(0))));
            brightest = vmax(gleams[k], brightest);
        }
        if (shines && any(less(splat(style->highlight.threshold), brightest))) {
            add_highlights(&style->highlight, group, source, lamberts, gleams);
        }
    }
    EACH_IN_GROUP (k) {
        group[k].diffuse = diffuse[k];
    }
}

/* ---- All other lights ---- */

/* Adds light that arrives from a unit direction. Only a style that shines has a mirror direction.
 */
INLINE void add_light(const style *style, surface *point, vtriple color, vtriple to_light) {
    vfloat lambert = dot3(point->normal, to_light);
    point->diffuse = add3(point->diffuse, scale3(color, vmax(lambert, splat(0))));
    if (!style->shines) {
        return;
    }
    vfloat gleam = dot3(point->mirror, to_light);
    vmask gleaming = less(splat(0), lambert) & less(splat(style->highlight.threshold), gleam);
    if (any(gleaming)) {
        vfloat highlight = raise(&style->highlight, where(gleaming, vmin(gleam, splat(1))));
        point->specular = add3(point->specular, scale3(color, where(gleaming, highlight)));
    }
}

/* Warn's controls: a cone, a beam that falls off from its axis, and flaps. */
INLINE vfloat spot_share(const frame *frame, const light *spot, vtriple position,
                         vtriple to_light) {
    vfloat cosine = vmin(dot3(to_light, splat3(spot->backward)), splat(1));
    vmask lit =
        at_most(splat(spot->cone_cosine), cosine) & less(splat(spot->beam.threshold), cosine);
    if (spot->has_flaps) {
        UNROLLED for (int axis = 0; axis < 3; axis++) {
            vfloat along = dot3(splat3(frame->camera_to_world[axis]), position);
            lit &= at_most(splat(spot->flap_min[axis]), along) &
                   at_most(along, splat(spot->flap_max[axis]));
        }
    }
    return where(lit, raise(&spot->beam, where(lit, cosine)));
}

/* Any light that has a place: a share of it for each vector, shining from `position`. */
static void add_placed(const batch *points, const light *source, vtriple position,
                       const vfloat *shares) {
    const float *attenuation = source->attenuation;
    for (surface *point = points->begin; point < points->end; point++) {
        vtriple offset = sub3(position, point->position);
        vfloat squared = dot3(offset, offset), per_distance = inverse_sqrt(squared);
        vtriple to_light = scale3(offset, per_distance);
        vfloat share = shares[point - points->begin];
        if (source->attenuates) {
            vfloat loss = attenuation[0] + attenuation[1] * (squared * per_distance) +
                          attenuation[2] * squared;
            share = vmin(share / loss, splat(1e30F));
        }
        if (source->type == RD_SPOT) {
            share *= spot_share(points->tile->frame, source, point->position, to_light);
        }
        vtriple color = scale3(splat3(source->color), share);
        color = (vtriple){vmin(color.x, splat(1e36F)), vmin(color.y, splat(1e36F)),
                          vmin(color.z, splat(1e36F))};
        add_light(points->style, point, color, to_light);
    }
}

/* A light from one place or one direction, which shadows may dim. */
static void add_single(const batch *points, const light *source) {
    vtriple places[BATCH_VECTORS], position = splat3(source->position),
                                   backward = splat3(source->backward);
    vfloat shares[BATCH_VECTORS];
    ptrdiff_t count = points->end - points->begin;
    for (ptrdiff_t i = 0; i < count; i++) {
        places[i] = position;
        shares[i] = splat(1);
        if (source->shadows && source->type == RD_SPOT) { /* no rays from outside its cone */
            vtriple at = points->begin[i].position;
            vfloat share = spot_share(points->tile->frame, source, at, unit3(sub3(position, at)));
            shares[i] = where(less(splat(0), share), splat(1));
        }
    }
    if (source->shadows) {
        cast_shadows(points, source, source->type == RD_DIRECTIONAL ? NULL : places, shares);
    }
    if (source->type != RD_DIRECTIONAL) {
        add_placed(points, source, position, shares);
        return;
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        surface *point = &points->begin[i];
        add_light(points->style, point, scale3(splat3(source->color), shares[i]), backward);
    }
}

void illuminate(const batch *points) {
    const frame *frame = points->tile->frame;
    pad_to_group(points);
    for (surface *group = points->begin; group < points->end; group += GROUP) {
        if (points->style->shines) {
            sum_plain_lights(frame, points->style, true, group);
        } else {
            sum_plain_lights(frame, points->style, false, group);
        }
    }
    for (int i = 0; i < frame->lighting.light_count; i++) {
        const light *source = &frame->lighting.lights[i];
        if (source->type == RD_AREA && source->samples > 1) {
            spread_area_light(points, source, add_placed);
        } else if (!is_plain(source)) {
            add_single(points, source);
        }
    }
}
