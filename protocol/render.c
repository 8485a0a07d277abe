/* POST /v1/render: decode, render, encode. */
#include "protocol/exchange.h"

#include "protocol/clock.h"
#include "protocol/request.h"
#include "protocol/scene/plan.h"

#include <stdatomic.h>

typedef struct progress {
    const exchange_host *host;
    atomic_size_t views_done;
    size_t view_count;
} progress;

void protocol_init(void) {
    json_init();
}

static void count_view(void *context) {
    progress *progress = context;
    progress->host->on_progress(progress->host->context, ++progress->views_done,
                                progress->view_count);
}

/* Roughly what one core will take: enough to tell a small request from a large one. */
static double estimate_ms(const plan *plan) {
    const rd_view *view = plan->views;
    double pixel_ns = 6;
    for (size_t i = 0; plan->outputs.wanted[RD_COLOR] && i < view->scene->light_count; i++) {
        const rd_light *light = &view->scene->lights[i];
        pixel_ns += (light->type == RD_AREA ? light->samples : 1) * (light->shadows ? 62 : 2);
    }
    double view_ns =
        (double)plan->outputs.pixel_count * pixel_ns + (double)plan->triangles * TRIANGLE_NS;
    bool plain = view->visibility == RD_ZBUFFER && view->camera.lens.distortion[0] == 0;
    return view_ns * (double)plan->outputs.view_count * (plain ? 1 : 10) / 1e6;
}

static bool allocate_pixels(rd_job *job, const outputs *outputs, rd_view *views) {
    for (rd_output output = RD_COLOR; output < RD_OUTPUT_COUNT; output++) {
        if (!outputs->wanted[output]) {
            continue;
        }
        /* One block for all views, in whole cache lines: what can never fit fails at once. */
        size_t size = (outputs->pixel_count * rd_output_pixel_bytes(output) + 63) / 64 * 64;
        char *pixels = rd_alloc_array(job, outputs->view_count, size);
        if (!pixels) {
            return false;
        }
        for (size_t i = 0; i < outputs->view_count; i++) {
            views[i].pixels[output] = pixels + i * size;
        }
    }
    return true;
}

static bool draw(exchange *exchange, const plan *plan) {
    size_t count = plan->outputs.view_count;
    progress progress = {.host = &exchange->host, .view_count = count};
    for (size_t i = 0; exchange->host.on_progress && i < count; i++) {
        plan->views[i].on_done = count_view;
        plan->views[i].context = &progress;
    }
    return (allocate_pixels(exchange->job, &plan->outputs, plan->views) &&
            rd_render(exchange->job, plan->views, count)) ||
           problem_from_job(&exchange->problem, exchange->job);
}

bool exchange_render(exchange *exchange) {
    plan plan;
    double mark_ms = monotonic_ms();
    bool going = plan_read(exchange, &plan);
    exchange->parse_ms = lap_ms(&mark_ms);
    if (!going) {
        request_blame_line_ends(exchange);
        return false;
    }
    if (!exchange_admit(exchange, estimate_ms(&plan))) {
        return false;
    }
    mark_ms = monotonic_ms();
    going = draw(exchange, &plan);
    exchange->render_ms = lap_ms(&mark_ms);
    going = going &&
            encode_reply(exchange, plan.views, plan.outputs.view_count, &plan.outputs.encoding);
    exchange->encode_ms = lap_ms(&mark_ms);
    exchange->reply.camera_json = plan.camera_json;
    return going;
}
