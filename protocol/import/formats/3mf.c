/* 3MF, with its Production and Materials extensions. Assimp does not follow components into other
 * parts of the archive, which is how slicers save projects; it also drops colour groups, and reads
 * positions as floats. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/images/image.h"
#include "protocol/import/formats/xml.h"
#include "protocol/import/reader/builder.h"
#include "protocol/import/reader/material.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define ABSENT UINT32_MAX

/* An object's component, or an item of the build. */
typedef struct placement {
    file *part;
    uint32_t id;
    rd_transform transform;
} placement;

typedef enum resource_kind { OBJECT, COLORS, TEXTURE, TEXTURE_COORDINATES, LAYERS } resource_kind;

typedef struct resource {
    resource_kind kind;
    uint32_t id;
    uint32_t first, count; /* of a group, in the builder's colours or UVs, or in `layer_indices` */
    uint32_t material;     /* of a texture and its coordinates; of an object, for its components */
    uint32_t base_id;      /* of layers: the group that the lowest one picks from */
    list pieces, components;
} resource;

typedef struct part {
    file *source;
    list resources; /* sorted by id once the part is read */
} part;

typedef struct package {
    reader *reader;
    list parts, items;
    builder builder;
    list layer_indices;
    /* While a part is read: */
    part *part;
    list groups; /* the places of its resources that are not objects */
    uint32_t object_group, object_index;
    bool is_root;
} package;

static resource *current(const package *package, const xml_element *element, resource_kind kind) {
    const list *resources = &package->part->resources;
    resource *last = resources->count ? (resource *)resources->items + resources->count - 1 : NULL;
    if (!last || last->kind != kind) {
        xml_reject(element, "stands outside the element that should hold it");
    }
    return last;
}

static resource *add_resource(package *package, const xml_element *element, resource_kind kind) {
    list *resources = &package->part->resources;
    if (kind != OBJECT) {
        list_add_index(package->reader, &package->groups, (uint32_t)resources->count);
    }
    resource *added = list_add(package->reader, resources, 1, sizeof *added);
    *added = (resource){.kind = kind, .id = xml_index(element, "id")};
    return added;
}

/* A group is defined before its use, and most often just before. */
static const resource *find_group(const package *package, uint32_t id) {
    const uint32_t *places = package->groups.items;
    for (size_t i = package->groups.count; id != ABSENT && i-- > 0;) {
        const resource *group = (resource *)package->part->resources.items + places[i];
        if (group->id == id) {
            return group;
        }
    }
    return NULL;
}

/* ---- Colours and textures ---- */

static void start_colors(package *package, const xml_element *element) {
    add_resource(package, element, COLORS)->first = (uint32_t)package->builder.colors.count;
}

/* Alpha is left out: the format has it only for blending layers. */
static void add_color(package *package, const xml_element *element) {
    const char *text = xml_text(element, "color");
    text = text ? text : xml_text(element, "displaycolor");
    double color[3] = {0.8, 0.8, 0.8};
    bool valid = text && *text == '#' && strspn(text + 1, "0123456789abcdefABCDEF") >= 6;
    for (size_t i = 0; valid && i < 3; i++) {
        color[i] = (double)strtol((char[]){text[1 + 2 * i], text[2 + 2 * i], 0}, NULL, 16) / 255;
    }
    current(package, element, COLORS)->count++;
    builder_add_floats(&package->builder, &package->builder.colors, color, 3);
}

static uint8_t read_wrap(const xml_element *element, const char *name) {
    const char *style = xml_text(element, name);
    if (!style || strcmp(style, "wrap") == 0) {
        return RD_REPEAT;
    }
    return strcmp(style, "mirror") == 0 ? RD_MIRROR : RD_CLAMP;
}

static void add_texture(package *package, const xml_element *element) {
    reader *reader = package->reader;
    const char *path = xml_text(element, "path");
    wire_material material = material_plain();
    material.texture = texture_from_file(reader, files_at(reader, 0), path ? path : "");
    material.wrap_u = read_wrap(element, "tilestyleu");
    material.wrap_v = read_wrap(element, "tilestylev");
    add_resource(package, element, TEXTURE)->material =
        material.texture ? result_add_material(reader, &material) : 0;
}

static void start_texture_coordinates(package *package, const xml_element *element) {
    const resource *texture = find_group(package, xml_index(element, "texid"));
    uint32_t material = texture ? texture->material : 0;
    resource *group = add_resource(package, element, TEXTURE_COORDINATES);
    group->first = (uint32_t)package->builder.uvs.count;
    group->material = material;
}

static void add_texture_coordinate(package *package, const xml_element *element) {
    double uv[2] = {xml_number(element, "u"), 1 - xml_number(element, "v")};
    current(package, element, TEXTURE_COORDINATES)->count++;
    builder_add_floats(&package->builder, &package->builder.uvs, uv, 2);
}

static uint32_t first_of_list(const xml_element *element, const char *name) {
    const char *text = xml_text(element, name);
    return text ? (uint32_t)strtoul(text, NULL, 10) : ABSENT;
}

static void start_layers(package *package, const xml_element *element) {
    resource *layers = add_resource(package, element, LAYERS);
    layers->first = (uint32_t)package->layer_indices.count;
    layers->base_id = first_of_list(element, "pids");
    warnings_add(&package->reader->result.warnings,
                 "only the lowest layer of 3MF multiproperties is shown");
}

static void add_layer_index(package *package, const xml_element *element) {
    current(package, element, LAYERS)->count++;
    list_add_index(package->reader, &package->layer_indices, first_of_list(element, "pindices"));
}

/* Gives the corner a group's entry, and returns the material that goes with it. */
static uint32_t paint(const package *package, const resource *group, uint32_t index,
                      corner *corner) {
    if (group && group->kind == LAYERS && index < group->count) {
        index = ((uint32_t *)package->layer_indices.items)[group->first + index];
        group = find_group(package, group->base_id);
    }
    if (!group || index >= group->count || group->kind == LAYERS) {
        return 0;
    }
    *(group->kind == COLORS ? &corner->color : &corner->uv) = group->first + index + 1;
    return group->material;
}

/* ---- Objects ---- */

static uint32_t optional_index(const xml_element *element, const char *name, uint32_t fallback) {
    const char *text = xml_text(element, name);
    return text && *text && *text != '-' ? xml_index(element, name) : fallback;
}

static void start_object(package *package, const xml_element *element) {
    add_resource(package, element, OBJECT);
    package->object_group = optional_index(element, "pid", ABSENT);
    package->object_index = optional_index(element, "pindex", 0);
}

static void add_vertex(package *package, const xml_element *element) {
    rd_vec3 position = {xml_number(element, "x"), xml_number(element, "y"),
                        xml_number(element, "z")};
    *(rd_vec3 *)list_add(package->reader, &package->builder.positions, 1, sizeof position) =
        position;
}

static void add_triangle(package *package, const xml_element *element) {
    static const char *const vertex_names[] = {"v1", "v2", "v3"};
    static const char *const property_names[] = {"p1", "p2", "p3"};
    uint32_t first = optional_index(element, "p1", ABSENT);
    uint32_t id = optional_index(element, "pid", package->object_group);
    const resource *group = find_group(package, first == ABSENT ? package->object_group : id);
    corner corners[3] = {{0}};
    uint32_t material = 0;
    for (size_t i = 0; i < 3; i++) {
        uint32_t vertex = xml_index(element, vertex_names[i]);
        if (vertex >= package->builder.positions.count) {
            xml_reject(element, "refers to a vertex that its mesh does not have");
        }
        corners[i].position = vertex + 1;
        uint32_t index = first == ABSENT ? package->object_index
                                         : optional_index(element, property_names[i], first);
        material = paint(package, group, index, &corners[i]);
    }
    builder_add(&package->builder, RD_TRIANGLES, material, corners, 3);
}

static void end_mesh(package *package, const xml_element *element) {
    current(package, element, OBJECT)->pieces = builder_finish(&package->builder);
}

static placement read_placement(const package *package, const xml_element *element) {
    reader *reader = package->reader;
    placement placement = {package->part->source, xml_index(element, "objectid"),
                           rd_transform_identity()};
    const char *path = xml_text(element, "path");
    if (path) {
        placement.part = files_find_path(reader, path);
    }
    if (!placement.part) {
        reader_reject(reader, "refers to the part \"%s\", which it does not hold", path);
    }
    double columns[12];
    if (xml_numbers(element, "transform", columns, 12)) {
        for (size_t i = 0; i < 12; i++) {
            placement.transform.m[i % 3][i / 3] = columns[i];
        }
    }
    return placement;
}

static void add_component(package *package, const xml_element *element) {
    resource *object = current(package, element, OBJECT);
    *(placement *)list_add(package->reader, &object->components, 1, sizeof(placement)) =
        read_placement(package, element);
    /* CAD programs colour an assembly, and leave its meshes plain. */
    corner painted = {0};
    paint(package, find_group(package, package->object_group), package->object_index, &painted);
    if (painted.color && !object->material) {
        const float *colors = package->builder.colors.items;
        object->material =
            material_add_color(package->reader, colors + 3 * (size_t)(painted.color - 1));
    }
}

static void add_item(package *package, const xml_element *element) {
    if (package->is_root) {
        *(placement *)list_add(package->reader, &package->items, 1, sizeof(placement)) =
            read_placement(package, element);
    }
}

/* The shapes of other extensions. A displaced mesh holds a plain one, which is drawn. */
static void skip_displacement(package *package, const xml_element *element) {
    (void)element;
    warnings_add(&package->reader->result.warnings, "skipped a mesh's displacement");
}

static void skip_shape(package *package, const xml_element *element) {
    warnings_add(&package->reader->result.warnings, "skipped a %s",
                 strcmp(element->name, "beamlattice") == 0 ? "beam lattice" : "Boolean shape");
}

static void on_element(void *context, const xml_element *element) {
    static const struct {
        const char *name;
        void (*handle)(package *, const xml_element *);
    } handlers[] = {
        {"triangle", add_triangle},
        {"vertex", add_vertex},
        {"object", start_object},
        {"component", add_component},
        {"item", add_item},
        {"basematerials", start_colors},
        {"base", add_color},
        {"colorgroup", start_colors},
        {"color", add_color},
        {"texture2d", add_texture},
        {"texture2dgroup", start_texture_coordinates},
        {"tex2coord", add_texture_coordinate},
        {"multiproperties", start_layers},
        {"multi", add_layer_index},
        {"displacementmesh", skip_displacement},
        {"beamlattice", skip_shape},
        {"booleanshape", skip_shape},
    };
    if (element->is_end) {
        if (strcmp(element->name, "mesh") == 0 || strcmp(element->name, "displacementmesh") == 0) {
            end_mesh(context, element);
        }
        return;
    }
    /* The slices of the Slice extension have vertices too, in a namespace of their own. */
    if (strcmp(element->name, "vertex") == 0 && element->has_prefix && !xml_text(element, "z")) {
        return;
    }
    for (size_t i = 0; i < sizeof handlers / sizeof *handlers; i++) {
        if (strcmp(element->name, handlers[i].name) == 0) {
            handlers[i].handle(context, element);
            return;
        }
    }
}

/* ---- The package ---- */

static int compare_ids(const void *a, const void *b) {
    uint32_t left = ((const resource *)a)->id;
    uint32_t right = ((const resource *)b)->id;
    return (left > right) - (left < right);
}

static const part *load_part(package *package, file *source) {
    part **parts = package->parts.items;
    for (size_t i = package->parts.count; i-- > 0;) {
        if (parts[i]->source == source) {
            return parts[i];
        }
    }
    part *loaded = package->part = reader_alloc_zeroed(package->reader, 1, sizeof *loaded);
    loaded->source = source;
    package->is_root = package->parts.count == 0;
    package->groups.count = 0;
    *(part **)list_add(package->reader, &package->parts, 1, sizeof(void *)) = loaded;
    xml_read(package->reader, source, on_element, package);
    files_discard(package->reader, source);
    if (loaded->resources.count > 0) {
        qsort(loaded->resources.items, loaded->resources.count, sizeof(resource), compare_ids);
    }
    return loaded;
}

static void place(package *package, const placement *placement, const rd_transform *outer,
                  uint32_t material, unsigned depth) {
    reader *reader = package->reader;
    result_visit_node(reader, depth);
    const list *resources = &load_part(package, placement->part)->resources;
    const resource *object = resources->count == 0
                                 ? NULL
                                 : bsearch(&(resource){.id = placement->id}, resources->items,
                                           resources->count, sizeof *object, compare_ids);
    if (!object || object->kind != OBJECT) {
        reader_reject(reader, "places object %u of \"%s\", which is not defined there",
                      placement->id, placement->part->name);
    }
    rd_transform transform = rd_transform_multiply(outer, &placement->transform);
    material = object->material ? object->material : material;
    const piece *pieces = object->pieces.items;
    for (size_t i = 0; i < object->pieces.count; i++) {
        result_add_part(reader, pieces[i].mesh, pieces[i].material ? pieces[i].material : material,
                        &transform);
    }
    for (size_t i = 0; i < object->components.count; i++) {
        place(package, (struct placement *)object->components.items + i, &transform, material,
              depth + 1);
    }
}

void read_3mf(reader *reader, file *source) {
    package package = {.reader = reader, .builder = {.reader = reader, .colors_as_material = true}};
    load_part(&package, source);
    rd_transform identity = rd_transform_identity();
    for (size_t i = 0; i < package.items.count; i++) {
        place(&package, (placement *)package.items.items + i, &identity, 0, 0);
    }
}

static void on_relationship(void *root, const xml_element *element) {
    const char *type = xml_text(element, "Type");
    const char *target = xml_text(element, "Target");
    if (type && target && strcasecmp(path_base_name(type), "3dmodel") == 0 && !*(file **)root) {
        *(file **)root = files_find_path(element->reader, target);
    }
}

file *find_3mf_root(reader *reader) {
    file *root = NULL;
    file *relationships = files_find_path(reader, "_rels/.rels");
    if (relationships) {
        xml_read(reader, relationships, on_relationship, &root);
    }
    return root ? root : files_find_path(reader, "3D/3dmodel.model");
}
