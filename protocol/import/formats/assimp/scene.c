/* Collada and FBX: what Assimp has read, with none of its slow post-processing. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/assimp/library.h"
#include "protocol/import/formats/images/image.h"
#include "protocol/import/numbers.h"
#include "protocol/import/reader/material.h"
#include "protocol/import/reader/text.h"

#include <stdlib.h>
#include <strings.h>

_Static_assert(sizeof(struct aiVector3D) == 3 * sizeof(float), "arrays are used in place");

typedef struct look {
    uint32_t material; /* 0 until it is first used */
    unsigned uv_set;
} look;

typedef struct converter {
    reader *reader;
    const file *source;
    const assimp_functions *assimp;
    const struct aiScene *scene;
    look *looks;  /* for each material */
    list *pieces; /* for each mesh; with no items until it is first used */
} converter;

/* ---- Materials ---- */

/* Assimp's key macros stand for three arguments. */
static bool get_numbers(const converter *converter, const struct aiMaterial *material,
                        const char *key, unsigned type, unsigned index, double *values,
                        unsigned count) {
    ai_real found[4];
    unsigned found_count = 4;
    if (converter->assimp->material_floats(material, key, type, index, found, &found_count) !=
            aiReturn_SUCCESS ||
        found_count < count) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        values[i] = found[i];
    }
    return true;
}

/* An embedded texture is named by "*" and its number, or by the path that it had. */
static uint32_t load_texture(const converter *converter, const char *path) {
    const struct aiScene *scene = converter->scene;
    for (unsigned i = 0; i < scene->mNumTextures; i++) {
        const struct aiTexture *texture = scene->mTextures[i];
        bool named = *path == '*' ? strtoul(path + 1, NULL, 10) == i
                                  : strcasecmp(path_base_name(texture->mFilename.data),
                                               path_base_name(path)) == 0;
        if (named && texture->mHeight == 0 && texture->pcData) {
            bytes content = {(const uint8_t *)texture->pcData, texture->mWidth};
            return texture_from_bytes(converter->reader, content, path);
        }
    }
    return texture_from_file(converter->reader, converter->source, path);
}

typedef struct texture_slot {
    struct aiString path;
    unsigned uv_set;
    enum aiTextureMapMode wraps[3];
} texture_slot;

static bool get_slot(const converter *converter, const struct aiMaterial *material,
                     enum aiTextureType type, texture_slot *slot) {
    *slot = (texture_slot){0};
    return converter->assimp->material_texture(material, type, 0, &slot->path, NULL, &slot->uv_set,
                                               NULL, NULL, slot->wraps, NULL) == aiReturn_SUCCESS &&
           slot->path.length > 0;
}

static uint8_t convert_wrap(enum aiTextureMapMode mode) {
    return mode == aiTextureMapMode_Wrap     ? RD_REPEAT
           : mode == aiTextureMapMode_Mirror ? RD_MIRROR
                                             : RD_CLAMP;
}

static look convert_material(const converter *converter, const struct aiMaterial *source) {
    wire_material material = material_plain();
    texture_slot slot;
    bool has_map = get_slot(converter, source, aiTextureType_DIFFUSE, &slot) ||
                   get_slot(converter, source, aiTextureType_BASE_COLOR, &slot);
    unsigned uv_set = slot.uv_set < AI_MAX_NUMBER_OF_TEXTURECOORDS ? slot.uv_set : 0;
    if (has_map) {
        material.texture = load_texture(converter, slot.path.data);
        material.wrap_u = convert_wrap(slot.wraps[0]);
        material.wrap_v = convert_wrap(slot.wraps[1]);
    }
    /* In both formats a texture takes the place of the colour. */
    double color[3];
    bool has_color =
        !material.texture && get_numbers(converter, source, AI_MATKEY_COLOR_DIFFUSE, color, 3);
    material_set_diffuse(&material, has_color ? color : NULL, has_map);
    if (get_numbers(converter, source, AI_MATKEY_COLOR_EMISSIVE, color, 3)) {
        material_set_color(material.emissive, color);
    }
    if (get_slot(converter, source, aiTextureType_EMISSIVE, &slot)) {
        material_set_emissive_texture(&material, load_texture(converter, slot.path.data));
    }
    double exponent;
    if (get_numbers(converter, source, AI_MATKEY_COLOR_SPECULAR, color, 3) &&
        get_numbers(converter, source, AI_MATKEY_SHININESS, &exponent, 1)) {
        material_set_phong(&material, color, exponent);
    }
    /* Writers disagree on which way transparency runs, but none means a material to be invisible.
     */
    double opacity;
    if (get_numbers(converter, source, AI_MATKEY_OPACITY, &opacity, 1) && opacity > 0) {
        material.opacity = clamp_unit(opacity);
    }
    material.alpha = material.texture ? RD_ALPHA_BLEND : RD_ALPHA_IGNORE;
    return (look){result_add_material(converter->reader, &material), uv_set};
}

static look find_look(const converter *converter, unsigned index) {
    if (index >= converter->scene->mNumMaterials) {
        return (look){0};
    }
    if (!converter->looks[index].material) {
        converter->looks[index] = convert_material(converter, converter->scene->mMaterials[index]);
    }
    return converter->looks[index];
}

/* ---- Meshes ---- */

static rd_mesh_desc convert_vertices(reader *reader, const struct aiMesh *mesh, look look) {
    size_t count = mesh->mNumVertices;
    rd_mesh_desc vertices = {.vertex_count = count,
                             .float_positions = (const float *)mesh->mVertices,
                             .normals = (const float *)mesh->mNormals};
    const struct aiVector3D *set = mesh->mTextureCoords[look.uv_set];
    set = set ? set : mesh->mTextureCoords[0];
    if (set) {
        float *uvs = reader_alloc(reader, count, 2 * sizeof(float));
        for (size_t i = 0; i < count; i++) {
            uvs[2 * i] = set[i].x;
            uvs[2 * i + 1] = 1 - set[i].y;
        }
        vertices.uvs = uvs;
    }
    /* Beside a texture, vertex colours in these formats are more often a game's masks. */
    if (mesh->mColors[0] && !(look.material && result_material(reader, look.material)->texture)) {
        float *colors = reader_alloc(reader, count, 3 * sizeof(float));
        for (size_t i = 0; i < count; i++) {
            memcpy(colors + 3 * i, &mesh->mColors[0][i], 3 * sizeof(float));
        }
        vertices.colors = colors;
    }
    return vertices;
}

/* One of Assimp's meshes may mix polygons, lines and points. */
static list convert_mesh(const converter *converter, const struct aiMesh *mesh) {
    reader *reader = converter->reader;
    look look = find_look(converter, mesh->mMaterialIndex);
    list indices[RD_POINTS + 1] = {{0}};
    list sizes = {0};
    for (unsigned i = 0; i < mesh->mNumFaces && mesh->mVertices; i++) {
        size_t count = mesh->mFaces[i].mNumIndices;
        rd_primitive primitive = count > 2 ? RD_TRIANGLES : count == 2 ? RD_LINES : RD_POINTS;
        if (count > 0) {
            memcpy(list_add(reader, &indices[primitive], count, sizeof(uint32_t)),
                   mesh->mFaces[i].mIndices, count * sizeof(uint32_t));
        }
        if (primitive == RD_TRIANGLES) {
            list_add_index(reader, &sizes, (uint32_t)count);
        }
    }
    list pieces = {0};
    list_reserve(reader, &pieces, 1, sizeof(piece));
    for (rd_primitive primitive = RD_TRIANGLES; primitive <= RD_POINTS; primitive++) {
        if (indices[primitive].count > 0) {
            rd_mesh_desc desc = convert_vertices(reader, mesh, look);
            desc.primitive = primitive;
            desc.indices = indices[primitive].items;
            desc.index_count = indices[primitive].count;
            desc.polygon_sizes = primitive == RD_TRIANGLES ? sizes.items : NULL;
            desc.polygon_count = sizes.count;
            piece converted = {result_add_mesh(reader, desc), look.material};
            *(piece *)list_add(reader, &pieces, 1, sizeof converted) = converted;
        }
    }
    return pieces;
}

/* ---- The hierarchy ---- */

static rd_transform convert_transform(const struct aiMatrix4x4 *m) {
    return (rd_transform){
        {{m->a1, m->a2, m->a3, m->a4}, {m->b1, m->b2, m->b3, m->b4}, {m->c1, m->c2, m->c3, m->c4}}};
}

static void place_node(const converter *converter, const struct aiNode *node,
                       const rd_transform *transform, unsigned depth) {
    result_visit_node(converter->reader, depth);
    for (unsigned i = 0; i < node->mNumMeshes; i++) {
        unsigned mesh = node->mMeshes[i];
        if (mesh < converter->scene->mNumMeshes) {
            list *pieces = &converter->pieces[mesh];
            if (!pieces->items) {
                *pieces = convert_mesh(converter, converter->scene->mMeshes[mesh]);
            }
            result_add_parts(converter->reader, pieces, transform);
        }
    }
    for (unsigned i = 0; i < node->mNumChildren; i++) {
        rd_transform local = convert_transform(&node->mChildren[i]->mTransformation);
        rd_transform world = rd_transform_multiply(transform, &local);
        place_node(converter, node->mChildren[i], &world, depth + 1);
    }
}

static void place_scene(reader *reader, const file *source, const struct aiScene *scene,
                        const rd_transform *root) {
    converter converter = {
        .reader = reader,
        .source = source,
        .assimp = assimp_require(reader),
        .scene = scene,
        .looks = reader_alloc_zeroed(reader, scene->mNumMaterials, sizeof(look)),
        .pieces = reader_alloc_zeroed(reader, scene->mNumMeshes, sizeof(list)),
    };
    place_node(&converter, scene->mRootNode, root, 0);
}

static bytes as_utf8(reader *reader, bytes content) {
    text text = text_open(reader, content);
    text_more(&text);
    return (bytes){(const uint8_t *)text.at, (size_t)(text.end - text.at)};
}

/* Assimp 5.2 refuses a colour or a matrix that starts with white space. Works in place. */
static bytes without_space_after_tags(bytes xml) {
    uint8_t *kept = (uint8_t *)xml.data;
    size_t size = 0;
    for (size_t i = 0; i < xml.size; i++) {
        if (xml.data[i] > ' ' || size == 0 || kept[size - 1] != '>') {
            kept[size++] = xml.data[i];
        }
    }
    return (bytes){kept, size};
}

/* Assimp has turned the root so that the file's up axis is y. */
void read_collada(reader *reader, file *source) {
    bytes xml = without_space_after_tags(as_utf8(reader, source->content));
    const struct aiScene *scene = assimp_import(reader, xml, "dae");
    if (scene->mRootNode) {
        rd_transform root = convert_transform(&scene->mRootNode->mTransformation);
        place_scene(reader, source, scene, &root);
    }
}

static int32_t get_setting(const struct aiScene *scene, const char *key, int32_t fallback) {
    const struct aiMetadata *settings = scene->mMetaData;
    for (unsigned i = 0; settings && i < settings->mNumProperties; i++) {
        if (strcmp(settings->mKeys[i].data, key) == 0 && settings->mValues[i].mType == AI_INT32) {
            return *(const int32_t *)settings->mValues[i].mData;
        }
    }
    return fallback;
}

/* Some releases of Assimp turn an FBX upright at its root and some do not, so the root's own
 * transform is set aside, and made here from the file's axes. */
static rd_transform fbx_upright(const struct aiScene *scene) {
    uint32_t up = (uint32_t)get_setting(scene, "UpAxis", 1);
    uint32_t front = (uint32_t)get_setting(scene, "FrontAxis", 2);
    if (up > 2 || front > 2 || up == front) {
        return rd_transform_identity();
    }
    rd_transform upright = {{{0}}};
    upright.m[1][up] = get_setting(scene, "UpAxisSign", 1) < 0 ? -1 : 1;
    upright.m[2][front] = get_setting(scene, "FrontAxisSign", 1) < 0 ? -1 : 1;
    upright.m[0][3 - up - front] = get_setting(scene, "CoordAxisSign", 1) < 0 ? -1 : 1;
    return upright;
}

void read_fbx(reader *reader, file *source) {
    bool binary = strncmp((const char *)source->content.data, "Kaydara", 7) == 0;
    const struct aiScene *scene =
        assimp_import(reader, binary ? source->content : as_utf8(reader, source->content), "fbx");
    if (scene->mRootNode) {
        rd_transform root = fbx_upright(scene);
        place_scene(reader, source, scene, &root);
    }
}
