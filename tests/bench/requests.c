/* Whole requests as a client sees them, against the usual stack in one process. */
#include "tests/bench/mesa.h"
#include "tests/bench/picture.h"
#include "tests/bench/request.h"

#include <cjson/cJSON.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* cJSON, llvmpipe and libpng's fast flag. It has no HTTP to pay for, its shader is compiled and its
 * buffers are allocated beforehand, and only an inline mesh is taken from the parsed scene. */
typedef struct usual_stack {
    const request *call;
    mesa *peer;
    uint8_t *rgba, *rgb, *png;
    size_t png_size;
} usual_stack;

static void upload_parsed_mesh(mesa *peer, const cJSON *json) {
    const cJSON *positions = cJSON_GetObjectItem(json, "positions"), *number;
    const cJSON *indices = cJSON_GetObjectItem(json, "indices");
    geometry mesh = {.positions = allocate(cJSON_GetArraySize(positions), sizeof(float)),
                     .indices = allocate(cJSON_GetArraySize(indices), sizeof(uint32_t))};
    size_t count = 0;
    cJSON_ArrayForEach (number, positions) {
        mesh.positions[count++] = (float)number->valuedouble;
    }
    mesh.vertex_count = count / 3;
    cJSON_ArrayForEach (number, indices) {
        mesh.indices[mesh.index_count++] = (uint32_t)number->valueint;
    }
    geometry_smooth(&mesh);
    mesa_upload(peer, &mesh);
    geometry_free(&mesh);
}

static void usual_stack_serve(void *context, unsigned frame) {
    usual_stack *stack = context;
    const request *call = stack->call;
    body camera = request_camera(call, frame);
    char *text = malloc(call->scene.size + camera.size + 1);
    memcpy(mempcpy(text, call->scene.data, call->scene.size), camera.data, camera.size + 1);
    cJSON *scene = cJSON_Parse(text);
    if (call->is_inline) {
        upload_parsed_mesh(stack->peer, cJSON_GetObjectItem(scene, "meshes")->child);
    }
    cJSON_Delete(scene);
    free(text);
    free(camera.data);

    mesa_draw(stack->peer, frame);
    mesa_read(stack->peer, stack->rgba);
    size_t count = (size_t)call->load->width * call->load->height;
    for (size_t i = 0; i < count; i++) {
        memcpy(stack->rgb + 3 * i, stack->rgba + 4 * i, 4);
    }
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = call->load->width,
                       .height = call->load->height,
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    png_alloc_size_t size = 4 * count;
    if (!png_image_write_to_memory(&image, stack->png, &size, 0, stack->rgb, 0, NULL)) {
        die("libpng: %s", image.message);
    }
    stack->png_size = size;
}

static void compare_reply(const workload *load, body reply, const uint8_t *expected) {
    png_image image = {.version = PNG_IMAGE_VERSION};
    uint8_t *pixels = picture_allocate(load);
    bool read = png_image_begin_read_from_memory(&image, reply.data, reply.size) &&
                image.width == load->width && image.height == load->height;
    image.format = PNG_FORMAT_RGBA;
    if (!read || !png_image_finish_read(&image, NULL, pixels, 0, NULL)) {
        die("%s: the reply is not the PNG that was asked for", load->name);
    }
    picture_compare(load, pixels, "usual-stack", expected);
    free(pixels);
}

typedef struct row {
    workload_name workload;
    bool is_inline;
    const char *name;
    double our_kb, their_kb;
} row;

static void race_usual_stack(daemon_link *link, const workload *load, row *entry) {
    request call = request_create(link, load, entry->is_inline, NULL);
    usual_stack stack = {.call = &call,
                         .peer = mesa_create(load),
                         .rgba = picture_allocate(load),
                         .rgb = picture_allocate(load),
                         .png = picture_allocate(load)};
    contender sides[] = {{usual_stack_serve, &stack, 0}, {request_send, &call, 0}};
    race(sides, LENGTH(sides), settings.repeats);
    compare_reply(load, link->reply, stack.rgba);
    printf("| %s | %.1f | %.2f | %.2f, %.2f, %.2f |", entry->name, sides[0].median_ms,
           sides[1].median_ms, request_median_ms(&call, PARSE), request_median_ms(&call, RENDER),
           request_median_ms(&call, ENCODE));
    end_row_at_least(sides[0].median_ms / sides[1].median_ms, 6);
    entry->our_kb = (double)link->reply.size / 1000;
    entry->their_kb = (double)stack.png_size / 1000;
    free(stack.rgba);
    free(stack.rgb);
    free(stack.png);
    mesa_destroy(stack.peer);
    request_destroy(&call);
}

enum { BATCH_VIEWS = 100 };

/* llvmpipe may overlap one view with the next, and reads none of them back. */
static void mesa_draw_batch(void *peer, unsigned frame) {
    for (unsigned i = 0; i < BATCH_VIEWS - 1; i++) {
        mesa_queue(peer, frame * BATCH_VIEWS + i);
    }
    mesa_draw(peer, (frame + 1) * BATCH_VIEWS - 1);
}

static void race_batch(daemon_link *link, const workload *load) {
    request call = request_create(link, load, false, NULL);
    call.views = BATCH_VIEWS;
    mesa *peer = mesa_create(load);
    contender sides[] = {{mesa_draw_batch, peer, 0}, {request_send, &call, 0}};
    race(sides, LENGTH(sides), settings.repeats / 4 + 1);

    static const char last_name[] = "depth_099.raw"; /* stored, so its pixels follow */
    const char *last = memmem(link->reply.data, link->reply.size, last_name, strlen(last_name));
    if (!last) {
        die("the archive has no %s", last_name);
    }
    void *expected = picture_allocate(load), *actual = picture_allocate(load);
    memcpy(actual, last + strlen(last_name), (size_t)load->width * load->height * sizeof(float));
    mesa_read(peer, expected);
    picture_compare(load, actual, "llvmpipe", expected);
    printf("| 100 views of sensor, a ZIP of %.0f MB, against drawing alone | %.0f | %.1f | "
           "%.2f, %.1f, %.1f |",
           (double)link->reply.size / 1e6, sides[0].median_ms, sides[1].median_ms,
           request_median_ms(&call, PARSE), request_median_ms(&call, RENDER),
           request_median_ms(&call, ENCODE));
    end_row_at_least(sides[0].median_ms / sides[1].median_ms, 6);
    free(expected);
    free(actual);
    mesa_destroy(peer);
    request_destroy(&call);
}

void bench_requests(void) {
    row rows[] = {
        {BUNNY, true, "bunny, inline as JSON", 0, 0},
        {BUNNY, false, "bunny, by asset", 0, 0},
        {CROWD, false, "crowd, by asset", 0, 0},
        {THUMBNAIL, false, "thumbnail, by asset", 0, 0},
    };
    daemon_link link = daemon_start();
    begin_table("Whole requests against cJSON, llvmpipe and libpng",
                "Request | Usual stack, ms | rasterd, ms | Parse, render, encode | Speed-up");
    for (size_t i = 0; i < LENGTH(rows); i++) {
        workload load = workload_make(rows[i].workload);
        if (is_selected(load.name)) {
            race_usual_stack(&link, &load, &rows[i]);
        }
    }
    workload sensor = workload_make(SENSOR);
    if (is_selected(sensor.name)) {
        race_batch(&link, &sensor);
    }
    daemon_stop(&link);

    begin_table("PNG sizes", "Request | libpng's fast flag, kB | rasterd, kB | Ratio");
    for (size_t i = 0; i < LENGTH(rows); i++) {
        if (rows[i].our_kb > 0 && !rows[i].is_inline) {
            printf("| %s | %.0f | %.0f |", rows[i].name, rows[i].their_kb, rows[i].our_kb);
            end_row_at_most(rows[i].our_kb / rows[i].their_kb, 1.1);
        }
    }
}
