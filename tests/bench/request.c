#include "tests/bench/request.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_mesh(FILE *json, const geometry *mesh) {
    for (size_t i = 0; i < 3 * mesh->vertex_count; i++) {
        fprintf(json, "%s%g", i ? "," : "{\"positions\":[", mesh->positions[i]);
    }
    for (size_t i = 0; i < mesh->index_count; i++) {
        fprintf(json, "%s%u", i ? "," : "],\"indices\":[", mesh->indices[i]);
    }
    fputs("]}", json);
}

static void print_vector(FILE *json, const char *key, rd_vec3 v) {
    fprintf(json, "\"%s\":[%.17g,%.17g,%.17g]", key, v.x, v.y, v.z);
}

static void print_color(FILE *json, const char *key, rd_color color) {
    fprintf(json, "\"%s\":[%g,%g,%g],", key, color.r, color.g, color.b);
}

static void print_lights(FILE *json, const workload *load) {
    static const char *const types[] = {"ambient", "directional", "point"};
    for (size_t i = 0; i < load->light_count; i++) {
        const rd_light *light = &load->lights[i];
        fprintf(json, "%s{\"type\":\"%s\",", i ? "," : "\"lights\":[", types[light->type]);
        print_color(json, "color", light->color);
        fprintf(json, "\"intensity\":%g%s", light->intensity, light->type == RD_AMBIENT ? "" : ",");
        if (light->type == RD_DIRECTIONAL) {
            print_vector(json, "direction", light->direction);
        } else if (light->type == RD_POINT) {
            print_vector(json, "position", light->position);
        }
        fputc('}', json);
    }
    fputs("],", json);
}

static void upload(daemon_link *link, const geometry *mesh, char *object, size_t size) {
    body upload;
    FILE *json = open_memstream(&upload.data, &upload.size);
    print_mesh(json, mesh);
    fclose(json);
    daemon_post(link, "/v1/assets", &upload, 1);
    free(upload.data);
    const char *field = strstr(link->reply.data, "\"id\"");
    char id[65];
    if (!field || sscanf(field, "\"id\" : \"%64[0-9a-f]", id) != 1) {
        die("the reply to an upload has no id: %s", link->reply.data);
    }
    snprintf(object, size, "\"asset\":\"%s\"", id);
}

request request_create(daemon_link *link, const workload *load, bool is_inline,
                       const char *object) {
    request call = {.load = load, .link = link, .is_inline = is_inline};
    for (stage i = PARSE; i < STAGE_COUNT; i++) {
        call.stage_ms[i] = allocate(WARM_UP_FRAMES + MAX_REPEATS, sizeof(double));
    }
    FILE *json = open_memstream(&call.scene.data, &call.scene.size);
    fprintf(json,
            "{\"width\":%u,\"height\":%u,\"samples\":%u,\"gamma\":\"none\",\"output\":\"%s\",",
            load->width, load->height, load->samples, load->output == RD_COLOR ? "color" : "depth");
    print_color(json, "background", load->background);
    print_lights(json, load);
    fputs("\"material\":{", json);
    print_color(json, "diffuse", load->material.diffuse);
    print_color(json, "specular", load->material.specular);
    fprintf(json, "\"shininess\":%g,\"cull\":\"back\"},", load->material.shininess);
    char asset[128];
    if (is_inline) {
        fputs("\"meshes\":{\"model\":", json);
        print_mesh(json, load->geometry);
        fputs("},", json);
        object = "\"mesh\":\"model\"";
    } else if (!object) {
        upload(link, load->geometry, asset, sizeof asset);
        object = asset;
    }
    for (size_t i = 0; i < load->placement_count; i++) {
        fprintf(json, "%s{%s,\"rotate\":[0,%g,0],", i ? "," : "\"objects\":[", object,
                load->placements[i].turn);
        print_vector(json, "translate", load->placements[i].translate);
        fputc('}', json);
    }
    fputs("],", json);
    fclose(json);
    return call;
}

void request_destroy(request *call) {
    free(call->scene.data);
    for (stage i = PARSE; i < STAGE_COUNT; i++) {
        free(call->stage_ms[i]);
    }
}

body request_camera(const request *call, unsigned frame) {
    body text;
    FILE *json = open_memstream(&text.data, &text.size);
    unsigned count = call->views ? call->views : 1;
    fputs(call->views ? "\"cameras\":[" : "\"camera\":", json);
    for (unsigned i = 0; i < count; i++) {
        fprintf(json, "%s{\"fov\":%d,", i ? "," : "", FOV);
        print_vector(json, "position", workload_eye(call->load, frame * count + i));
        fputc('}', json);
    }
    fputs(call->views ? "]}" : "}", json);
    fclose(json);
    return text;
}

void request_send(void *context, unsigned frame) {
    request *call = context;
    body pieces[] = {call->scene, request_camera(call, frame)};
    daemon_post(call->link, "/v1/render", pieces, LENGTH(pieces));
    free(pieces[1].data);
    for (stage i = PARSE; i < STAGE_COUNT; i++) {
        call->stage_ms[i][call->sent] = call->link->stage_ms[i];
    }
    call->sent++;
}

double request_median_ms(request *call, stage which) {
    return median(call->stage_ms[which] + WARM_UP_FRAMES, call->sent - WARM_UP_FRAMES);
}
