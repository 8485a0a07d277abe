#include "renderer/frame/lighting.h"

#include "renderer/frame/frame.h"

/* An eighth of the darkest level. */
static double invisible_intensity(rd_gamma gamma) {
    return 1 / (8 * 255 * (gamma == RD_GAMMA_SRGB ? 12.92 : 1));
}

/* For a power that is multiplied by up to `brightest`. */
static falloff falloff_of(const frame *frame, double exponent, double brightest) {
    double invisible = invisible_intensity(frame->view->scene->gamma) / greater(brightest, 0.01);
    return (falloff){
        .exponent = narrow(exponent),
        .whole = exponent <= 1024 && exponent == floor(exponent) ? (int)exponent : -1,
        .threshold = exponent > 0 ? (float)lesser(rd_power(invisible, 1 / exponent), 0.999999) : -2,
    };
}

static void prepare_flaps(const frame *frame, const rd_box *flaps, light *prepared) {
    rd_vec3 eye = frame->view->camera.pose.eye;
    narrow3(vec3_scale(vec3_sub(flaps->min, eye), 1 / frame->unit), prepared->flap_min);
    narrow3(vec3_scale(vec3_sub(flaps->max, eye), 1 / frame->unit), prepared->flap_max);
    prepared->has_flaps = isfinite(flaps->min.x) || isfinite(flaps->min.y) ||
                          isfinite(flaps->min.z) || isfinite(flaps->max.x) ||
                          isfinite(flaps->max.y) || isfinite(flaps->max.z);
}

/* For an offset from the eye, or a direction. */
static rd_vec3 in_camera_space(const frame *frame, const rd_light *given, rd_vec3 vector) {
    return given->follows_camera ? vec3_scale(vector, 1 / frame->unit)
                                 : transform_direction(&frame->eye_to_camera, vector);
}

static void place_light(const frame *frame, const rd_light *given, light *prepared) {
    rd_vec3 eye = given->follows_camera ? (rd_vec3){0} : frame->view->camera.pose.eye;
    rd_vec3 position = in_camera_space(frame, given, vec3_sub(given->position, eye));
    /* One so far that a float cannot hold its distance squared comes nearer, and looks the same. */
    double shrink = greater(vec3_extent(position) * 0x1p-56, 1);
    double unit = frame->unit * shrink;
    narrow3(vec3_scale(position, 1 / shrink), prepared->position);
    narrow3(vec3_scale(in_camera_space(frame, given, given->u), 1 / shrink), prepared->u);
    narrow3(vec3_scale(in_camera_space(frame, given, given->v), 1 / shrink), prepared->v);
    prepared->samples = given->samples ? given->samples : 1;

    const double *attenuation = given->attenuation;
    prepared->attenuates = attenuation[0] != 1 || attenuation[1] != 0 || attenuation[2] != 0;
    narrow3((rd_vec3){attenuation[0], attenuation[1] * unit, attenuation[2] * unit * unit},
            prepared->attenuation);
}

/* The most that it can give. One with no constant attenuation has no bound: take a generous one. */
static double strength_of(const rd_light *given) {
    bool placed = given->type != RD_DIRECTIONAL;
    return given->intensity / (placed ? greater(given->attenuation[0], 1e-3) : 1);
}

void lighting_prepare(frame *frame) {
    const rd_scene *scene = frame->view->scene;
    lighting *all = &frame->lighting;

    for (size_t i = 0; i < scene->light_count && i < RD_MAX_LIGHTS; i++) {
        const rd_light *given = &scene->lights[i];
        light prepared = {.type = given->type, .shadows = given->shadows};
        color_decode(given->color, scene->gamma, prepared.color);
        for (int channel = 0; channel < 3; channel++) {
            prepared.color[channel] *= narrow(given->intensity);
            all->ambient[channel] += given->type == RD_AMBIENT ? prepared.color[channel] : 0;
        }
        if (given->type == RD_AMBIENT) {
            continue;
        }
        rd_vec3 direction = in_camera_space(frame, given, vec3_unit(given->direction));
        narrow3(vec3_scale(vec3_unit(direction), -1), prepared.backward);
        if (given->type != RD_DIRECTIONAL) {
            place_light(frame, given, &prepared);
        }
        if (given->type == RD_SPOT) {
            prepared.cone_cosine = given->angle < 180 ? (float)rd_cos_degrees(given->angle) : -2;
            prepared.beam =
                falloff_of(frame, given->exponent, (double)scene->light_count * strength_of(given));
            prepare_flaps(frame, &given->flaps, &prepared);
        }
        all->brightest += strength_of(given);
        all->shadows |= given->shadows;
        all->lights[all->light_count++] = prepared;
    }
}

static void lay_out_record(const frame *frame, style *style) {
    static const int sizes[ATTRIBUTE_COUNT] = {9, 9, 9, 3, 8, 12};
    bool lit_beforehand = style->shading == RD_GOURAUD || style->shading == RD_FLAT;
    const bool needed[ATTRIBUTE_COUNT] = {
        [ATTRIBUTE_NORMAL] =
            style->shading == RD_PHONG || style->material->environment || frame->pixels[RD_NORMAL],
        [ATTRIBUTE_COLOR] = lit_beforehand || style->vertex_colors,
        [ATTRIBUTE_SHINE] = lit_beforehand && style->texture,
        [ATTRIBUTE_ALPHA] = style->has_holes && style->vertex_colors,
        [ATTRIBUTE_UV] = style->texture || style->emissive_texture,
        [ATTRIBUTE_RELIEF] =
            style->shading == RD_PHONG && frame->lighting.shadows && frame->pixels[RD_COLOR],
    };
    for (int i = 0; i < ATTRIBUTE_COUNT; i++) {
        style->starts[i] = needed[i] ? style->record_length : -1;
        style->record_length += needed[i] ? sizes[i] : 0;
    }
}

/* Points and lines have no face to be lit by. */
static rd_shading shading_of(const rd_material *material, const rd_mesh_info *mesh) {
    if (mesh->primitive == RD_TRIANGLES) {
        return material->shading;
    }
    return !mesh->has_normals             ? RD_UNLIT
           : material->shading == RD_FLAT ? RD_GOURAUD
                                          : material->shading;
}

style style_prepare(const frame *frame, const rd_object *object) {
    const rd_material *material = object->material;
    const rd_mesh *mesh = object->mesh;
    style prepared = {
        .material = material,
        .shading = shading_of(material, &mesh->info),

        .texture = mesh->info.has_uvs ? material->texture : NULL,
        .emissive_texture = mesh->info.has_uvs ? material->emissive_texture : NULL,
        .vertex_colors = mesh->info.has_colors,
        .hole_alpha = material->alpha == RD_ALPHA_MASK ? material->alpha_cutoff : 0.5F / 255,
    };
    rd_gamma gamma = frame->view->scene->gamma;
    color_decode(material->diffuse, gamma, prepared.diffuse);
    color_decode(material->ambient, gamma, prepared.ambient);
    color_decode(material->specular, gamma, prepared.specular);
    color_decode(material->emissive, gamma, prepared.emissive);
    for (int channel = 0; channel < 3; channel++) {
        prepared.ambient[channel] *= frame->lighting.ambient[channel];
    }
    double gloss =
        greater(prepared.specular[0], greater(prepared.specular[1], prepared.specular[2]));
    prepared.shines = gloss > 0;
    prepared.highlight = falloff_of(frame, material->shininess, gloss * frame->lighting.brightest);
    prepared.has_holes = material->alpha != RD_ALPHA_IGNORE &&
                         (mesh->has_alpha || (prepared.texture && !prepared.texture->opaque) ||
                          prepared.hole_alpha > 1);
    prepared.see_through = prepared.has_holes || material->opacity < 1;
    lay_out_record(frame, &prepared);
    return prepared;
}

bool style_is_shared(const rd_object *a, const rd_object *b) {
    const rd_mesh_info *first = &a->mesh->info, *second = &b->mesh->info;
    return a->material == b->material && a->mesh->has_alpha == b->mesh->has_alpha &&
           first->primitive == second->primitive && first->has_normals == second->has_normals &&
           first->has_colors == second->has_colors && first->has_uvs == second->has_uvs;
}
