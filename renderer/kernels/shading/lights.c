/* Phong's lighting equation, a light at a time over a batch.
 *
 * The highlight is (R . V)^n, with R the light's direction reflected. Reflecting the view in its
 * place gives the same angle, and is done once for all the lights. */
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

/* Adds light that arrives with these cosines to the normal and the mirror direction. */
INLINE void add_light(const style *style, surface *point, vtriple color, vfloat lambert, vfloat gleam) {
    point->diffuse = add3(point->diffuse, scale3(color, vmax(lambert, splat(0))));
    vmask gleaming = less(splat(0), lambert) & less(splat(style->highlight.threshold), gleam);
    if (style->shines && any(gleaming)) {
        vfloat highlight = raise(&style->highlight, where(gleaming, vmin(gleam, splat(1))));
        point->specular = add3(point->specular, scale3(color, where(gleaming, highlight)));
    }
}

static void add_directional(const batch *points, const light *source) {
    vtriple to_light = splat3(source->backward), color = splat3(source->color);
    for (surface *point = points->begin; point < points->end; point++) {
        add_light(points->style, point, color, dot3(point->normal, to_light), dot3(point->mirror, to_light));
    }
}

/* A point light that is not dimmed in any way. */
static void add_plain_point(const batch *points, const light *source) {
    vtriple position = splat3(source->position), color = splat3(source->color);
    for (surface *point = points->begin; point < points->end; point++) {
        vtriple offset = sub3(position, point->position);
        vfloat per_distance = inverse_sqrt(dot3(offset, offset));
        add_light(points->style, point, color, dot3(point->normal, offset) * per_distance,
                  dot3(point->mirror, offset) * per_distance);
    }
}

/* Warn's controls: a cone, a beam that falls off from its axis, and flaps. */
INLINE vfloat spot_share(const frame *frame, const light *spot, vtriple position, vtriple to_light) {
    vfloat cosine = vmin(dot3(to_light, splat3(spot->backward)), splat(1));
    vmask lit = at_most(splat(spot->cone_cosine), cosine) & less(splat(spot->beam.threshold), cosine);
    if (spot->has_flaps) {
        UNROLLED for (int axis = 0; axis < 3; axis++) {
            vfloat along = dot3(splat3(frame->camera_to_world[axis]), position);
            lit &= at_most(splat(spot->flap_min[axis]), along) & at_most(along, splat(spot->flap_max[axis]));
        }
    }
    return where(lit, raise(&spot->beam, where(lit, cosine)));
}

/* Any light that has a place: `weight` of it, shining from `position`. */
static void add_placed(const batch *points, const light *source, vtriple position, float weight) {
    const float *attenuation = source->attenuation;
    for (surface *point = points->begin; point < points->end; point++) {
        vtriple offset = sub3(position, point->position);
        vfloat squared = dot3(offset, offset), per_distance = inverse_sqrt(squared);
        vtriple to_light = scale3(offset, per_distance);
        vfloat share = splat(weight);
        if (source->attenuates) {
            vfloat loss = attenuation[0] + attenuation[1] * (squared * per_distance) + attenuation[2] * squared;
            share = vmin(share / loss, splat(1e30F));
        }
        if (source->type == RD_SPOT) {
            share *= spot_share(points->tile->frame, source, point->position, to_light);
        }
        vtriple color = scale3(splat3(source->color), share);
        color = (vtriple){vmin(color.x, splat(1e36F)), vmin(color.y, splat(1e36F)), vmin(color.z, splat(1e36F))};
        add_light(points->style, point, color, dot3(point->normal, to_light), dot3(point->mirror, to_light));
    }
}

void illuminate(const batch *points) {
    const frame *frame = points->tile->frame;
    vtriple zero = spread3(splat(0));
    for (surface *point = points->begin; point < points->end; point++) {
        point->mirror = points->style->shines ? mirror_direction(frame, point) : zero;
        point->diffuse = point->specular = zero;
    }
    for (int i = 0; i < frame->lighting.light_count; i++) {
        const light *source = &frame->lighting.lights[i];
        if (source->type == RD_DIRECTIONAL) {
            add_directional(points, source);
        } else if (source->type == RD_POINT && !source->attenuates) {
            add_plain_point(points, source);
        } else {
            add_placed(points, source, splat3(source->position), 1);
        }
    }
}
