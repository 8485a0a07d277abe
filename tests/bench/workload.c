#include "tests/bench/workload.h"

#include "tests/support/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define BUNNY_PATH "/usr/share/glmark2/models/bunny.obj"

static void normalize(float v[3]) {
    float length = sqrtf(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    for (int axis = 0; axis < 3 && length > 0; axis++) {
        v[axis] /= length;
    }
}

void geometry_smooth(geometry *mesh) {
    mesh->normals = allocate(3 * mesh->vertex_count, sizeof(float));
    for (size_t i = 0; i < mesh->index_count; i += 3) {
        const uint32_t *corners = mesh->indices + i;
        const float *a = mesh->positions + 3 * corners[0], *b = mesh->positions + 3 * corners[1],
                    *c = mesh->positions + 3 * corners[2];
        float normal[3];
        for (int axis = 0; axis < 3; axis++) {
            int u = (axis + 1) % 3, v = (axis + 2) % 3;
            normal[axis] = (b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u]);
        }
        normalize(normal);
        for (int k = 0; k < 9; k++) {
            mesh->normals[3 * corners[k / 3] + k % 3] += normal[k % 3];
        }
    }
    for (size_t i = 0; i < mesh->vertex_count; i++) {
        normalize(mesh->normals + 3 * i);
    }
}

void geometry_free(geometry *mesh) {
    free(mesh->positions);
    free(mesh->normals);
    free(mesh->uvs);
    free(mesh->indices);
}

static const geometry *bunny(void) {
    enum { ROOM = 3 * 70000 };
    static geometry mesh;
    if (mesh.positions) {
        return &mesh;
    }
    FILE *file = fopen(BUNNY_PATH, "r");
    if (!file) {
        die("cannot open " BUNNY_PATH ": run scripts/deps bench");
    }
    mesh.positions = allocate(ROOM, sizeof(float));
    mesh.uvs = allocate(ROOM, sizeof(float));
    mesh.indices = allocate(ROOM, sizeof(uint32_t));
    char line[256];
    while (fgets(line, sizeof line, file) && 3 * mesh.vertex_count < ROOM &&
           mesh.index_count < ROOM) {
        float *p = mesh.positions + 3 * mesh.vertex_count, *uv = mesh.uvs + 2 * mesh.vertex_count;
        unsigned corners[3];
        if (sscanf(line, "v %f %f %f", &p[0], &p[1], &p[2]) == 3) {
            uv[0] = p[0] + 0.3F * p[2];
            uv[1] = 0.3F * p[2] - p[1];
            mesh.vertex_count++;
        } else if (sscanf(line, "f %u %u %u", &corners[0], &corners[1], &corners[2]) == 3) {
            for (int k = 0; k < 3; k++) {
                mesh.indices[mesh.index_count++] = corners[k] - 1;
            }
        }
    }
    fclose(file);
    geometry_smooth(&mesh);
    return &mesh;
}

enum { SHEETS = 16, SHEET_CELLS = 8, SHEET_SIDE = SHEET_CELLS + 1 };

/* Wider than the view, and with waves higher than the gap to the next sheet. */
static void add_sheet(geometry *mesh, unsigned rank) {
    uint32_t first = (uint32_t)mesh->vertex_count;
    for (uint32_t row = 0; row < SHEET_SIDE; row++) {
        for (uint32_t column = 0; column < SHEET_SIDE; column++) {
            float *p = mesh->positions + 3 * mesh->vertex_count++;
            p[0] = 3.4F * (2.0F * (float)column / SHEET_CELLS - 1);
            p[1] = 1.9F * (2.0F * (float)row / SHEET_CELLS - 1);
            p[2] = (float)(-0.05 * rank +
                           0.2 * sin(1.7 * p[0] + 2.4 * rank) * cos(2.1 * p[1] + 1.3 * rank));
            if (row == SHEET_CELLS || column == SHEET_CELLS) {
                continue;
            }
            const uint32_t steps[] = {0, 1, SHEET_SIDE + 1, 0, SHEET_SIDE + 1, SHEET_SIDE};
            for (size_t k = 0; k < LENGTH(steps); k++) {
                mesh->indices[mesh->index_count++] = first + row * SHEET_SIDE + column + steps[k];
            }
        }
    }
}

static const geometry *sheets(void) {
    static geometry mesh;
    if (mesh.positions) {
        return &mesh;
    }
    mesh.positions = allocate(3 * SHEETS * SHEET_SIDE * SHEET_SIDE, sizeof(float));
    mesh.indices = allocate(6 * SHEETS * SHEET_CELLS * SHEET_CELLS, sizeof(uint32_t));
    unsigned ranks[SHEETS] = {0};
    uint64_t seed = 1;
    for (unsigned i = 0; i < SHEETS; i++) {
        unsigned other = random_below(&seed, i + 1);
        ranks[i] = ranks[other];
        ranks[other] = i;
    }
    for (unsigned i = 0; i < SHEETS; i++) {
        add_sheet(&mesh, ranks[i]);
    }
    geometry_smooth(&mesh);
    return &mesh;
}

static const uint8_t *plaid(void) {
    static uint8_t texels[TEXTURE_SIDE][TEXTURE_SIDE][4];
    for (int y = 0; y < TEXTURE_SIDE; y++) {
        for (int x = 0; x < TEXTURE_SIDE; x++) {
            double across = sin(x * M_PI / 32), down = sin(y * M_PI / 32);
            texels[y][x][0] = (uint8_t)(170 + 80 * across);
            texels[y][x][1] = (uint8_t)(170 + 80 * down);
            texels[y][x][2] = (uint8_t)(170 + 80 * across * down);
            texels[y][x][3] = 255;
        }
    }
    return texels[0][0];
}

static rd_light *add_light(workload *load, rd_light_type type, double intensity) {
    rd_light *light = &load->lights[load->light_count++];
    *light = rd_light_default(type);
    light->intensity = intensity;
    return light;
}

void workload_ring_of_lights(workload *load, size_t count) {
    load->light_count = 0;
    add_light(load, RD_AMBIENT, 0.1);
    for (size_t i = 0; i < count; i++) {
        double angle = 2 * M_PI * (double)i / (double)count;
        rd_light *light = add_light(load, RD_POINT, 1.4 / (double)count);
        light->position = (rd_vec3){2 * cos(angle), 1.2 * sin(angle), 2};
        light->color = (rd_color){.r = 1, .g = i % 2 ? 1 : 0.7F, .b = i % 3 ? 1 : 0.6F};
    }
}

static void add_studio_lights(workload *load) {
    double d = load->distance;
    add_light(load, RD_AMBIENT, 0.1);
    add_light(load, RD_DIRECTIONAL, 0.5)->direction = (rd_vec3){-0.4, -0.7, -0.6};
    add_light(load, RD_POINT, 0.4)->position = (rd_vec3){-d, 0.5 * d, d};
    rd_light *cool = add_light(load, RD_POINT, 0.35);
    cool->position = (rd_vec3){d, -0.3 * d, 0.7 * d};
    cool->color = (rd_color){.r = 0.7F, .g = 0.8F, .b = 1};
}

workload workload_make(workload_name name) {
    static const struct {
        const char *name;
        uint32_t width, height;
        unsigned samples;
        rd_output output;
        double distance;
    } table[] = {
        [BUNNY] = {"bunny", 1920, 1080, 1, RD_COLOR, 3.2},
        [CROWD] = {"crowd", 1920, 1080, 1, RD_COLOR, 9.6},
        [LAYERS] = {"layers", 1920, 1080, 1, RD_COLOR, 3},
        [SENSOR] = {"sensor", 640, 480, 1, RD_DEPTH, 3.2},
        [THUMBNAIL] = {"thumbnail", 512, 512, 4, RD_COLOR, 3.2},
        [TEXTURED] = {"textured", 1920, 1080, 1, RD_COLOR, 3.2},
    };
    workload load = {
        .name = table[name].name,
        .width = table[name].width,
        .height = table[name].height,
        .samples = table[name].samples,
        .output = table[name].output,
        .distance = table[name].distance,
        .geometry = name == LAYERS ? sheets() : bunny(),
        .placement_count = name == CROWD ? MAX_PLACEMENTS : 1,
        .material = rd_material_default(),
        .background = {.r = 0.125F, .g = 0.125F, .b = 0.16F},
        .texture = name == TEXTURED ? plaid() : NULL,
    };
    load.material.diffuse = load.material.ambient = (rd_color){.r = 0.8F, .g = 0.6F, .b = 0.4F};
    load.material.specular = (rd_color){.r = 0.5F, .g = 0.5F, .b = 0.5F};
    load.material.shininess = 40;
    load.material.cull = RD_CULL_BACK;
    load.placements[0].translate.y = name == LAYERS ? 0 : 0.14; /* the near paws stay in view */
    for (int i = 0; name == CROWD && i < MAX_PLACEMENTS; i++) {
        int column = i % 6, row = i / 6;
        load.placements[i] = (placement){{2 * (column - 2.5), 2.15 * (row - 1), 0}, 20.0 * i};
    }
    if (name == LAYERS) {
        workload_ring_of_lights(&load, 8);
    } else {
        add_studio_lights(&load);
    }
    return load;
}

rd_vec3 workload_eye(const workload *load, unsigned frame) {
    double azimuth = 0.1 * sin(0.7 * frame), elevation = 0.04 * cos(1.1 * frame);
    double level = load->distance * cos(elevation);
    return (rd_vec3){level * sin(azimuth), load->distance * sin(elevation), level * cos(azimuth)};
}

rd_camera workload_camera(const workload *load, unsigned frame) {
    return (rd_camera){
        .pose = rd_pose_look_at(workload_eye(load, frame), (rd_vec3){0}, (rd_vec3){0, 1, 0}),
        .lens = rd_lens_perspective(load->width, load->height, FOV),
    };
}

rd_transform placement_transform(placement place) {
    return rd_transform_place((rd_vec3){1, 1, 1}, (rd_vec3){0, place.turn, 0}, place.translate);
}
