#include "protocol/scene/lights.h"

#include "protocol/matrix.h"

#include <strings.h>

static bool read_flap(const json_document *document, const cJSON *range, double *min, double *max) {
    if (!range) {
        return true;
    }
    *min = range->child->valuedouble;
    *max = range->child->next->valuedouble;
    return *min <= *max || json_fail(document, range, PROBLEM_INVALID_FIELD,
                                     "must be [min, max], with the lesser number first");
}

static bool read_light(scene_reader *reader, const cJSON *node, rd_light *light) {
    const json_document *document = &reader->document;
    *light = rd_light_default((rd_light_type)keyword_in(node, "type"));
    light->intensity = number_in(node, "intensity", light->intensity);
    light->position = vector_in(node, "position", light->position);
    light->direction = vector_in(node, "direction", light->direction);
    light->angle = number_in(node, "angle", light->angle);
    light->exponent = number_in(node, "exponent", light->exponent);
    light->u = vector_in(node, "u", light->u);
    light->v = vector_in(node, "v", (rd_vec3){0, 0, 0});
    light->samples = (unsigned)number_in(node, "samples", light->samples);
    light->shadows = flag_in(node, "shadows", light->type == RD_AREA) && light->type != RD_AMBIENT;
    numbers_of(member_of(node, "attenuation"), light->attenuation);

    const cJSON *direction = member_of(node, "direction"), *flaps = member_of(node, "flaps");
    if (direction && point_equals(light->direction, (rd_vec3){0, 0, 0})) {
        return json_fail(document, direction, PROBLEM_INVALID_FIELD,
                         "must not be zero: it is the way that the light travels");
    }
    if (light->attenuation[0] + light->attenuation[1] + light->attenuation[2] <
        1 / LARGEST_NUMBER) {
        return json_fail(document, member_of(node, "attenuation"), PROBLEM_INVALID_FIELD,
                         "divides the light by zero; [1, 0, 0] is no attenuation");
    }
    rd_box *lit = &light->flaps;
    return reader_color(reader, member_of(node, "color"), &light->color) &&
           read_flap(document, member_of(flaps, "x"), &lit->min.x, &lit->max.x) &&
           read_flap(document, member_of(flaps, "y"), &lit->min.y, &lit->max.y) &&
           read_flap(document, member_of(flaps, "z"), &lit->min.z, &lit->max.z);
}

static bool read_lights(scene_reader *reader, const cJSON *list, rd_scene *scene) {
    if (!list) {
        scene->lights = rd_default_lights(&scene->light_count);
        return true;
    }
    rd_light *lights =
        json_alloc(&reader->document, (size_t)cJSON_GetArraySize(list), sizeof *lights);
    scene->lights = lights;
    for (const cJSON *node = list->child; lights && node; node = node->next) {
        if (!read_light(reader, node, &lights[scene->light_count++])) {
            return false;
        }
    }
    return lights != NULL;
}

bool lights_read(scene_reader *reader, rd_scene *scene) {
    const cJSON *root = reader->document.root, *background = member_of(root, "background");
    scene->gamma = (rd_gamma)keyword_in(root, "gamma");
    scene->transparent = !background || (cJSON_IsString(background) &&
                                         strcasecmp(background->valuestring, "transparent") == 0);
    return (scene->transparent || reader_color(reader, background, &scene->background)) &&
           read_lights(reader, member_of(root, "lights"), scene);
}
