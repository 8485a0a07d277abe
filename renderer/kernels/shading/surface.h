/* Points being shaded.
 *
 * Shading is a series of short passes over a batch of vectors that share one style. A pass's
 * iterations are independent, so the CPU overlaps them, and the choice of passes is made once a
 * batch, not once a pixel. */
#ifndef RENDERER_KERNELS_SHADING_SURFACE_H
#define RENDERER_KERNELS_SHADING_SURFACE_H

#include "renderer/kernels/stages.h"

enum { BATCH_VECTORS = 128 / LANES };

/* Lighting is long chains of dependent arithmetic, which a CPU cannot look far enough ahead to
 * overlap. So the hottest passes take each step for a whole group of vectors before the next. */
enum { GROUP = 4 };
#define EACH_IN_GROUP(k) UNROLLED for (int(k) = 0; (k) < GROUP; (k)++)

INLINE void inverse_sqrts(vfloat values[GROUP]) {
    vfloat guesses[GROUP];
    EACH_IN_GROUP (k) {
        guesses[k] = inverse_sqrt_guess(values[k]);
    }
    EACH_IN_GROUP (k) {
        values[k] = inverse_sqrt_finish(values[k], guesses[k]);
    }
}

/* A lane that is not in use has the position of one that is. */
typedef struct surface {
    vtriple position, normal; /* in camera space; the normal is unit, and faces the viewer's side */
    vtriple mirror;           /* the unit direction of view, reflected */
    vtriple diffuse, specular; /* the light that arrives, before the material's factors */
    vtriple face;              /* for shadows: the triangle's own normal, and */
    vfloat lift;               /* how far above it the smooth surface lies */
    vtriple color;
    vfloat alpha;
    vfloat x, y, w; /* on the screen */
    vint slots;
    vint lookup; /* each lane's place in these two records */
    uint32_t records[2];
    unsigned at;   /* the first fragment */
    vmask farther; /* the lanes that are in neither */
    vmask lanes;
} surface;

/* The array has room up to a whole number of groups, which passes may scribble on. */
typedef struct batch {
    tile *tile;
    const style *style;
    surface *begin, *end;
} batch;

INLINE void pad_to_group(const batch *points) {
    for (surface *spare = points->end; (spare - points->begin) % GROUP; spare++) {
        spare->position = spare->normal = spread3(splat(0));
    }
}

/* Sets up for shading the vector of primitives that the slot is one of. Their record is a vector
 * for each value of their style's attributes, where a plane is that of attribute / w over the
 * screen. Returns where it starts in tile->records, and notes that in tile->record_of; 0 on
 * failure. */
uint32_t build_record(tile *tile, int32_t slot, shade_goal goal) KERNEL(build_record);

/* From position and normal: finds the mirror direction if the style needs it, and sums the lights.
 */
void illuminate(const batch *points) KERNEL(illuminate);

/* Multiplies colour and alpha by the style's texture. */
void apply_texture(const batch *points) KERNEL(apply_texture);
/* Adds the emissive colour, through its texture, to the colour. */
void add_emissive_texture(const batch *points) KERNEL(add_emissive_texture);
/* Mixes the environment, as seen in the mirror direction, over the colour. */
void mix_environment(const batch *points) KERNEL(mix_environment);

INLINE vmask in_record_of(vint slots, int32_t slot) {
    return same(slots | (LANES - 1), splat_int(slot | (LANES - 1)));
}

/* The first `count` values of each lane's attribute. Neighbouring fragments mostly come from one
 * record or two, so this is a shuffle for each value, where a gather would be a load for each lane.
 */
INLINE void read_attribute(const batch *points, const surface *point, attribute which, int count,
                           vfloat *values) {
    const float *records =
        (const float *)points->tile->records.data + (ptrdiff_t)points->style->starts[which] * LANES;
    const vfloat *first = (const vfloat *)(records + point->records[0]),
                 *second = (const vfloat *)(records + point->records[1]);
    UNROLLED for (int i = 0; i < count; i++) {
        values[i] = lookup_either(first[i], second[i], point->lookup);
    }
    for (vmask left = point->farther; any(left);) {
        uint32_t slot = (uint32_t)point->slots[first_lane(left)];
        vmask lanes = in_record_of(point->slots, (int32_t)slot);
        const vfloat *next =
            (const vfloat *)(records +
                             ((const uint32_t *)points->tile->record_of.data)[slot / LANES]);
        UNROLLED for (int i = 0; i < count; i++) {
            vfloat source = next[i];
            values[i] = choose(lanes, lookup_either(source, source, point->lookup), values[i]);
        }
        left = without(left, lanes);
    }
}

INLINE vfloat evaluate(const vfloat plane[3], const surface *point) {
    return plane[0] * point->x + plane[1] * point->y + plane[2];
}

/* The attribute over w. */
INLINE vtriple interpolate3(const batch *points, const surface *point, attribute which) {
    vfloat planes[9];
    read_attribute(points, point, which, 9, planes);
    return (vtriple){evaluate(planes, point), evaluate(planes + 3, point),
                     evaluate(planes + 6, point)};
}

INLINE vtriple clip_to_camera(const frame *frame, vtriple clip) {
    const float(*rows)[3] = frame->clip_to_camera;
    vfloat w = frame->orthographic ? splat(1) : clip.z;
    return (vtriple){rows[0][0] * clip.x + rows[0][1] * clip.y + rows[0][2] * w,
                     rows[1][1] * clip.y + rows[1][2] * w, clip.z};
}

/* From the eye, and of any length. */
INLINE vtriple view_direction(const frame *frame, const surface *point) {
    return frame->orthographic ? (vtriple){splat(0), splat(0), splat(1)} : point->position;
}

INLINE vtriple reflect(vtriple direction, vtriple normal) {
    vfloat along_normal = dot3(normal, direction);
    return sub3(direction, scale3(normal, along_normal + along_normal));
}

/* The two halves of the lighting equation: what a texture or a vertex colour multiplies, and what
 * it leaves alone. An emissive colour that has a texture is added later. */
INLINE vtriple body_color(const style *style, const surface *point) {
    return add3(splat3(style->ambient), mul3(splat3(style->diffuse), point->diffuse));
}

INLINE vtriple shine_color(const style *style, const surface *point) {
    vtriple emissive = style->emissive_texture ? spread3(splat(0)) : splat3(style->emissive);
    return style->shines ? add3(emissive, mul3(splat3(style->specular), point->specular))
                         : emissive;
}

#endif
