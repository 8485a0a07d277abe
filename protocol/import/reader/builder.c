#include "protocol/import/reader/builder.h"

#include "protocol/import/numbers.h"
#include "protocol/import/reader/material.h"

/* The tip of a fan may have a thousand UVs. Missing a twin costs only one more vertex. */
enum { MAX_TWINS_SEARCHED = 16 };

typedef struct vertex {
    corner corner;
    uint32_t previous; /* with the same position, counted from 1 */
} vertex;

/* The stretch of the builder's vertices, indices and sizes that becomes one mesh. */
typedef struct run {
    rd_primitive primitive;
    uint32_t material;
    bool has_normals, painted;
    size_t first_vertex, first_index, first_size;
} run;

/* Text formats do not say whether colours run to 1 or to 255. */
static void guess_color_range(builder *builder) {
    float *values = builder->colors.items;
    size_t count = 3 * builder->colors.count;
    bool to_255 = false;
    for (size_t i = 0; i < count; i++) {
        to_255 |= values[i] >= 2 && values[i] <= 255;
    }
    for (size_t i = 0; to_255 && i < count; i++) {
        values[i] /= 255;
    }
}

static const run *start_run(builder *builder, rd_primitive primitive, uint32_t material,
                            bool has_normals, bool painted) {
    run *last = builder->runs.count ? (run *)builder->runs.items + builder->runs.count - 1 : NULL;
    if (!last || last->primitive != primitive || last->material != material ||
        last->has_normals != has_normals || last->painted != painted) {
        last = list_add(builder->reader, &builder->runs, 1, sizeof *last);
        *last = (run){primitive,
                      material,
                      has_normals,
                      painted,
                      builder->vertices.count,
                      builder->indices.count,
                      builder->sizes.count};
    }
    return last;
}

static uint32_t find_vertex(builder *builder, const run *run, const corner *corner) {
    if (corner->position >= builder->latest.count) {
        size_t more = corner->position + (size_t)1 - builder->latest.count;
        memset(list_add(builder->reader, &builder->latest, more, sizeof(uint32_t)), 0,
               more * sizeof(uint32_t));
    }
    uint32_t *latest = (uint32_t *)builder->latest.items + corner->position;
    uint32_t twin = *latest;
    for (int i = 0; i < MAX_TWINS_SEARCHED && twin > run->first_vertex; i++) {
        const vertex *other = (vertex *)builder->vertices.items + twin - 1;
        if (other->corner.uv == corner->uv && other->corner.normal == corner->normal &&
            other->corner.color == corner->color) {
            return (uint32_t)(twin - 1 - run->first_vertex);
        }
        twin = other->previous;
    }
    *(vertex *)list_add(builder->reader, &builder->vertices, 1, sizeof(vertex)) =
        (vertex){*corner, *latest};
    *latest = (uint32_t)builder->vertices.count;
    return (uint32_t)(*latest - 1 - run->first_vertex);
}

void builder_add(builder *builder, rd_primitive primitive, uint32_t material, const corner *corners,
                 size_t count) {
    if (count < primitive_corners(primitive)) {
        return;
    }
    bool has_normals = true;
    for (size_t i = 0; i < count; i++) {
        has_normals &= corners[i].normal != 0;
    }
    /* Faces with no colour stay apart from painted ones, so that they can still be given one. */
    bool painted = builder->colors_as_material && corners->color != 0;
    const run *run = start_run(builder, primitive, material, has_normals, painted);
    for (size_t i = 0; i < count; i++) {
        uint32_t index = find_vertex(builder, run, &corners[i]);
        list_add_index(builder->reader, &builder->indices, index);
        if (primitive == RD_LINES && i > 0 && i + 1 < count) {
            list_add_index(builder->reader, &builder->indices, index);
        }
    }
    if (primitive == RD_TRIANGLES) {
        list_add_index(builder->reader, &builder->sizes, (uint32_t)count);
    }
}

/* The fewer the points, the larger they must be for the picture to show anything. */
static uint32_t cloud_material(builder *builder) {
    enum { SPARSE = 2000, FEW = 100 };
    size_t count = builder->positions.count;
    if (count >= SPARSE) {
        return 0;
    }
    wire_material material = material_plain();
    if (builder->colors.count != count) {
        material_set_diffuse(&material, NULL, false);
    }
    material.point_size = count < FEW ? 8 : 4;
    return result_add_material(builder->reader, &material);
}

static void add_all_points(builder *builder) {
    size_t count = builder->positions.count;
    uint32_t material = cloud_material(builder);
    for (uint32_t i = 1; i <= count; i++) {
        corner point = {.position = i,
                        .normal = builder->normals.count == count ? i : 0,
                        .color = builder->colors.count == count ? i : 0};
        builder_add(builder, RD_POINTS, material, &point, 1);
    }
}

/* One attribute of some vertices, or NULL if none has it. `field` is its offset in a corner. */
static void *gather(reader *reader, const vertex *vertices, size_t count, size_t field,
                    const list *array, size_t size, const void *absent) {
    char *gathered = NULL;
    for (size_t i = 0; i < count && !gathered; i++) {
        if (load_uint32((const uint8_t *)&vertices[i].corner + field) != 0) {
            gathered = reader_alloc(reader, count, size);
        }
    }
    for (size_t i = 0; gathered && i < count; i++) {
        uint32_t place = load_uint32((const uint8_t *)&vertices[i].corner + field);
        bool present = place - 1 < array->count;
        memcpy(gathered + i * size, present ? (char *)array->items + (place - 1) * size : absent,
               size);
    }
    return gathered;
}

static bool is_one_color(const rd_mesh_desc *mesh) {
    for (size_t i = 3; i < 3 * mesh->vertex_count; i++) {
        if (mesh->colors[i] != mesh->colors[i - 3]) {
            return false;
        }
    }
    return true;
}

static piece finish_run(builder *builder, const run *run, const struct run *next) {
    static const double origin[3];
    static const float zeros[3];
    static const float grey[3] = {0.8F, 0.8F, 0.8F};
    reader *reader = builder->reader;
    const vertex *vertices = (vertex *)builder->vertices.items + run->first_vertex;
    size_t count = next->first_vertex - run->first_vertex;
    rd_mesh_desc mesh = {
        .primitive = run->primitive,
        .vertex_count = count,
        .positions = gather(reader, vertices, count, offsetof(corner, position),
                            &builder->positions, sizeof origin, origin),
        .colors = gather(reader, vertices, count, offsetof(corner, color), &builder->colors,
                         sizeof grey, grey),
        .uvs = gather(reader, vertices, count, offsetof(corner, uv), &builder->uvs,
                      2 * sizeof(float), zeros),
        .indices = (uint32_t *)builder->indices.items + run->first_index,
        .index_count = next->first_index - run->first_index,
        .polygon_count = next->first_size - run->first_size,
    };
    if (run->has_normals) {
        mesh.normals = gather(reader, vertices, count, offsetof(corner, normal), &builder->normals,
                              sizeof zeros, zeros);
    }
    if (mesh.polygon_count > 0) {
        mesh.polygon_sizes = (uint32_t *)builder->sizes.items + run->first_size;
    }
    uint32_t material = run->material;
    if (builder->colors_as_material && !material && mesh.colors) {
        bool uniform = is_one_color(&mesh);
        material = material_add_color(reader, uniform ? mesh.colors : (float[]){1, 1, 1});
        mesh.colors = uniform ? NULL : mesh.colors;
    }
    return (piece){result_add_mesh(reader, mesh), material};
}

list builder_finish(builder *builder) {
    reader *reader = builder->reader;
    list_free(reader, &builder->latest);
    if (!builder->colors_as_material) {
        guess_color_range(builder);
    }
    *(run *)list_add(reader, &builder->runs, 1, sizeof(run)) =
        (run){.first_vertex = builder->vertices.count,
              .first_index = builder->indices.count,
              .first_size = builder->sizes.count};
    const run *runs = builder->runs.items;
    list pieces = {0};
    for (size_t i = 0; i + 1 < builder->runs.count; i++) {
        piece finished = finish_run(builder, &runs[i], &runs[i + 1]);
        *(piece *)list_add(reader, &pieces, 1, sizeof finished) = finished;
    }
    list_free(reader, &builder->positions);
    list_free(reader, &builder->vertices);
    list_free(reader, &builder->runs);
    builder->indices = builder->sizes = (list){0}; /* the meshes keep them */
    return pieces;
}

void builder_place(builder *builder) {
    if (builder->runs.count == 0) {
        add_all_points(builder);
    }
    list pieces = builder_finish(builder);
    result_add_parts(builder->reader, &pieces, NULL);
}
