/* A view's way through the renderer: prepare a frame, bin, draw the tiles. */
#include "renderer/base/simd.h"
#include "renderer/edges/edges.h"
#include "renderer/kernels/kernels.h"

#include <string.h>

/* With this many views for each worker, a worker takes whole views: nothing then waits for a stage
 * to finish, however small the images are. */
enum { VIEWS_PER_WORKER = 4 };

/* Tiles side by side share packets, so a task takes a few, while there are tasks enough. */
enum { MAX_TASK_TILES = 4, TASKS_PER_WORKER = 12 };

typedef struct render {
    rd_job *job;
    const rd_view *views;
    const kernels *kernels;
    bool outgrows_cache;
    tile **tiles;    /* by worker, made on first need */
    scene_tree tree; /* of the first view's scene, if that view casts rays */
} render;

typedef struct tile_work {
    const render *render;
    const frame *frame;
    size_t task_tiles;
} tile_work;

size_t rd_output_pixel_bytes(rd_output output) {
    return pixel_bytes(output);
}

static const kernels *kernels_for(const rd_pool *pool) {
    switch (pool ? rd_pool_simd(pool) : simd_best()) {
#if defined(__x86_64__)
    case RD_SIMD_AVX512:
        return &kernels_avx512;
    case RD_SIMD_AVX2:
        return &kernels_avx2;
#endif
    default:
        return &kernels_baseline;
    }
}

static void render_tiles(void *context, size_t task, unsigned worker) {
    const tile_work *work = context;
    tile **mine = &work->render->tiles[worker];
    if (!*mine) {
        *mine = tile_create(work->render->job);
    }
    if (*mine) {
        size_t first = task * work->task_tiles, end = first + work->task_tiles,
               count = frame_tile_count(work->frame);
        work->render->kernels->draw(*mine, work->frame, first, end < count ? end : count);
    }
}

static void draw_frame(const render *render, const frame *frame) {
    size_t count = frame_tile_count(frame);
    size_t task_tiles = 1 + count / ((size_t)rd_job_workers(render->job) * TASKS_PER_WORKER);
    task_tiles = task_tiles < MAX_TASK_TILES ? task_tiles : MAX_TASK_TILES;
    task_tiles = view_casts_rays(frame->view) || frame->visibility != RD_ZBUFFER ? 1 : task_tiles;
    rd_parallel_for(render->job, (count + task_tiles - 1) / task_tiles, render_tiles,
                    &(tile_work){render, frame, task_tiles});
}

static void render_frame(const render *render, const rd_view *view, unsigned samples,
                         void *const pixels[RD_OUTPUT_COUNT]) {
    frame frame = {.job = render->job,
                   .view = view,
                   .outgrows_cache = render->outgrows_cache,
                   .layout = sample_layout_for(samples)};
    bool wanted = false;
    for (int output = 0; output < RD_OUTPUT_COUNT; output++) {
        frame.pixels[output] = pixels[output];
        wanted |= pixels[output] != NULL;
    }
    if (wanted && frame_prepare(&frame) && frame_trees_prepare(&frame, &render->tree) &&
        bins_fill(&frame, render->kernels->bin)) {
        draw_frame(render, &frame);
    }
    bins_release(&frame);
    if (pixels[RD_COLOR] && edges_wanted(&view->edges) && rd_job_status(render->job) == RD_OK) {
        edges_draw(&frame, render->kernels);
    }
    frame_trees_release(&frame);
    frame_release(&frame);
}

/* Only colour is multisampled. The other outputs then take a frame of their own, which makes them
 * exactly what they are at one sample. */
static void render_view(void *context, size_t index, unsigned worker) {
    (void)worker;
    const render *render = context;
    const rd_view *view = &render->views[index];
    void *at_centres[RD_OUTPUT_COUNT];
    memcpy(at_centres, view->pixels, sizeof at_centres);
    if (view->samples > 1) {
        void *color[RD_OUTPUT_COUNT] = {[RD_COLOR] = view->pixels[RD_COLOR]};
        render_frame(render, view, view->samples, color);
        at_centres[RD_COLOR] = NULL;
    }
    render_frame(render, view, 1, at_centres);
    if (view->on_done && rd_job_status(render->job) == RD_OK) {
        view->on_done(view->context);
    }
}

/* Whether one output of all the views is more than a core's own cache holds. */
static bool outgrows_cache(const rd_view *views, size_t view_count) {
    size_t pixels = 0;
    for (const rd_view *view = views; view < views + view_count; view++) {
        rd_region region = view_region(view);
        pixels += (size_t)region.width * region.height;
    }
    return pixels * 4 > 2 << 20;
}

bool rd_render(rd_job *job, const rd_view *views, size_t view_count) {
    unsigned workers = rd_job_workers(job);
    render render = {job, views, kernels_for(rd_job_pool(job)), outgrows_cache(views, view_count),
                     .tiles = rd_alloc_zeroed(job, workers, sizeof(tile *))};
    if (!render.tiles) {
        return false;
    }
    if (view_count > 0 && view_casts_rays(views)) {
        scene_tree_build(job, views->scene, &render.tree);
    }
    if (view_count >= (size_t)workers * VIEWS_PER_WORKER) {
        rd_parallel_for(job, view_count, render_view, &render);
    } else {
        for (; view_count > 0; view_count--, render.views++) {
            rd_parallel_for(job, 1, render_view, &render);
        }
    }
    for (unsigned worker = 0; worker < workers; worker++) {
        tile_destroy(job, render.tiles[worker]);
    }
    scene_tree_release(job, &render.tree);
    rd_free(job, render.tiles, workers * sizeof(tile *));
    return rd_job_status(job) == RD_OK;
}
