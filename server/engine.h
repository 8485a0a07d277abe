/* What all requests share, in the daemon and on the command line, and one request's use of it. */
#ifndef SERVER_ENGINE_H
#define SERVER_ENGINE_H

#include "server/assets/store.h"
#include "server/config.h"

typedef struct engine {
    const config *config;
    rd_pool *pool;
    rd_budget *budget;
    importer *importer;
    asset_store assets;
    bool (*should_fail)(void *context); /* optional, and set before starting: see rd_budget_desc */
} engine;

/* The engine must not move afterwards. Stop it even if this fails. */
bool engine_start(engine *engine, const config *config, bool import_ahead, problem *problem);
void engine_stop(engine *engine);

/* The host's context is the work, so a struct that starts with one can add callbacks. */
typedef struct work {
    exchange exchange;
    asset_user assets;
} work;

/* Gives the exchange a job and a host, or a problem. Ending a zeroed or ended work is harmless. */
bool work_begin(work *work, engine *engine, double timeout_ms);
void work_cancel(work *work); /* from any thread */
void work_end(work *work);

#endif
