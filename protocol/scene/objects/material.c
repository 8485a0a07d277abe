#include "protocol/scene/objects/material.h"

#include "protocol/scene/objects/image.h"

#include <string.h>

typedef enum slot {
    DIFFUSE,
    AMBIENT,
    SPECULAR,
    EMISSIVE,
    SHININESS,
    OPACITY,
    REFLECTIVITY,
    POINT_SIZE,
    LINE_WIDTH,
    SHADING,
    CULL,
    FRONT_FACE,
    TEXTURE,
    SPHERE_MAP,
    PANORAMA,
    SLOT_COUNT
} slot;

typedef enum storage { AS_COLOR, AS_FLOAT, AS_ENUM, AS_BOOL, AS_TEXTURE } storage;

/* Where each field lives in a material. */
static const struct {
    const char *name;
    storage storage;
    size_t offset;
} slots[SLOT_COUNT] = {
    [DIFFUSE] = {"diffuse", AS_COLOR, offsetof(rd_material, diffuse)},
    [AMBIENT] = {"ambient", AS_COLOR, offsetof(rd_material, ambient)},
    [SPECULAR] = {"specular", AS_COLOR, offsetof(rd_material, specular)},
    [EMISSIVE] = {"emissive", AS_COLOR, offsetof(rd_material, emissive)},
    [SHININESS] = {"shininess", AS_FLOAT, offsetof(rd_material, shininess)},
    [OPACITY] = {"opacity", AS_FLOAT, offsetof(rd_material, opacity)},
    [REFLECTIVITY] = {"reflectivity", AS_FLOAT, offsetof(rd_material, reflectivity)},
    [POINT_SIZE] = {"point_size", AS_FLOAT, offsetof(rd_material, point_size)},
    [LINE_WIDTH] = {"line_width", AS_FLOAT, offsetof(rd_material, line_width)},
    [SHADING] = {"shading", AS_ENUM, offsetof(rd_material, shading)},
    [CULL] = {"cull", AS_ENUM, offsetof(rd_material, cull)},
    [FRONT_FACE] = {"front_face", AS_BOOL, offsetof(rd_material, clockwise)},
    [TEXTURE] = {"texture", AS_TEXTURE, offsetof(rd_material, texture)},
    [SPHERE_MAP] = {"sphere_map", AS_TEXTURE, offsetof(rd_material, environment)},
    [PANORAMA] = {"panorama", AS_TEXTURE, offsetof(rd_material, environment)},
};

static const size_t storage_bytes[] = {sizeof(rd_color), sizeof(float), sizeof(rd_shading),
                                       sizeof(bool), sizeof(const rd_texture *)};

static bool has(const style *style, slot slot) {
    return style->given >> slot & 1;
}

static bool read_slot(scene_reader *reader, const cJSON *node, storage storage, void *place) {
    switch (storage) {
    case AS_COLOR:
        return reader_color(reader, node, place);
    case AS_FLOAT:
        *(float *)place = (float)node->valuedouble;
        return true;
    case AS_ENUM:
        memcpy(place, &node->valueint, sizeof node->valueint);
        return true;
    case AS_BOOL:
        *(bool *)place = node->valueint;
        return true;
    default:
        *(const rd_texture **)place = image_read(reader, node);
        return *(const rd_texture **)place != NULL;
    }
}

static bool read_style(scene_reader *reader, const cJSON *material, style *style) {
    for (slot slot = 0; slot < SLOT_COUNT; slot++) {
        const cJSON *node = member_of(material, slots[slot].name);
        if (node && !read_slot(reader, node, slots[slot].storage,
                               (char *)&style->values + slots[slot].offset)) {
            return false;
        }
        style->given |= (uint32_t)(node != NULL) << slot;
    }
    style->values.mapping = has(style, PANORAMA) ? RD_PANORAMA : RD_SPHERE_MAP;
    if (has(style, OPACITY) && style->values.opacity < 1 &&
        keyword_in(reader->document.root, "depth_test") > RD_LESS_EQUAL) {
        return json_fail(&reader->document, member_of(material, "opacity"),
                         PROBLEM_CONFLICTING_FIELDS,
                         "is below 1, which needs the depth_test less or less_equal");
    }
    return true;
}

static void copy_given(rd_material *material, const style *style) {
    for (slot slot = 0; slot < SLOT_COUNT; slot++) {
        if (has(style, slot)) {
            size_t offset = slots[slot].offset;
            memcpy((char *)material + offset, (const char *)&style->values + offset,
                   storage_bytes[slots[slot].storage]);
        }
    }
    if (has(style, SPHERE_MAP) || has(style, PANORAMA)) {
        material->mapping = style->values.mapping;
    }
}

bool style_define_all(scene_reader *reader) {
    const cJSON *materials = member_of(reader->document.root, "materials");
    for (const cJSON *node = first_of(materials); node; node = node->next) {
        const void **place = reader_define(reader, SHELF_STYLE, node);
        style *style = place ? json_alloc(&reader->document, 1, sizeof *style) : NULL;
        if (!style || !read_style(reader, node, style)) {
            return false;
        }
        *place = style;
    }
    return true;
}

bool style_add(scene_reader *reader, style *style, const cJSON *node) {
    struct style inline_style = {0};
    const struct style *added = &inline_style;
    if (cJSON_IsString(node)) {
        added = reader_look_up(reader, SHELF_STYLE, node, "materials");
    } else if (node && !read_style(reader, node, &inline_style)) {
        return false;
    }
    if (added) {
        copy_given(&style->values, added);
        style->given |= added->given;
    }
    return added != NULL;
}

void style_add_sheen(style *style) {
    if (!has(style, SPECULAR)) {
        style->values.specular = (rd_color){0.08F, 0.08F, 0.08F, .linear = true};
        style->given |= 1U << SPECULAR;
    }
}

rd_material style_apply(const style *style, const rd_material *own, bool mesh_has_colors) {
    rd_material material = own ? *own : rd_material_default();
    if (!own && (mesh_has_colors || has(style, TEXTURE))) {
        material.diffuse = material.ambient = (rd_color){1, 1, 1, .linear = false};
    }
    if (has(style, DIFFUSE)) {
        material.ambient = style->values.diffuse;
    }
    if (has(style, TEXTURE)) {
        material.wrap_u = material.wrap_v = RD_REPEAT;
        if (material.alpha == RD_ALPHA_IGNORE && !rd_texture_is_opaque(style->values.texture)) {
            material.alpha = RD_ALPHA_BLEND;
        }
    }
    copy_given(&material, style);
    return material;
}
