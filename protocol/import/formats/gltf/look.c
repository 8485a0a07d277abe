#include "protocol/import/formats/gltf/look.h"

#include "protocol/import/formats/images/image.h"
#include "protocol/import/numbers.h"
#include "protocol/import/reader/material.h"
#include "protocol/import/reader/result.h"

#include <math.h>
#include <stdio.h>

static uint32_t load_image(const gltf *gltf, const gltf_item *image) {
    reader *reader = gltf->reader;
    char name[32];
    snprintf(name, sizeof name, "images[%zu]", image->index);
    const char *uri = cJSON_GetStringValue(gltf_member(image->json, "uri"));
    bytes content;
    if (!uri) {
        content = gltf_view(gltf, gltf_require(gltf, GLTF_BUFFER_VIEWS, image->json, "bufferView"));
    } else if (!gltf_data_uri(gltf, uri, &content)) {
        return texture_from_file(reader, gltf->source, uri);
    }
    return texture_from_bytes(reader, content, name);
}

static uint8_t read_wrap(const gltf_item *sampler, const char *key) {
    enum { GL_CLAMP_TO_EDGE = 33071, GL_MIRRORED_REPEAT = 33648 };
    double mode = sampler ? gltf_number(sampler->json, key, 0) : 0;
    return mode == GL_CLAMP_TO_EDGE ? RD_CLAMP : mode == GL_MIRRORED_REPEAT ? RD_MIRROR : RD_REPEAT;
}

static uv_mapping read_mapping(const gltf *gltf, const cJSON *use) {
    const cJSON *moved = gltf_extension(use, "KHR_texture_transform");
    double offset[2] = {0, 0};
    double scale[2] = {1, 1};
    gltf_numbers(gltf, moved, "offset", offset, 2);
    gltf_numbers(gltf, moved, "scale", scale, 2);
    double radians = gltf_number(moved, "rotation", 0);
    double degrees = fabs(radians) < 1e6 ? radians * (180 / M_PI) : 0;
    double sine = rd_sin_degrees(degrees);
    double cosine = rd_cos_degrees(degrees);
    return (uv_mapping){
        .set = gltf_size(gltf, gltf_member(moved, "texCoord") ? moved : use, "texCoord"),
        .transformed = moved != NULL,
        .transform = {{cosine * scale[0], sine * scale[1], offset[0]},
                      {-sine * scale[0], cosine * scale[1], offset[1]}},
    };
}

/* Returns the texture's reference, or 0. With `lead`, it sets the material's wraps and mapping. */
static uint32_t read_texture(const gltf *gltf, const cJSON *use, wire_material *material,
                             uv_mapping *lead) {
    const gltf_item *texture = gltf_find(gltf, GLTF_TEXTURES, gltf_member(use, "index"));
    if (!texture) {
        return 0;
    }
    const cJSON *source = gltf_member(gltf_extension(texture->json, "EXT_texture_webp"), "source");
    gltf_item *image =
        gltf_find(gltf, GLTF_IMAGES, source ? source : gltf_member(texture->json, "source"));
    if (!image) {
        warnings_add(&gltf->reader->result.warnings,
                     "skipped textures[%zu]: it has no PNG, JPEG or WebP", texture->index);
        return 0;
    }
    if (!image->made) {
        image->made = reader_alloc(gltf->reader, 1, sizeof(uint32_t));
        *(uint32_t *)image->made = load_image(gltf, image);
    }
    if (lead) {
        const gltf_item *sampler =
            gltf_find(gltf, GLTF_SAMPLERS, gltf_member(texture->json, "sampler"));
        material->wrap_u = read_wrap(sampler, "wrapS");
        material->wrap_v = read_wrap(sampler, "wrapT");
        *lead = read_mapping(gltf, use);
    }
    return *(uint32_t *)image->made;
}

/* Maps of roughness and metalness are not read. Their factors are then mostly left at 1, and a
 * typical map's mean takes its place. */
#define TYPICAL_ROUGHNESS 0.6
#define TYPICAL_METALNESS 0.2

/* Returns the alpha of the colour. */
static double read_surface(const gltf *gltf, const cJSON *json, wire_material *material,
                           uv_mapping *mapping) {
    const cJSON *glossy = gltf_extension(json, "KHR_materials_pbrSpecularGlossiness");
    const cJSON *model = glossy ? glossy : gltf_member(json, "pbrMetallicRoughness");
    double color[4] = {1, 1, 1, 1};
    gltf_numbers(gltf, model, glossy ? "diffuseFactor" : "baseColorFactor", color, 4);
    material_set_color(material->diffuse, color);
    material->texture =
        read_texture(gltf, gltf_member(model, glossy ? "diffuseTexture" : "baseColorTexture"),
                     material, mapping);
    if (!glossy) {
        bool mapped = gltf_member(model, "metallicRoughnessTexture") != NULL;
        material_set_metal(
            gltf->reader, material,
            gltf_number(model, "metallicFactor", 1) * (mapped ? TYPICAL_METALNESS : 1),
            gltf_number(model, "roughnessFactor", 1) * (mapped ? TYPICAL_ROUGHNESS : 1));
        return clamp_unit(color[3]);
    }
    bool mapped = gltf_member(model, "specularGlossinessTexture") != NULL;
    double specular[3] = {1, 1, 1};
    gltf_numbers(gltf, model, "specularFactor", specular, 3);
    /* In this model a metal has no diffuse colour, and would be black with nothing to mirror. */
    bool metal = !material->texture && color[0] + color[1] + color[2] < 0.1 &&
                 specular[0] + specular[1] + specular[2] > 1 && !mapped;
    if (metal) {
        material_set_color(material->diffuse, specular);
    }
    for (size_t i = 0; i < 3; i++) {
        specular[i] = clamp_unit(specular[i]) * (mapped ? TYPICAL_METALNESS / 2 : 1);
    }
    double glossiness = gltf_number(model, "glossinessFactor", 1);
    material_set_gloss(material, specular, 1 - glossiness * (mapped ? 1 - TYPICAL_ROUGHNESS : 1));
    return clamp_unit(color[3]);
}

static void read_emission(const gltf *gltf, const gltf_item *item, wire_material *material,
                          uv_mapping *mapping) {
    double color[3] = {0, 0, 0};
    gltf_numbers(gltf, item->json, "emissiveFactor", color, 3);
    double strength = gltf_number(gltf_extension(item->json, "KHR_materials_emissive_strength"),
                                  "emissiveStrength", 1);
    const cJSON *use = gltf_member(item->json, "emissiveTexture");
    if (color[0] + color[1] + color[2] == 0) {
        return;
    }
    /* A mesh has one set of UVs, and the base colour has the first claim on it. */
    if (use && material->texture && read_mapping(gltf, use).set != mapping->set) {
        warnings_add(&gltf->reader->result.warnings,
                     "skipped the emissive texture of materials[%zu]: it has a UV set of its own",
                     item->index);
        return;
    }
    material->emissive_texture =
        read_texture(gltf, use, material, material->texture ? NULL : mapping);
    for (size_t i = 0; i < 3 && (!use || material->emissive_texture); i++) {
        material->emissive[i] = clamp_unit(color[i] * strength);
    }
}

static void read_coverage(const cJSON *json, double alpha, wire_material *material) {
    if (gltf_text_is(json, "alphaMode", "BLEND")) {
        material->alpha = RD_ALPHA_BLEND;
        material->opacity = (float)alpha;
    } else if (gltf_text_is(json, "alphaMode", "MASK")) {
        /* The renderer tests the texture's alpha alone, so the factor moves into the cutoff. */
        double cutoff = gltf_number(json, "alphaCutoff", 0.5);
        material->alpha = RD_ALPHA_MASK;
        material->alpha_cutoff = cutoff > alpha ? 2 : cutoff > 0 ? clamp_unit(cutoff / alpha) : 0;
        material->opacity = cutoff > alpha ? 0 : 1;
    }
    /* Clear glass would vanish, with no refraction and nothing to mirror. */
    const cJSON *glass = gltf_extension(json, "KHR_materials_transmission");
    if (!gltf_member(glass, "transmissionTexture")) {
        material->opacity *= 1 - 0.7F * clamp_unit(gltf_number(glass, "transmissionFactor", 0));
    }
}

gltf_look gltf_read_look(const gltf *gltf, gltf_item *material) {
    if (!material) {
        return (gltf_look){0};
    }
    if (!material->made) {
        gltf_look *look = material->made = reader_alloc_zeroed(gltf->reader, 1, sizeof *look);
        wire_material phong = material_plain();
        phong.linear = true;
        phong.unlit = gltf_extension(material->json, "KHR_materials_unlit") != NULL;
        phong.cull_back = !cJSON_IsTrue(gltf_member(material->json, "doubleSided"));
        double alpha = read_surface(gltf, material->json, &phong, &look->mapping);
        read_coverage(material->json, alpha, &phong);
        if (!phong.unlit) {
            read_emission(gltf, material, &phong, &look->mapping);
        }
        look->material = result_add_material(gltf->reader, &phong);
    }
    return *(gltf_look *)material->made;
}
