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
#define EACH_IN_GROUP(k) UNROLLED for (int k = 0; (k) < GROUP; (k)++)

INLINE void inverse_sqrts(vfloat values[GROUP]) {
    vfloat guesses[GROUP];
    EACH_IN_GROUP (k) {
        guesses[k] = inverse_sqrt_guess(values[k]);
    }
    EACH_IN_GROUP (k) {
        values[k] = inverse_sqrt_finish(values[k], guesses[k]);
    }
}

/* A lane that is not in use repeats one that is. */
typedef struct surface {
    vtriple position, normal; /* in camera space; the normal is unit, and faces the viewer's side */
    vtriple mirror;           /* the unit direction of view, reflected */
    vtriple diffuse, specular; /* the light that arrives, before the material's factors */
    vtriple face; /* for shadows: the triangle's own normal, and */
    vfloat lift;  /* how far above it the smooth surface lies */
    vtriple color;
    vfloat alpha;
    vfloat x, y, w; /* on the screen */
    vint slots;
    _Alignas(vint) uint32_t records[LANES]; /* where each lane's triangle has its rows */
    vmask lanes;
    unsigned at;  /* the first fragment */
    bool uniform; /* all lanes have one record */
} surface;

/* The array has room up to a whole number of groups, which passes may scribble on. */
typedef struct batch {
    tile *tile;
    const style *style;
    surface *begin, *end;
} batch;

/* Entries that follow each other and share a style. */
typedef struct run {
    const style *style;
    int32_t first_slot, end_slot;
    int32_t first_link; /* to the vectors that hold its fragments; -1 ends the list */
} run;

/* Finds the primitives among the slots, and gives each a record: a row of four floats for each
 * attribute, of which the first three are the plane of attribute / w over the screen. Fills
 * tile->record_of, tile->records and tile->runs. Returns the number of runs, or -1 on failure. */
int32_t build_records(tile *tile, const int32_t *slots, unsigned count, shade_goal goal)
    KERNEL(build_records);

/* From position and normal: finds the mirror direction if the style needs it, and sums the lights.
 */
void illuminate(const batch *points) KERNEL(illuminate);

/* Multiplies colour and alpha by the style's texture. */
void apply_texture(const batch *points) KERNEL(apply_texture);
/* Adds the emissive colour, through its texture, to the colour. */
void add_emissive_texture(const batch *points) KERNEL(add_emissive_texture);
/* Mixes the environment, as seen in the mirror direction, over the colour. */
void mix_environment(const batch *points) KERNEL(mix_environment);

INLINE void read_row(const batch *points, const surface *point, int row, vfloat columns[4]) {
    const float *table = (const float *)points->tile->records.data + (ptrdiff_t)row * 4;
    if (point->uniform) {
        UNROLLED for (size_t k = 0; k < 4; k++) {
            columns[k] = splat(table[(size_t)point->records[0] * 4 + k]);
        }
    } else {
        load_rows(table, 4, point->records, columns);
    }
}

INLINE vfloat evaluate(const vfloat plane[4], const surface *point) {
    return plane[0] * point->x + plane[1] * point->y + plane[2];
}

/* The attribute over w. */
INLINE vfloat interpolate(const batch *points, const surface *point, int row) {
    vfloat plane[4];
    read_row(points, point, row, plane);
    return evaluate(plane, point);
}

INLINE vtriple interpolate3(const batch *points, const surface *point, attribute which) {
    int row = points->style->rows[which];
    return (vtriple){interpolate(points, point, row), interpolate(points, point, row + 1),
                     interpolate(points, point, row + 2)};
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
