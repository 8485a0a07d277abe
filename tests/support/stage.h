/* Small scenes for the renderer's tests, through its public header. */
#ifndef TESTS_SUPPORT_STAGE_H
#define TESTS_SUPPORT_STAGE_H

#include "renderer/rasterd.h"

enum { STAGE_ROOM = 32 };

typedef struct stage {
    rd_job *job;
    rd_object objects[STAGE_ROOM];
    rd_material materials[STAGE_ROOM];
    rd_light lights[STAGE_ROOM];
    rd_scene scene;
    rd_view view;
} stage;

/* Every output of a view. */
typedef struct picture {
    int width, height, count;
    uint8_t (*color)[4];
    float *depth;
    float (*normal)[3];
    uint32_t *id;
    int32_t *triangle;
} picture;

/* Empty and black, without gamma. The view is parallel, and the world's axes are the camera's:
 * x and y are pixels from the image's top left corner, and z is depth. */
stage *stage_create(rd_job *job, uint32_t width, uint32_t height);

/* The eye stays at the origin, and looks through the middle of the image. */
void stage_use_perspective(stage *stage, double focal_length);

/* Objects get the ids 1, 2, ..., and a material of their own: white and unlit. */
rd_material *stage_add(stage *stage, const rd_mesh *mesh);
rd_material *stage_add_mesh(stage *stage, rd_mesh_desc desc);
rd_material *stage_add_triangle(stage *stage, rd_vec3 a, rd_vec3 b, rd_vec3 c);
/* Two triangles that face the eye, with one copy of a texture across them. */
rd_material *stage_add_rectangle(stage *stage, double left, double top, double right, double bottom,
                                 double z);
rd_light *stage_add_light(stage *stage, rd_light_type type);

/* Gives the view room for all its outputs. */
picture picture_for(rd_job *job, rd_view *view);

picture stage_draw(const stage *stage);
picture stage_draw_with(const stage *stage, unsigned threads, rd_simd simd);

/* The pixels of `part` that differ, in any bit, from those of `whole` from (left, top) on. */
int picture_differences(const picture *part, const picture *whole, int left, int top);

static inline rd_color grey(float value) {
    return (rd_color){.r = value, .g = value, .b = value};
}

/* As 0xRRGGBBAA. */
static inline uint32_t rgba_at(const picture *image, int x, int y) {
    const uint8_t *color = image->color[y * image->width + x];
    return (uint32_t)color[0] << 24 | color[1] << 16 | color[2] << 8 | color[3];
}

static inline int red_at(const picture *image, int x, int y) {
    return image->color[y * image->width + x][0];
}

#endif
