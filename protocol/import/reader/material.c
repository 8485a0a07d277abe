#include "protocol/import/reader/material.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/result.h"

#include <math.h>

wire_material material_plain(void) {
    return (wire_material){.diffuse = {1, 1, 1},
                           .specular = {0.08F, 0.08F, 0.08F},
                           .shininess = 32,
                           .opacity = 1,
                           .alpha_cutoff = 0.5F};
}

uint32_t material_add_color(reader *reader, const float rgb[3]) {
    wire_material material = material_plain();
    memcpy(material.diffuse, rgb, sizeof material.diffuse);
    return result_add_material(reader, &material);
}

void material_set_color(float color[3], const double rgb[3]) {
    for (int i = 0; i < 3; i++) {
        color[i] = clamp_unit(rgb[i]);
    }
}

void material_set_diffuse(wire_material *material, const double *rgb, bool has_map) {
    /* Writers that let a texture replace the colour often leave that black. */
    if (rgb && !(has_map && rgb[0] + rgb[1] + rgb[2] == 0)) {
        material_set_color(material->diffuse, rgb);
    } else if (!material->texture) {
        material_set_color(material->diffuse, (double[]){0.8, 0.8, 0.8});
    }
}

void material_set_emissive_texture(wire_material *material, uint32_t texture) {
    float *emissive = material->emissive;
    material->emissive_texture = texture;
    if (!texture || emissive[0] + emissive[1] + emissive[2] == 0) {
        emissive[0] = emissive[1] = emissive[2] = texture ? 1 : 0;
    }
}

/* The intensity of one channel of a texture, over an even grid of its pixels. */
static double mean_intensity(rd_texture_desc texture, size_t channel) {
    enum { GRID = 16 };
    unsigned sum = 0;
    for (size_t row = 0; row < GRID; row++) {
        for (size_t column = 0; column < GRID; column++) {
            size_t x = (2 * column + 1) * texture.width / (2 * (size_t)GRID);
            size_t y = (2 * row + 1) * texture.height / (2 * (size_t)GRID);
            sum += texture.rgba[4 * (y * texture.width + x) + channel];
        }
    }
    return rd_srgb_decode(sum / (255.0 * GRID * GRID));
}

/* A metal keeps its diffuse colour, which stands in for the surroundings that it would mirror. */
void material_set_metal(const reader *reader, wire_material *material, double metallic,
                        double roughness) {
    const double dielectric = 0.04;
    double reflectance[3];
    for (size_t i = 0; i < 3; i++) {
        double base =
            material->linear ? material->diffuse[i] : rd_srgb_decode(material->diffuse[i]);
        if (material->texture) {
            base *= mean_intensity(result_texture(reader, material->texture), i);
        }
        reflectance[i] = dielectric + (base - dielectric) * clamp_unit(metallic);
    }
    material_set_gloss(material, reflectance, roughness);
}

/* A few lights stand in for a whole environment, so a highlight is never let shrink to a point. */
static float usable_shininess(double exponent) {
    return (float)(exponent > 1 ? fmin(exponent, 200) : 1);
}

void material_set_gloss(wire_material *material, const double reflectance[3], double roughness) {
    /* A microfacet lobe of slope alpha = roughness^2 has the Blinn-Phong exponent 2 / alpha^2 - 2,
     * and peaks at reflectance / (4 alpha^2). Phong's angle is twice Blinn's, so its exponent is a
     * quarter as large. The peak is capped, since diffuse light is not taken away to pay for it. */
    double alpha = fmax(clamp_unit(roughness) * (double)clamp_unit(roughness), 0.01);
    double gain = 1 / (4 * alpha * alpha);
    double strongest = fmax(fmax(reflectance[0], reflectance[1]), fmax(reflectance[2], 0.01));
    gain = fmin(gain, fmin(10, 0.8 / strongest));
    material->shininess = usable_shininess(fmax((2 / (alpha * alpha) - 2) / 4, 2));
    for (int i = 0; i < 3; i++) {
        material->specular[i] = clamp_unit(reflectance[i] * gain);
    }
}

void material_set_phong(wire_material *material, const double specular[3], double exponent) {
    /* Exporters often pair a white specular colour with an exponent near 0, which would wash the
     * whole surface out. A wide highlight is dimmed, as conserving energy would do. */
    double gain = 0.5 * clamp_unit(exponent / 100);
    material->shininess = usable_shininess(fmax(exponent / 4, 8));
    for (int i = 0; i < 3; i++) {
        material->specular[i] = clamp_unit(clamp_unit(specular[i]) * gain);
    }
}
