#include "tests/support/stage.h"

#include <check.h>
#include <string.h>

stage *stage_create(rd_job *job, uint32_t width, uint32_t height) {
    stage *made = rd_alloc_zeroed(job, 1, sizeof *made);
    made->job = job;
    made->scene =
        (rd_scene){.objects = made->objects, .lights = made->lights, .gamma = RD_GAMMA_NONE};
    made->view = (rd_view){
        .scene = &made->scene,
        .camera.pose = {.right = {1, 0, 0}, .down = {0, 1, 0}, .forward = {0, 0, 1}},
        .camera.lens = {.orthographic = true, .fx = 1, .fy = 1, .cx = -0.5, .cy = -0.5},
        .width = width,
        .height = height,
    };
    return made;
}

void stage_use_perspective(stage *stage, double focal_length) {
    stage->view.camera.lens = (rd_lens){.fx = focal_length,
                                        .fy = focal_length,
                                        .cx = stage->view.width / 2.0 - 0.5,
                                        .cy = stage->view.height / 2.0 - 0.5};
}

rd_material *stage_add(stage *stage, const rd_mesh *mesh) {
    size_t number = stage->scene.object_count++;
    ck_assert(mesh && number < STAGE_ROOM);
    rd_material *material = &stage->materials[number];
    *material = rd_material_default();
    material->diffuse = material->ambient = grey(1);
    material->shading = RD_UNLIT;
    stage->objects[number] = (rd_object){.mesh = mesh,
                                         .material = material,
                                         .transform = rd_transform_identity(),
                                         .id = (uint32_t)number + 1};
    return material;
}

rd_material *stage_add_mesh(stage *stage, rd_mesh_desc desc) {
    return stage_add(stage, rd_mesh_create(stage->job, &desc));
}

rd_material *stage_add_triangle(stage *stage, rd_vec3 a, rd_vec3 b, rd_vec3 c) {
    const double positions[] = {a.x, a.y, a.z, b.x, b.y, b.z, c.x, c.y, c.z};
    return stage_add_mesh(stage, (rd_mesh_desc){.vertex_count = 3, .positions = positions});
}

rd_material *stage_add_rectangle(stage *stage, double left, double top, double right, double bottom,
                                 double z) {
    const double positions[] = {left, top, z, left, bottom, z, right, bottom, z, right, top, z};
    return stage_add_mesh(stage, (rd_mesh_desc){.vertex_count = 4,
                                                .positions = positions,
                                                .uvs = (float[]){0, 0, 0, 1, 1, 1, 1, 0},
                                                .indices = (uint32_t[]){0, 1, 2, 0, 2, 3},
                                                .index_count = 6});
}

rd_light *stage_add_light(stage *stage, rd_light_type type) {
    rd_light *light = &stage->lights[stage->scene.light_count++];
    *light = rd_light_default(type);
    return light;
}

picture picture_for(rd_job *job, rd_view *view) {
    int width = (int)(view->region.width ? view->region.width : view->width);
    int height = (int)(view->region.width ? view->region.height : view->height);
    void **pixels = view->pixels;
    for (rd_output output = 0; output < RD_OUTPUT_COUNT; output++) {
        size_t bytes = (size_t)width * height * rd_output_pixel_bytes(output);
        pixels[output] = memset(rd_alloc(job, bytes), 0xa5, bytes);
    }
    return (picture){width,
                     height,
                     width * height,
                     pixels[RD_COLOR],
                     pixels[RD_DEPTH],
                     pixels[RD_NORMAL],
                     pixels[RD_ID],
                     pixels[RD_TRIANGLE]};
}

picture stage_draw_with(const stage *stage, unsigned threads, rd_simd simd) {
    rd_view view = stage->view;
    picture image = picture_for(stage->job, &view);
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){threads, simd});
    rd_job *job = rd_job_create(&(rd_job_desc){.pool = pool, .budget = rd_job_budget(stage->job)});
    ck_assert(pool && rd_render(job, &view, 1));
    rd_job_destroy(job);
    rd_pool_destroy(pool);
    return image;
}

picture stage_draw(const stage *stage) {
    return stage_draw_with(stage, 1, RD_SIMD_BEST);
}

static bool same_bits(const void *a, const void *b, size_t bytes) {
    return memcmp(a, b, bytes) == 0;
}

int picture_differences(const picture *part, const picture *whole, int left, int top) {
    int count = 0;
    for (int i = 0; i < part->count; i++) {
        int j = (top + i / part->width) * whole->width + left + i % part->width;
        count += !same_bits(part->color[i], whole->color[j], 4) ||
                 !same_bits(&part->depth[i], &whole->depth[j], 4) ||
                 !same_bits(part->normal[i], whole->normal[j], 12) || part->id[i] != whole->id[j] ||
                 part->triangle[i] != whole->triangle[j];
    }
    return count;
}
