#include "tests/bench/ours.h"

#include <stdlib.h>

ours *ours_create(const workload *load, unsigned threads, rd_simd simd) {
    ours *renderer = allocate(1, sizeof *renderer);
    renderer->load = *load;
    renderer->pool = rd_pool_create(&(rd_pool_desc){.threads = threads, .simd = simd});
    renderer->budget = rd_budget_create(&(rd_budget_desc){0});
    if (!renderer->pool || !renderer->budget) {
        die("cannot start the renderer");
    }
    rd_job *owner = renderer->owner =
        rd_job_create(&(rd_job_desc){.pool = renderer->pool, .budget = renderer->budget});
    const geometry *shape = load->geometry;
    const rd_mesh *mesh = rd_mesh_create(owner, &(rd_mesh_desc){
                                                    .vertex_count = shape->vertex_count,
                                                    .float_positions = shape->positions,
                                                    .uvs = load->texture ? shape->uvs : NULL,
                                                    .indices = shape->indices,
                                                    .index_count = shape->index_count,
                                                });
    if (load->texture) {
        renderer->load.material.texture =
            rd_texture_create(owner, &(rd_texture_desc){TEXTURE_SIDE, TEXTURE_SIDE, load->texture});
    }
    for (size_t i = 0; i < load->placement_count; i++) {
        renderer->objects[i] = (rd_object){.mesh = mesh,
                                           .material = &renderer->load.material,
                                           .transform = placement_transform(load->placements[i]),
                                           .id = (uint32_t)i + 1};
    }
    renderer->scene = (rd_scene){.objects = renderer->objects,
                                 .object_count = load->placement_count,
                                 .lights = renderer->load.lights,
                                 .light_count = load->light_count,
                                 .gamma = settings.srgb ? RD_GAMMA_SRGB : RD_GAMMA_NONE,
                                 .background = load->background};
    renderer->view = (rd_view){.scene = &renderer->scene,
                               .width = load->width,
                               .height = load->height,
                               .samples = load->samples};
    ours_add_output(renderer, load->output);
    return renderer;
}

void ours_destroy(ours *renderer) {
    rd_job_destroy(renderer->owner);
    rd_budget_destroy(renderer->budget);
    rd_pool_destroy(renderer->pool);
    free(renderer);
}

void ours_add_output(ours *renderer, rd_output output) {
    rd_view *view = &renderer->view;
    view->pixels[output] = rd_alloc_zeroed(renderer->owner, (size_t)view->width * view->height,
                                           rd_output_pixel_bytes(output));
    if (rd_job_status(renderer->owner) != RD_OK) {
        die("%s: %s", renderer->load.name, rd_status_text(rd_job_status(renderer->owner)));
    }
}

void ours_render(const ours *renderer, const rd_view *views, size_t count) {
    rd_job *job = rd_job_create(&(rd_job_desc){.pool = renderer->pool, .budget = renderer->budget});
    if (!job || !rd_render(job, views, count)) {
        die("%s: the render failed", renderer->load.name);
    }
    rd_job_destroy(job);
}

void ours_draw(void *context, unsigned frame) {
    ours *renderer = context;
    renderer->view.camera = workload_camera(&renderer->load, frame);
    ours_render(renderer, &renderer->view, 1);
}
