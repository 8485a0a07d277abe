/* Lights and materials, as the shading kernels want them: in floats, and in camera space. */
#ifndef RENDERER_FRAME_LIGHTING_H
#define RENDERER_FRAME_LIGHTING_H

#include "renderer/rasterd.h"

typedef struct frame frame;

/* Raises a cosine to a power. */
typedef struct falloff {
    float exponent;
    int whole;       /* the exponent, if it is a small whole number; else -1 */
    float threshold; /* up to this cosine the result is too dim to see, and is taken as 0 */
} falloff;

typedef struct light {
    rd_light_type type;
    float color[3]; /* with its intensity */
    float position[3];
    float backward[3]; /* unit, against the direction in which the light travels */
    bool attenuates, has_flaps, shadows;
    float attenuation[3];
    float cone_cosine;
    falloff beam;
    float flap_min[3], flap_max[3]; /* from the eye, along the world's axes */
    float u[3], v[3];
    unsigned samples;
} light;

typedef struct lighting {
    float ambient[3];
    light lights[RD_MAX_LIGHTS]; /* all but the ambient ones */
    int light_count;
    double brightest; /* about the most that they add up to at one point */
    bool shadows;
} lighting;

/* What varies over a triangle. Each takes some of the values of its record: three for a plane. */
typedef enum attribute {
    ATTRIBUTE_NORMAL, /* 3 planes */
    ATTRIBUTE_COLOR,  /* 3: the vertex colour, or, if lit beforehand, what a texture multiplies */
    ATTRIBUTE_SHINE,  /* 3: if lit beforehand, what a texture leaves alone */
    ATTRIBUTE_ALPHA,  /* 1 */
    ATTRIBUTE_UV,     /* 2, then the two slopes of 1 / w, for choosing a mipmap */
    ATTRIBUTE_RELIEF, /* where shadow rays start: see kernels/rays/relief.h */
    ATTRIBUTE_COUNT
} attribute;

/* A material on a kind of mesh. */
typedef struct style {
    const rd_material *material;
    rd_shading shading;
    float diffuse[3], ambient[3], specular[3], emissive[3]; /* ambient is already lit */
    bool shines;
    falloff highlight;
    const rd_texture *texture, *emissive_texture; /* NULL if the mesh cannot carry them */
    bool vertex_colors;
    bool has_holes; /* its alpha counts, and under hole_alpha there is no surface */
    float hole_alpha;
    bool see_through;            /* it has holes, or it is translucent */
    int starts[ATTRIBUTE_COUNT]; /* in a record; -1 if it is not needed */
    int record_length;
} style;

void lighting_prepare(frame *frame);
style style_prepare(const frame *frame, const rd_object *object);

/* Whether the two objects would have the same style. */
bool style_is_shared(const rd_object *a, const rd_object *b);

#endif
