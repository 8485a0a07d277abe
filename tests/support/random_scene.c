/* No expression draws two random numbers: compilers differ in which they would draw first. */
#include "tests/support/random_scene.h"

#include "tests/support/random.h"

enum { SOUP_VERTICES = 60, TEXTURE_WIDTH = 13, TEXTURE_HEIGHT = 8 };

rd_vec3 random_vector(uint64_t *seed, double reach) {
    rd_vec3 vector;
    vector.x = random_between(seed, -reach, reach);
    vector.y = random_between(seed, -reach, reach);
    vector.z = random_between(seed, -reach, reach);
    return vector;
}

static bool one_in(uint64_t *seed, uint32_t count) {
    return random_below(seed, count) == 0;
}

static rd_color random_color(uint64_t *seed, double most) {
    rd_vec3 color = random_vector(seed, most / 2);
    return (rd_color){.r = (float)(color.x + most / 2),
                      .g = (float)(color.y + most / 2),
                      .b = (float)(color.z + most / 2)};
}

static const rd_texture *random_texture(rd_job *job, uint64_t *seed) {
    uint8_t rgba[TEXTURE_WIDTH * TEXTURE_HEIGHT * 4];
    for (size_t i = 0; i < sizeof rgba; i++) {
        rgba[i] = (uint8_t)random_below(seed, 256);
    }
    return rd_texture_create(job, &(rd_texture_desc){TEXTURE_WIDTH, TEXTURE_HEIGHT, rgba});
}

/* Loose triangles, lines or points. */
static const rd_mesh *random_soup(rd_job *job, uint64_t *seed, rd_primitive primitive) {
    float positions[SOUP_VERTICES * 4], attributes[SOUP_VERTICES * 4];
    for (int i = 0; i < SOUP_VERTICES * 4; i++) {
        positions[i] = (float)random_between(seed, -1, 1);
        attributes[i] = (float)random_between(seed, 0, 1);
    }
    rd_mesh_desc desc = {.primitive = primitive,
                         .vertex_count = SOUP_VERTICES,
                         .float_positions = positions,
                         .uvs = positions + SOUP_VERTICES};
    desc.normals = one_in(seed, 2) ? positions + 1 : NULL;
    desc.colors = one_in(seed, 2) ? attributes : NULL;
    desc.color_alpha = one_in(seed, 2);
    return rd_mesh_create(job, &desc);
}

static void vary_material(rd_job *job, uint64_t *seed, rd_material *material) {
    material->diffuse = material->ambient = random_color(seed, 1);
    material->specular = one_in(seed, 2) ? random_color(seed, 1) : grey(0);
    material->emissive = random_color(seed, 0.2);
    material->shininess = one_in(seed, 2) ? 40 : (float)random_between(seed, 0, 60);
    material->opacity = one_in(seed, 5) ? 0.6F : 1;
    material->shading = random_below(seed, 4);
    material->cull = random_below(seed, 3);
    material->clockwise = one_in(seed, 4);
    material->texture = one_in(seed, 3) ? random_texture(job, seed) : NULL;
    material->emissive_texture = one_in(seed, 6) ? random_texture(job, seed) : NULL;
    material->environment = one_in(seed, 5) ? random_texture(job, seed) : NULL;
    material->wrap_u = random_below(seed, 3);
    material->wrap_v = random_below(seed, 3);
    material->alpha = random_below(seed, 3);
    material->mapping = random_below(seed, 2);
    material->reflectivity = 0.5F;
    material->point_size = material->line_width = (float)random_between(seed, 0.5, 4);
}

static void add_object(stage *stage, uint64_t *seed) {
    uint32_t kind = random_below(seed, 9);
    const rd_mesh *mesh = kind <= RD_TORUS
                              ? rd_mesh_create_shape(stage->job, kind, 3 + random_below(seed, 40))
                              : random_soup(stage->job, seed, kind - RD_TORUS - 1);
    rd_object *object = &stage->objects[stage->scene.object_count];
    vary_material(stage->job, seed, stage_add(stage, mesh));
    rd_vec3 scale = one_in(seed, 2) ? (rd_vec3){1, 1, 1} : random_vector(seed, 2);
    rd_vec3 rotate = random_vector(seed, 180);
    object->transform = rd_transform_place(scale, rotate, random_vector(seed, 1.5));
}

static void add_light(stage *stage, uint64_t *seed, rd_light_type type) {
    rd_light *light = stage_add_light(stage, type);
    light->color = random_color(seed, type == RD_AMBIENT ? 0.4 : 1);
    light->position = random_vector(seed, 5);
    light->direction = (rd_vec3){-light->position.x, -light->position.y, -light->position.z};
    light->attenuation[2] = one_in(seed, 2) ? 0.02 : 0;
    light->exponent = random_between(seed, 0, 9);
    light->flaps.max.x = 1;
    light->u = random_vector(seed, 1);
    light->v = random_vector(seed, 1);
    light->samples = 4;
    light->shadows = one_in(seed, 8);
}

static void place_camera(rd_view *view, uint64_t *seed) {
    rd_vec3 eye = random_vector(seed, 2);
    eye.z += 4;
    view->camera.pose = rd_pose_look_at(eye, (rd_vec3){0}, (rd_vec3){0, 1, 0});
    view->camera.lens = one_in(seed, 4) ? rd_lens_orthographic(view->width, view->height, 5)
                                        : rd_lens_perspective(view->width, view->height, 55);
    view->camera.lens.skew = one_in(seed, 4) ? 3 : 0;
    view->depth_mode = random_below(seed, 3);
    if (view->depth_mode == RD_DEPTH_WINDOW) {
        view->camera.near = 2.5;
        view->camera.far = 9;
    }
}

stage *random_scene(rd_job *job, uint64_t seed) {
    stage *made = stage_create(job, 150, 101);
    made->view.samples = (unsigned[]){1, 4, 8}[seed % 3];
    made->scene.gamma = one_in(&seed, 4) ? RD_GAMMA_NONE : RD_GAMMA_SRGB;
    made->scene.transparent = one_in(&seed, 2);
    made->scene.background = random_color(&seed, 1);
    place_camera(&made->view, &seed);
    vary_material(job, &seed, stage_add(made, rd_mesh_create_shape(job, RD_PLANE, 3)));
    made->objects[0].transform =
        rd_transform_place((rd_vec3){20, 1, 20}, (rd_vec3){0}, (rd_vec3){0, -2.2, 0});
    for (int i = 0; i < 7; i++) {
        add_object(made, &seed);
    }
    for (rd_light_type type = RD_AMBIENT; type <= RD_AREA; type++) {
        add_light(made, &seed, type);
    }
    return made;
}
