#include "protocol/import/unpack.h"

#include "protocol/import/import.h"
#include "protocol/import/numbers.h"
#include "protocol/import/sniff.h"

enum { CREASE_ANGLE = 30, MAX_SHININESS = 10000, MAX_POINT_SIZE = 16, LARGE_MESH_ITEMS = 60000 };

/* A result whose arrays have been found, and can be trusted once `sound` has held to the end. */
typedef struct parcel {
    bytes rest;
    bool sound;
    const wire_result *header;
    const wire_texture *textures;
    const wire_material *materials;
    const wire_mesh *meshes;
    const wire_part *parts;
} parcel;

/* NULL for an empty array, and for one that is not all there. No product here passes 2^40. */
static const void *take(parcel *parcel, uint64_t count, size_t size) {
    size_t padded = wire_padded(count * size);
    parcel->sound &= padded <= parcel->rest.size;
    if (!parcel->sound || count == 0) {
        return NULL;
    }
    const uint8_t *data = parcel->rest.data;
    parcel->rest = bytes_after(parcel->rest, padded);
    return data;
}

static const float *take_floats(parcel *parcel, uint64_t count) {
    const float *values = take(parcel, count, sizeof *values);
    parcel->sound &= !values || floats_usable(values, count);
    return values;
}

static bool all_in_unit_range(const float *values, size_t count) {
    unsigned faults = 0;
    for (size_t i = 0; i < count; i++) {
        faults |= !(values[i] >= 0 && values[i] <= 1);
    }
    return faults == 0;
}

static rd_texture_desc take_texture(parcel *parcel, wire_texture texture) {
    parcel->sound &= texture.width - 1 < RD_MAX_SIDE && texture.height - 1 < RD_MAX_SIDE;
    return (rd_texture_desc){texture.width, texture.height,
                             take(parcel, (uint64_t)texture.width * texture.height, 4)};
}

static bool has_whole_primitives(const rd_mesh_desc *mesh) {
    if (!mesh->polygon_sizes) {
        size_t corners = mesh->indices ? mesh->index_count : mesh->vertex_count;
        return corners % primitive_corners(mesh->primitive) == 0;
    }
    uint64_t corners = 0;
    for (size_t i = 0; i < mesh->polygon_count; i++) {
        if (mesh->polygon_sizes[i] < 3) {
            return false;
        }
        corners += mesh->polygon_sizes[i];
    }
    return mesh->primitive == RD_TRIANGLES && corners == mesh->index_count;
}

static rd_mesh_desc take_mesh(parcel *parcel, wire_mesh wire) {
    uint64_t count = wire.vertex_count;
    parcel->sound &= wire.primitive <= RD_POINTS && count > 0;
    rd_mesh_desc mesh = {
        .primitive = parcel->sound ? (rd_primitive)wire.primitive : RD_TRIANGLES,
        .vertex_count = count,
        .index_count = wire.index_count,
        .polygon_count = wire.polygon_count,
        .color_alpha = wire.flags & MESH_COLOR_ALPHA,
        .linear_colors = wire.flags & MESH_LINEAR_COLORS,
        .weld = wire.primitive == RD_TRIANGLES && !(wire.flags & MESH_NORMALS),
        .crease_angle = CREASE_ANGLE,
    };
    uint64_t color_count = wire.flags & MESH_COLORS ? count * (mesh.color_alpha ? 4 : 3) : 0;
    if (wire.flags & MESH_DOUBLES) {
        mesh.positions = take(parcel, count * 3, sizeof(double));
    } else {
        mesh.float_positions = take_floats(parcel, count * 3);
    }
    mesh.normals = take_floats(parcel, wire.flags & MESH_NORMALS ? count * 3 : 0);
    mesh.uvs = take_floats(parcel, wire.flags & MESH_UVS ? count * 2 : 0);
    mesh.colors = take(parcel, color_count, sizeof(float));
    mesh.indices = take(parcel, mesh.index_count, sizeof(uint32_t));
    mesh.polygon_sizes = take(parcel, mesh.polygon_count, sizeof(uint32_t));
    parcel->sound = parcel->sound &&
                    (!mesh.positions || doubles_usable(mesh.positions, count * 3)) &&
                    (!mesh.colors || all_in_unit_range(mesh.colors, color_count)) &&
                    (!mesh.indices || largest_index(mesh.indices, mesh.index_count) < count) &&
                    has_whole_primitives(&mesh);
    return mesh;
}

static bool material_is_sound(const wire_material *material, const wire_result *header) {
    return all_in_unit_range(material->diffuse, 3) && all_in_unit_range(material->specular, 3) &&
           all_in_unit_range(material->emissive, 3) && all_in_unit_range(&material->opacity, 1) &&
           material->alpha_cutoff >= 0 && material->alpha_cutoff <= 2 && material->shininess >= 1 &&
           material->shininess <= MAX_SHININESS && material->texture <= header->texture_count &&
           material->emissive_texture <= header->texture_count &&
           material->alpha <= RD_ALPHA_BLEND && material->wrap_u <= RD_MIRROR &&
           material->wrap_v <= RD_MIRROR && material->point_size <= MAX_POINT_SIZE;
}

static bool part_is_sound(const wire_part *part, const wire_result *header) {
    return part->mesh - 1 < header->mesh_count && part->material <= header->material_count &&
           transform_usable(&part->transform);
}

/* Finds and checks all that comes before the arrays. */
static parcel open_parcel(bytes result, bool wants_image) {
    parcel parcel = {.rest = result, .sound = true};
    const wire_result *header = parcel.header = take(&parcel, 1, sizeof *header);
    if (!header) {
        return parcel;
    }
    parcel.textures = take(&parcel, header->texture_count, sizeof(wire_texture));
    parcel.materials = take(&parcel, header->material_count, sizeof(wire_material));
    parcel.meshes = take(&parcel, header->mesh_count, sizeof(wire_mesh));
    parcel.parts = take(&parcel, header->part_count, sizeof(wire_part));
    parcel.sound &= wants_image ? header->texture_count == 1
                                : header->part_count > 0 && header->format < FILE_ZIP;
    parcel.sound &= transform_usable(&header->camera);
    for (size_t i = 0; parcel.sound && i < header->material_count; i++) {
        parcel.sound = material_is_sound(&parcel.materials[i], header);
    }
    for (size_t i = 0; parcel.sound && i < header->part_count; i++) {
        parcel.sound = part_is_sound(&parcel.parts[i], header);
    }
    return parcel;
}

/* ---- Building. The tables start with an empty entry, which the reference 0 finds. ---- */

typedef struct workshop {
    rd_job *job, *owner; /* the request's, which may be cancelled; the result's */
    parcel parcel;
    rd_mesh_desc *descs; /* for each mesh, from 0 */
    const rd_texture **textures;
    const rd_mesh **meshes;
    rd_material *materials;
} workshop;

/* A large mesh keeps every core busy by itself. Small ones are made side by side. */
static bool is_large(const rd_mesh_desc *mesh) {
    return mesh->vertex_count + mesh->index_count > LARGE_MESH_ITEMS;
}

static void build_small_mesh(void *context, size_t index, unsigned worker) {
    (void)worker;
    const workshop *shop = context;
    if (!is_large(&shop->descs[index])) {
        shop->meshes[index + 1] = rd_mesh_create(shop->owner, &shop->descs[index]);
    }
}

static bool build_textures(workshop *shop) {
    parcel *parcel = &shop->parcel;
    for (size_t i = 0; i < parcel->header->texture_count; i++) {
        rd_texture_desc texture = take_texture(parcel, parcel->textures[i]);
        if (!parcel->sound || !rd_job_continue(shop->job)) {
            return false;
        }
        shop->textures[i + 1] = rd_texture_create(shop->owner, &texture);
        if (!shop->textures[i + 1]) {
            return false;
        }
    }
    return true;
}

static bool build_meshes(workshop *shop) {
    size_t count = shop->parcel.header->mesh_count;
    for (size_t i = 0; i < count; i++) {
        shop->descs[i] = take_mesh(&shop->parcel, shop->parcel.meshes[i]);
        if (!shop->parcel.sound || !rd_job_continue(shop->job)) {
            return false;
        }
    }
    bool ok = rd_parallel_for(shop->job, count, build_small_mesh, shop);
    for (size_t i = 0; ok && i < count; i++) {
        if (is_large(&shop->descs[i]) && rd_job_continue(shop->job)) {
            shop->meshes[i + 1] = rd_mesh_create(shop->owner, &shop->descs[i]);
        }
        ok = shop->meshes[i + 1] != NULL;
    }
    return ok;
}

static rd_color build_color(const float rgb[3], bool linear) {
    return (rd_color){rgb[0], rgb[1], rgb[2], linear};
}

static rd_material build_material(const workshop *shop, const wire_material *wire) {
    rd_material material = rd_material_default();
    material.diffuse = material.ambient = build_color(wire->diffuse, wire->linear);
    material.specular = build_color(wire->specular, true);
    material.emissive = build_color(wire->emissive, wire->linear);
    material.shininess = wire->shininess;
    material.opacity = wire->opacity;
    material.point_size = wire->point_size ? (float)wire->point_size : material.point_size;
    material.shading = wire->unlit ? RD_UNLIT : RD_PHONG;
    material.cull = wire->cull_back ? RD_CULL_BACK : RD_CULL_NONE;
    material.texture = shop->textures[wire->texture];
    material.emissive_texture = shop->textures[wire->emissive_texture];
    material.wrap_u = (rd_wrap)wire->wrap_u;
    material.wrap_v = (rd_wrap)wire->wrap_v;
    material.alpha = (rd_alpha)wire->alpha;
    /* Of the formats only glTF, which is the linear one, has alpha in its vertex colours. */
    if (!wire->linear && material.texture && rd_texture_is_opaque(material.texture)) {
        material.alpha = RD_ALPHA_IGNORE;
    }
    material.alpha_cutoff = wire->alpha_cutoff;
    return material;
}

/* NULL if memory runs out. */
static const char *build_warnings(rd_job *owner, const warnings *untrusted) {
    warnings *clean = rd_alloc_zeroed(owner, 1, sizeof *clean);
    for (size_t i = 0; clean && i < WARNINGS_BYTES - 1 && untrusted->text[i]; i++) {
        char letter = untrusted->text[i];
        clean->text[i] = (char)(letter >= ' ' && letter <= '~' ? letter : '?');
    }
    return clean ? clean->text : NULL;
}

static const model *build_model(const workshop *shop) {
    const parcel *parcel = &shop->parcel;
    const wire_result *header = parcel->header;
    model *model = rd_alloc(shop->owner, sizeof *model);
    model_part *parts = rd_alloc_array(shop->owner, header->part_count, sizeof *parts);
    bool warned = header->warnings.text[0] != '\0';
    const char *warnings = warned ? build_warnings(shop->owner, &header->warnings) : NULL;
    if (!model || !parts || (warned && !warnings)) {
        return NULL;
    }
    for (size_t i = 0; i < header->material_count; i++) {
        shop->materials[i + 1] = build_material(shop, &parcel->materials[i]);
    }
    for (size_t i = 0; i < header->part_count; i++) {
        const wire_part *part = &parcel->parts[i];
        parts[i] =
            (model_part){shop->meshes[part->mesh],
                         part->material ? &shop->materials[part->material] : NULL, part->transform};
    }
    *model = (struct model){.format = model_format_names[header->format],
                            .parts = parts,
                            .part_count = header->part_count,
                            .z_up = header->format == FILE_STL || header->format == FILE_3MF,
                            .has_camera = header->has_camera != 0,
                            .camera = header->camera,
                            .warnings = warnings};
    return model;
}

static bool build(workshop *shop, bool wants_image, asset *asset) {
    const wire_result *header = shop->parcel.header;
    shop->textures = rd_alloc_zeroed(shop->job, header->texture_count + 1UL, sizeof(void *));
    shop->meshes = rd_alloc_zeroed(shop->job, header->mesh_count + 1UL, sizeof(void *));
    shop->materials =
        rd_alloc_array(shop->owner, header->material_count + 1UL, sizeof(rd_material));
    shop->descs = rd_alloc_array(shop->job, header->mesh_count + 1UL, sizeof(rd_mesh_desc));
    if (!shop->textures || !shop->meshes || !shop->materials || !shop->descs ||
        !build_textures(shop) || !build_meshes(shop)) {
        return false;
    }
    if (wants_image) {
        wire_texture size = shop->parcel.textures[0];
        *asset = (struct asset){NULL, shop->textures[1], size.width, size.height};
        return true;
    }
    *asset = (struct asset){.model = build_model(shop)};
    return asset->model != NULL;
}

bool unpack(exchange *exchange, rd_job *owner, bytes result, bool wants_image, asset *asset) {
    workshop shop = {exchange->job, owner, .parcel = open_parcel(result, wants_image)};
    if (shop.parcel.sound && build(&shop, wants_image, asset)) {
        return true;
    }
    if (shop.parcel.sound) {
        return problem_from_job(&exchange->problem,
                                rd_job_status(owner) != RD_OK ? owner : exchange->job);
    }
    return problem_set(&exchange->problem,
                       wants_image ? PROBLEM_INVALID_IMAGE : PROBLEM_INVALID_MODEL,
                       "the file is damaged in a way that misled its reader; export it again");
}
