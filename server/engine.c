#include "server/engine.h"

#include "protocol/import/import.h"

static bool reclaim(void *context, size_t bytes) {
    engine *engine = context;
    return cache_evict(&engine->assets.cache, bytes);
}

bool engine_start(engine *engine, const config *config, bool import_ahead, problem *problem) {
    protocol_init();
    engine->config = config;
    engine->assets.folder = config->asset_dir;
    cache_init(&engine->assets.cache);
    if (config->asset_dir && !folder_prepare(config->asset_dir, problem)) {
        return false;
    }
    engine->importer = importer_create(import_ahead);
    engine->pool =
        rd_pool_create(&(rd_pool_desc){.threads = (unsigned)config->threads, .simd = config->simd});
    engine->budget = rd_budget_create(&(rd_budget_desc){.limit_bytes = config->max_memory_bytes,
                                                        .reclaim = reclaim,
                                                        .should_fail = engine->should_fail,
                                                        .context = engine});
    return (engine->importer && engine->pool && engine->budget) ||
           problem_set(problem, PROBLEM_INTERNAL,
                       "the system refused the memory or the %u threads to start with",
                       (unsigned)config->threads);
}

void engine_stop(engine *engine) {
    cache_evict(&engine->assets.cache, SIZE_MAX);
    if (engine->importer) {
        importer_destroy(engine->importer);
    }
    rd_budget_destroy(engine->budget);
    rd_pool_destroy(engine->pool);
}

static const asset *find_asset(void *context, const char *id, problem *problem) {
    work *work = context;
    return asset_find(&work->assets, id, problem);
}

bool work_begin(work *work, engine *engine, double timeout_ms) {
    const config *config = engine->config;
    work->assets = (asset_user){.store = &engine->assets, .exchange = &work->exchange};
    work->exchange = (exchange){
        .job = rd_job_create(&(rd_job_desc){
            .pool = engine->pool, .budget = engine->budget, .timeout_ms = timeout_ms}),
        .host = {.limits = {.max_pixels = config->max_pixels,
                            .max_triangles = config->max_triangles,
                            .max_body_bytes = config->max_body_bytes},
                 .importer = engine->importer,
                 .find_asset = find_asset,
                 .context = work},
    };
    return work->exchange.job || problem_set(&work->exchange.problem, PROBLEM_MEMORY_BUSY,
                                             "there is no memory free to start on this; try again");
}

void work_cancel(work *work) {
    rd_job_cancel(work->exchange.job);
    asset_cancel(&work->assets);
}

void work_end(work *work) {
    asset_release_all(&work->assets);
    rd_job_destroy(work->exchange.job);
    work->exchange.job = NULL;
}
