/* glTF 2.0 and GLB: the hierarchy. Assimp misreads quantised attributes, passes over extensions
 * that a file requires, and keeps transforms as floats, which ruins a model far from the origin. */
#include "protocol/import/formats/formats.h"

#include "protocol/import/formats/gltf/accessor.h"
#include "protocol/import/formats/gltf/primitive.h"
#include "protocol/import/numbers.h"

typedef struct placement {
    double translation[3], rotation[4], scale[3];
} placement;

static const placement UNMOVED = {.rotation = {0, 0, 0, 1}, .scale = {1, 1, 1}};

static rd_transform compose(const placement *placement) {
    const double *q = placement->rotation;
    double x = q[0], y = q[1], z = q[2], w = q[3];
    double norm = x * x + y * y + z * z + w * w;
    double s = norm > 0 ? 2 / norm : 0;
    rd_transform transform = {{
        {1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)},
        {s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)},
        {s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)},
    }};
    for (size_t row = 0; row < 3; row++) {
        for (size_t column = 0; column < 3; column++) {
            transform.m[row][column] *= placement->scale[column];
        }
        transform.m[row][3] = placement->translation[row];
    }
    return transform;
}

static rd_transform from_columns(const double columns[16]) {
    rd_transform transform;
    for (size_t cell = 0; cell < 12; cell++) {
        transform.m[cell % 3][cell / 3] = columns[cell / 3 * 4 + cell % 3];
    }
    return transform;
}

static rd_transform local_transform(const gltf *gltf, const gltf_item *node) {
    double columns[16];
    if (gltf_numbers(gltf, node->json, "matrix", columns, 16)) {
        return from_columns(columns);
    }
    placement placement = UNMOVED;
    gltf_numbers(gltf, node->json, "translation", placement.translation, 3);
    gltf_numbers(gltf, node->json, "rotation", placement.rotation, 4);
    gltf_numbers(gltf, node->json, "scale", placement.scale, 3);
    return compose(&placement);
}

static rd_transform world_transform(const gltf *gltf, const gltf_item *node) {
    rd_transform world = local_transform(gltf, node);
    for (unsigned depth = 1; (node = node->parent); depth++) {
        result_visit_node(gltf->reader, depth);
        rd_transform outer = local_transform(gltf, node);
        world = rd_transform_multiply(&outer, &world);
    }
    return world;
}

/* Copies one element of an array, if there is one. */
static void widen(gltf_array array, size_t element, double *values) {
    for (size_t i = 0; array.values && i < array.components; i++) {
        values[i] = array.values[element * array.components + i];
    }
}

static void read_skin(const gltf *gltf, const gltf_item *skin, gltf_pose *pose) {
    const cJSON *joints = gltf_member(skin->json, "joints");
    size_t count = (size_t)cJSON_GetArraySize(joints);
    gltf_array inverse_binds = gltf_floats(gltf, skin->json, "inverseBindMatrices", 16, count);
    rd_transform *transforms = reader_alloc(gltf->reader, count, sizeof *transforms);
    const cJSON *joint;
    cJSON_ArrayForEach (joint, joints) {
        double columns[16] = {[0] = 1, [5] = 1, [10] = 1};
        widen(inverse_binds, pose->joint_count, columns);
        rd_transform inverse_bind = from_columns(columns);
        rd_transform world = world_transform(gltf, gltf_find(gltf, GLTF_NODES, joint));
        transforms[pose->joint_count++] = rd_transform_multiply(&world, &inverse_bind);
        pose->joints = transforms;
    }
}

static void place_instances(const gltf *gltf, const cJSON *attributes, const list *pieces,
                            const rd_transform *world) {
    size_t count = gltf_floats(gltf, attributes, attributes->child->string, 0, 0).count;
    gltf_array translations = gltf_floats(gltf, attributes, "TRANSLATION", 3, count);
    gltf_array rotations = gltf_floats(gltf, attributes, "ROTATION", 4, count);
    gltf_array scales = gltf_floats(gltf, attributes, "SCALE", 3, count);
    for (size_t i = 0; i < count; i++) {
        result_visit_node(gltf->reader, 0);
        placement placement = UNMOVED;
        widen(translations, i, placement.translation);
        widen(rotations, i, placement.rotation);
        widen(scales, i, placement.scale);
        rd_transform local = compose(&placement);
        rd_transform transform = rd_transform_multiply(world, &local);
        result_add_parts(gltf->reader, pieces, &transform);
    }
}

/* `node` may be NULL. A mesh is read once, unless a node deforms it in a way of its own. */
static void place_mesh(const gltf *gltf, gltf_item *mesh, const cJSON *node,
                       const rd_transform *world) {
    const cJSON *own_weights = gltf_member(node, "weights");
    gltf_pose pose = {.weights = own_weights ? own_weights : gltf_member(mesh->json, "weights")};
    const gltf_item *skin = gltf_find(gltf, GLTF_SKINS, gltf_member(node, "skin"));
    if (skin) {
        read_skin(gltf, skin, &pose);
    }
    bool shared = !own_weights && !pose.joints;
    list pieces = shared && mesh->made ? *(list *)mesh->made : gltf_read_mesh(gltf, mesh, &pose);
    if (shared && !mesh->made) {
        mesh->made = memcpy(reader_alloc(gltf->reader, 1, sizeof pieces), &pieces, sizeof pieces);
    }
    const cJSON *instances =
        gltf_member(gltf_extension(node, "EXT_mesh_gpu_instancing"), "attributes");
    if (cJSON_IsObject(instances) && instances->child) {
        place_instances(gltf, instances, &pieces, world);
    } else {
        result_add_parts(gltf->reader, &pieces, pose.joints ? NULL : world);
    }
}

static void place_node(const gltf *gltf, const gltf_item *node, const rd_transform *outer,
                       unsigned depth) {
    result_visit_node(gltf->reader, depth);
    rd_transform local = local_transform(gltf, node);
    rd_transform world = rd_transform_multiply(outer, &local);
    gltf_item *mesh = gltf_find(gltf, GLTF_MESHES, gltf_member(node->json, "mesh"));
    if (mesh) {
        place_mesh(gltf, mesh, node->json, &world);
    }
    const cJSON *children = gltf_member(node->json, "children");
    const cJSON *child;
    cJSON_ArrayForEach (child, children) {
        place_node(gltf, gltf_find(gltf, GLTF_NODES, child), &world, depth + 1);
    }
}

static void link_parents(const gltf *gltf) {
    for (size_t i = 0; i < gltf->counts[GLTF_NODES]; i++) {
        const gltf_item *node = &gltf->tables[GLTF_NODES][i];
        const cJSON *children = gltf_member(node->json, "children");
        const cJSON *child;
        cJSON_ArrayForEach (child, children) {
            gltf_find(gltf, GLTF_NODES, child)->parent = node;
        }
    }
}

static void find_camera(const gltf *gltf) {
    wire_result *result = &gltf->reader->result;
    for (size_t i = 0; i < gltf->counts[GLTF_NODES] && !result->has_camera; i++) {
        const gltf_item *node = &gltf->tables[GLTF_NODES][i];
        if (gltf_number(node->json, "camera", -1) == 0) {
            rd_transform world = world_transform(gltf, node);
            result->has_camera = transform_usable(&world);
            result->camera = result->has_camera ? world : result->camera;
        }
    }
}

/* A file with no scene is a library: all of its nodes are shown, or failing those its meshes. */
static void place_scene(const gltf *gltf) {
    rd_transform identity = rd_transform_identity();
    if (gltf->counts[GLTF_SCENES] > 0) {
        const gltf_item *scene = gltf_find(gltf, GLTF_SCENES, gltf_member(gltf->root, "scene"));
        const cJSON *roots =
            gltf_member((scene ? scene : gltf->tables[GLTF_SCENES])->json, "nodes");
        const cJSON *root;
        cJSON_ArrayForEach (root, roots) {
            place_node(gltf, gltf_find(gltf, GLTF_NODES, root), &identity, 0);
        }
        return;
    }
    for (size_t i = 0; i < gltf->counts[GLTF_NODES]; i++) {
        if (!gltf->tables[GLTF_NODES][i].parent) {
            place_node(gltf, &gltf->tables[GLTF_NODES][i], &identity, 0);
        }
    }
    for (size_t i = 0; gltf->counts[GLTF_NODES] == 0 && i < gltf->counts[GLTF_MESHES]; i++) {
        place_mesh(gltf, &gltf->tables[GLTF_MESHES][i], NULL, &identity);
    }
}

void read_gltf(reader *reader, file *source) {
    gltf gltf = gltf_open(reader, source);
    link_parents(&gltf);
    find_camera(&gltf);
    place_scene(&gltf);
}
