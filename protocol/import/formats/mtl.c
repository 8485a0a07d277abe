#include "protocol/import/formats/mtl.h"

#include "protocol/import/formats/images/image.h"
#include "protocol/import/numbers.h"
#include "protocol/import/reader/material.h"
#include "protocol/import/reader/result.h"
#include "protocol/import/reader/text.h"

#include <stdio.h>
#include <strings.h>

typedef struct entry {
    const char *name;
    uint32_t reference; /* in the result, once a face has it */
    const file *source; /* NULL: no file defines it */
    double diffuse[3], specular[3], emissive[3];
    double exponent, dissolve, transparency, illumination, roughness, metallic;
    bool has_diffuse, has_dissolve, has_roughness, clamp;
    const char *diffuse_map, *emissive_map;
} entry;

static entry *find_entry(mtl_library *library, char *name) {
    entry *entries = library->entries.items;
    for (size_t i = library->entries.count; i-- > 0;) {
        if (strcmp(entries[i].name, name) == 0) {
            reader_free(library->reader, name);
            return &entries[i];
        }
    }
    entry *added = list_add(library->reader, &library->entries, 1, sizeof *added);
    *added = (entry){.name = name, .exponent = 32, .illumination = 2};
    return added;
}

/* One number is a grey. Spectra and XYZ are left out. */
static bool read_color(text *text, double color[3]) {
    size_t count = text_numbers(text, color, 3);
    if (count == 1) {
        color[1] = color[2] = color[0];
    }
    return count > 0;
}

/* Options come first, and the rest of the line is the name, spaces and all. */
static const char *read_map(text *text, entry *entry) {
    static const struct {
        const char *name;
        size_t numbers; /* at most; 0: one word */
    } options[] = {{"-o", 3},      {"-s", 3},      {"-t", 3},     {"-mm", 2},        {"-bm", 1},
                   {"-boost", 1},  {"-texres", 1}, {"-cc", 0},    {"-imfchan", 0},   {"-type", 0},
                   {"-blendu", 0}, {"-blendv", 0}, {"-clamp", 0}, {"-colorspace", 0}};
    for (size_t i = 0; i < sizeof options / sizeof *options;) {
        if (!text_take(text, options[i].name)) {
            i++;
            continue;
        }
        double ignored[3];
        if (options[i].numbers > 0) {
            text_numbers(text, ignored, options[i].numbers);
        } else if (strcmp(options[i].name, "-clamp") == 0 && text_take(text, "on")) {
            entry->clamp = true;
        } else {
            text_skip_word(text);
        }
        i = 0;
    }
    const char *name = text_rest(text);
    return *name ? name : NULL;
}

static void read_property(text *text, entry *entry) {
    if (text_take(text, "kd")) {
        entry->has_diffuse = read_color(text, entry->diffuse);
    } else if (text_take(text, "ks")) {
        read_color(text, entry->specular);
    } else if (text_take(text, "ke")) {
        read_color(text, entry->emissive);
    } else if (text_take(text, "ns")) {
        text_numbers(text, &entry->exponent, 1);
    } else if (text_take(text, "d")) {
        entry->has_dissolve = text_numbers(text, &entry->dissolve, 1);
    } else if (text_take(text, "tr")) {
        text_numbers(text, &entry->transparency, 1);
    } else if (text_take(text, "illum")) {
        text_numbers(text, &entry->illumination, 1);
    } else if (text_take(text, "pr")) {
        entry->has_roughness = text_numbers(text, &entry->roughness, 1);
    } else if (text_take(text, "pm")) {
        text_numbers(text, &entry->metallic, 1);
    } else if (text_take(text, "map_kd")) {
        entry->diffuse_map = read_map(text, entry);
    } else if (text_take(text, "map_ke")) {
        entry->emissive_map = read_map(text, entry);
    }
}

static bool read_file(mtl_library *library, file *source) {
    if (!source) {
        return false;
    }
    text text = text_open(library->reader, files_content(library->reader, source));
    entry *current = NULL;
    while (text_more(&text)) {
        if (text_take(&text, "newmtl")) {
            current = find_entry(library, text_rest(&text));
            current->source = source;
        } else if (current) {
            read_property(&text, current);
        }
        text_skip_line(&text);
    }
    library->loaded = true;
    return true;
}

/* For a material file that was renamed: the one named as the model is, or the only one there is. */
static bool read_likely_file(mtl_library *library) {
    const char *base = path_base_name(library->model->name);
    const char *dot = strrchr(base, '.');
    char name[300];
    snprintf(name, sizeof name, "%.*s.mtl", (int)(dot ? dot - base : 0), base);
    return (dot && read_file(library, files_find(library->reader, library->model, name))) ||
           read_file(library, files_find_only(library->reader, ".mtl"));
}

void mtl_load(mtl_library *library, const char *names) {
    reader *reader = library->reader;
    library->named = true;
    /* The format parts names by spaces, but writers more often leave spaces in one name. */
    if (read_file(library, files_find(reader, library->model, names))) {
        return;
    }
    bool found = false;
    char *rest = reader_copy_text(reader, names, strlen(names));
    for (char *name; strpbrk(names, " \t") && (name = strsep(&rest, " \t"));) {
        found |= read_file(library, files_find(reader, library->model, name));
    }
    if (!found && (library->loaded || !read_likely_file(library))) {
        warnings_add(&reader->result.warnings, "the material file \"%s\" is missing", names);
    }
}

uint32_t mtl_use(mtl_library *library, char *name) {
    const entry *used = find_entry(library, name);
    return (uint32_t)(used - (entry *)library->entries.items) + 1;
}

static wire_material convert(reader *reader, const entry *entry) {
    wire_material material = material_plain();
    if (entry->diffuse_map) {
        material.texture = texture_from_file(reader, entry->source, entry->diffuse_map);
    }
    material_set_diffuse(&material, entry->has_diffuse ? entry->diffuse : NULL,
                         entry->diffuse_map != NULL);
    material_set_color(material.emissive, entry->emissive);
    if (entry->emissive_map) {
        material_set_emissive_texture(
            &material, texture_from_file(reader, entry->source, entry->emissive_map));
    }
    if (entry->has_roughness) {
        material_set_metal(reader, &material, entry->metallic, entry->roughness);
    } else {
        material_set_phong(&material, entry->specular,
                           entry->illumination >= 2 ? entry->exponent : 0);
    }
    /* Writers disagree on which way Tr runs, but none means a material to be invisible. */
    double opacity = entry->has_dissolve ? entry->dissolve : 1 - entry->transparency;
    material.opacity = opacity > 0 ? clamp_unit(opacity) : 1;
    material.alpha = material.texture ? RD_ALPHA_BLEND : RD_ALPHA_IGNORE;
    material.wrap_u = material.wrap_v = entry->clamp ? RD_CLAMP : RD_REPEAT;
    return material;
}

static const entry *find_definition(const mtl_library *library, const entry *used) {
    const entry *entries = library->entries.items;
    for (size_t i = 0; !used->source && i < library->entries.count; i++) {
        if (entries[i].source && strcasecmp(entries[i].name, used->name) == 0) {
            return &entries[i];
        }
    }
    return used->source ? used : NULL;
}

uint32_t mtl_material(mtl_library *library, uint32_t use) {
    if (use == 0) {
        return 0;
    }
    if (!library->named) {
        library->named = true;
        read_likely_file(library);
    }
    reader *reader = library->reader;
    entry *used = (entry *)library->entries.items + use - 1;
    const entry *definition = used->reference ? NULL : find_definition(library, used);
    if (definition) {
        wire_material material = convert(reader, definition);
        used->reference = result_add_material(reader, &material);
    } else if (!used->reference && library->loaded) {
        warnings_add(&reader->result.warnings, "the material \"%s\" is not defined", used->name);
    }
    return used->reference;
}
