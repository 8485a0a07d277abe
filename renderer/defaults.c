/* What materials and lights are until a caller says otherwise. */
#include "renderer/rasterd.h"

#include <math.h>

rd_material rd_material_default(void) {
    rd_color grey = {.r = 0.8F, .g = 0.8F, .b = 0.8F};
    return (rd_material){
        .diffuse = grey,
        .ambient = grey,
        .shininess = 32,
        .opacity = 1,
        .alpha_cutoff = 0.5F,
        .reflectivity = 1,
        .point_size = 2,
        .line_width = 1,
    };
}

rd_light rd_light_default(rd_light_type type) {
    return (rd_light){
        .type = type,
        .color = {.r = 1, .g = 1, .b = 1},
        .intensity = 1,
        .direction = {0, -1, 0},
        .attenuation = {1, 0, 0},
        .angle = 45,
        .flaps = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}},
        .samples = 16,
        .shadows = type == RD_AREA,
    };
}

/* A photographer's three lights: a warm key from the upper left, a cool fill from the right, and a
 * rim from behind. Together they stay just under 1, so that white does not burn out. */
const rd_light *rd_default_lights(size_t *count) {
    static const rd_light rig[] = {
        {.type = RD_AMBIENT, .color = {.r = 1, .g = 1, .b = 1}, .intensity = 0.08},
        {.type = RD_DIRECTIONAL,
         .color = {.r = 1, .g = 0.985F, .b = 0.96F},
         .intensity = 0.9,
         .direction = {0.44, 0.68, 0.58},
         .follows_camera = true},
        {.type = RD_DIRECTIONAL,
         .color = {.r = 0.92F, .g = 0.96F, .b = 1},
         .intensity = 0.21,
         .direction = {-0.72, -0.2, 0.66},
         .follows_camera = true},
        {.type = RD_DIRECTIONAL,
         .color = {.r = 1, .g = 1, .b = 1},
         .intensity = 0.4,
         .direction = {-0.62, 0.3, -0.72},
         .follows_camera = true},
    };
    *count = sizeof rig / sizeof *rig;
    return rig;
}
